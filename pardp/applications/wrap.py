"""Breaks a paragraph into lines that are as even as possible.

The text is cut into *pieces* at the places where a line may break. The *slack* of a line is the width that it leaves
unused. The best lines have the least total squared slack, which is a convex GLWS: state i means that a line ends after
the first i pieces, and the cost of a segment is the squared slack of that line.
"""

import re
import textwrap
import unicodedata
from collections.abc import Callable
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core import checks
from pardp.core.calling import UserFunction
from pardp.phases.tracing import trace
from pardp.problems.glws.api import glws
from pardp.runtime.critical import delaying_os_fork
from pardp.runtime.limits import refusing_what_does_not_fit

# As in `textwrap`, only ASCII whitespace breaks a line, so a no-break space holds.
WORD = re.compile(r"[^ \t\n\r\f\v]+")


class _Pieces(NamedTuple):
    texts: list[str]
    separators: list[str]  # What follows each piece within a line: a space, or nothing inside a word.

    def split_further(self, parts_of: Callable[[int, str], list[str]]) -> "_Pieces":
        """Replace each piece by `parts_of(its index, its text)`."""
        finer = _Pieces([], [])
        for index, (text, separator) in enumerate(zip(self.texts, self.separators, strict=True)):
            parts = parts_of(index, text)
            finer.texts.extend(parts)
            finer.separators.extend([""] * (len(parts) - 1) + [separator])
        return finer


def wrap(
    text: str,
    width: float = 70,
    *,
    measure: Callable[[str], Any] = len,
    initial_indent: str = "",
    subsequent_indent: str = "",
    break_long_words: bool = False,
    break_on_hyphens: bool = False,
) -> list[str]:
    """Break a paragraph into lines that are as even as possible.

    Where `textwrap.wrap` fills each line in turn, this function minimizes the sum over the lines of the squared
    unused width. The last line is free. Only a piece of text that cannot be broken may exceed the width, and it then
    gets a line of its own.

    Parameters
    ----------
    text : str
        One paragraph. Each run of ASCII whitespace becomes a single space or a line break.
    width : int or float, default 70
        The greatest width of a line, its indent included, in the units of ``measure``.
    measure : callable, default len
        ``measure(string)`` returns the width of one string, which must not be negative. It is called once for each
        distinct word, indent and space. A line is as wide as those parts add up to.
    initial_indent : str, default ""
        What the first line begins with.
    subsequent_indent : str, default ""
        What every other line begins with.
    break_long_words : bool, default False
        Whether a word that is too wide for a line may be broken. It breaks only between graphemes, so an accented
        letter, a flag or an emoji stays whole. So does a terminal's colour code, if ``measure`` gives it no width.
    break_on_hyphens : bool, default False
        Whether a line may also break after a hyphen, wherever `textwrap` would allow it.

    Returns
    -------
    list of str
        The lines, without line ends. The list is empty if the text has no words.

    Raises
    ------
    TypeError
        If the text or an indent is not a string, or ``measure`` does not return a real number.
    ValueError
        If ``width`` is not positive, or a measured width is negative or not finite.
    TooLargeError
        If the job needs more memory than the process may use.

    See Also
    --------
    glws : The general problem of cutting a sequence into segments, which this function solves.

    Notes
    -----
    It takes O(n log n) work for n places at which a line may break.

    Examples
    --------
    >>> import pardp
    >>> pardp.wrap("aaa bb cc ddddd", 6)
    ['aaa', 'bb cc', 'ddddd']
    >>> pardp.wrap("a well-known fact", 10, initial_indent="* ", subsequent_indent="  ", break_on_hyphens=True)
    ['* a well-', '  known', '  fact']
    """
    for name, given in (("text", text), ("initial_indent", initial_indent), ("subsequent_indent", subsequent_indent)):
        if not isinstance(given, str):
            raise TypeError(f"{name} must be a string, not {type(given).__name__}")
    width_of = _checked_measure(measure)
    width = checks.number("width", width)
    if width <= 0:
        raise ValueError(f"width must be positive, not {width}")
    first_room, room = width - width_of(initial_indent), width - width_of(subsequent_indent)

    def graphemes_if_too_wide(index: int, word: str) -> list[str]:
        if width_of(word) <= (room if index else first_room):
            return [word]
        return _split_between_codes(word, _graphemes, width_of)

    with refusing_what_does_not_fit():
        words = WORD.findall(text)
        if not words:
            return []
        pieces = _Pieces(words, [" "] * len(words))
        if break_on_hyphens:
            pieces = pieces.split_further(lambda _, word: _split_between_codes(word, _split_after_hyphens, width_of))
        if break_long_words:
            pieces = pieces.split_further(graphemes_if_too_wide)

        breaks = _best_breaks(
            list(map(width_of, pieces.texts)), list(map(width_of, pieces.separators)), first_room, room
        )
        with_separators = [piece + separator for piece, separator in zip(pieces.texts, pieces.separators, strict=True)]
        lines = []
        for start, stop in pairwise(breaks):
            indent = subsequent_indent if start else initial_indent
            lines.append(indent + "".join(with_separators[start : stop - 1]) + pieces.texts[stop - 1])
        return lines


def _checked_measure(measure: Callable[[str], Any]) -> Callable[[str], Number]:
    """Wrap the user's function. It gets one string at a time, which it cannot modify."""
    checks.function("measure", measure)

    @cache
    def width_of(text: str) -> Number:
        width = checks.number(f"measure({text!r})", measure(text)) if text else 0
        if width < 0:
            raise ValueError(f"measure({text!r}) is {width}, but a width cannot be negative")
        return width

    return width_of


def _split_between_codes(word: str, split: Callable[[str], list[str]], width_of: Callable[[str], Number]) -> list[str]:
    """Split a word as it would be split without those of a terminal's escape codes that have no width.

    Each code stays whole, and goes with the letter after it. At the end of the word, it goes with the letter before.
    """
    if "\x1b" not in word:
        return split(word)
    with delaying_os_fork():
        from wcwidth import iter_sequences

    visible = ""
    ends: list[int] = []  # For each visible character, the place in the word at which it ends.
    place = 0
    for text, is_code in iter_sequences(word):
        if not is_code or width_of(text) > 0:
            visible += text
            ends += range(place + 1, place + len(text) + 1)
        place += len(text)
    cuts = [ends[length - 1] for length in accumulate(map(len, split(visible)[:-1]))]
    return [word[start:stop] for start, stop in pairwise([0, *cuts, len(word)])]


def _split_after_hyphens(word: str) -> list[str]:
    return [part for part in textwrap.TextWrapper.wordsep_re.split(word) if part]


def _graphemes(word: str) -> list[str]:
    if word.isascii():
        return list(word)
    with delaying_os_fork():
        from wcwidth import iter_graphemes

    graphemes: list[str] = []
    for grapheme in iter_graphemes(word):
        # A few spacing marks are graphemes of their own, but no line may begin with a mark.
        if graphemes and unicodedata.category(grapheme[0]).startswith("M"):
            graphemes[-1] += grapheme
        else:
            graphemes.append(grapheme)
    return graphemes


def _best_breaks(widths: list[Number], separator_widths: list[Number], first_room: Number, room: Number) -> list[int]:
    """Return the piece that begins each line, and then the number of pieces."""
    n = len(widths)
    total_width = sum(widths) + sum(separator_widths)
    if total_width - separator_widths[-1] <= first_room:
        return [0, n]
    widest_room = max(abs(first_room), abs(room))
    impossible = widest_room * widest_room * (n + 1) + 1  # This exceeds every total of squared slack.
    in_integers = isinstance(total_width + first_room + room, int) and max(total_width, 2 * impossible) < 2**62
    dtype = np.int64 if in_integers else np.float64
    rounding = 0 if in_integers else 4 * np.spacing(float(total_width))

    # If the text were one long line, the line of the pieces j..i-1 would reach from `starts[j]` to `ends[i]`.
    separators = np.array([0, *separator_widths], dtype)
    starts = (np.array([0, *widths], dtype) + separators).cumsum()
    ends = np.maximum.accumulate(starts - separators)  # The maximum only undoes rounding.
    states = arange(n + 1)
    most_pieces = np.maximum(states - starts.searchsorted(ends - room - rounding), 1)  # In a line that ends there.

    def squared_slack(j: Array, i: Array) -> Any:
        return np.maximum(room - (ends[i] - starts[j]), 0) ** 2

    # A first line with a room of its own cannot be a segment from state 0, because the cost would not be Monge. So
    # state 0 is made useless, and each state may instead take the cost of a first line that ends there.
    as_first_line = np.full(n + 1, impossible, dtype)
    options: dict[str, Any] = {}
    if first_room != room:
        fits_first_line = ((ends <= first_room + rounding) | (states == 1)) & (states > 0)
        as_first_line = np.where(fits_first_line, np.maximum(first_room - ends, 0) ** 2, impossible)
        transform = UserFunction("transform", lambda value, j: np.minimum(value, as_first_line[j]), trusted=True)
        options = {"initial": impossible, "transform": transform}
    cost = UserFunction("cost", squared_slack, trusted=True)
    table = glws(n, cost, max_length=most_pieces, check=False, **options)
    costs = np.minimum(table.values, as_first_line)
    decisions = np.where(as_first_line <= table.values, np.minimum(table.decisions, 0), table.decisions)

    # The last line is free, so it begins at the cheapest state from which the rest fits.
    earliest_start = n - int(most_pieces[n])
    last_line_start = earliest_start + int(costs[earliest_start:n].argmin())
    return [*trace(decisions, last_line_start).tolist(), n]
