"""Line breaking with the least raggedness."""

import re
import textwrap
import unicodedata
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core import checks
from pardp.phases.tracing import trace
from pardp.problems.glws.api import glws

# As in `textwrap`, only ASCII whitespace breaks a line, so a no-break space holds.
WORD = r"[^ \t\n\r\f\v]+"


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
    """The lines of `text` with the least total squared slack, the last line being free.

    Lines break at whitespace, and words are joined by one space. The indents count towards `width`. With
    `break_on_hyphens`, words also break where `textwrap` would. With `break_long_words`, one that is too wide for
    a line may break between any two graphemes, so an accented letter, a flag or an emoji stays whole. Only what
    cannot break may exceed `width`.

    Constraints: a line is as wide as its parts add up to under `measure`, which is not negative.

    Complexity: O(n log n) for n places to break.

    >>> wrap("aaa bb cc ddddd", 6)
    ['aaa', 'bb cc', 'ddddd']
    >>> wrap("a well-known fact", 10, initial_indent="* ", subsequent_indent="  ", break_on_hyphens=True)
    ['* a well-', '  known', '  fact']
    """
    for name, given in (("text", text), ("initial_indent", initial_indent), ("subsequent_indent", subsequent_indent)):
        if not isinstance(given, str):
            raise TypeError(f"{name} must be a string, not {type(given).__name__}")
    checks.function("measure", measure)
    if (width := checks.number("width", width)) <= 0:
        raise ValueError(f"width must be positive, not {width}")

    @cache
    def size(part: str) -> Number:
        if (measured := checks.number(f"measure({part!r})", measure(part)) if part else 0) < 0:
            raise ValueError(f"measure({part!r}) is {measured}, but a width cannot be negative")
        return measured

    rooms = width - size(initial_indent), width - size(subsequent_indent)
    # The pieces between places to break, and the space or nothing that follows each.
    pieces = re.findall(WORD, text)
    glue = [" "] * len(pieces)
    if break_on_hyphens:
        pieces, glue = _split(
            pieces, glue, lambda _, word: [*filter(None, textwrap.TextWrapper.wordsep_re.split(word))]
        )
    if break_long_words:
        pieces, glue = _split(pieces, glue, lambda at, word: _graphemes(word) if size(word) > rooms[at > 0] else [word])
    if not pieces:
        return []
    cuts = _breaks([*map(size, pieces)], [*map(size, glue)], *rooms)
    glued = [*map(str.__add__, pieces, glue)]
    return [
        (subsequent_indent if j else initial_indent) + "".join(glued[j : i - 1]) + pieces[i - 1]
        for j, i in pairwise(cuts)
    ]


def _split(pieces: list[str], glue: list[str], parts: Callable[[int, str], list[str]]) -> tuple[list[str], list[str]]:
    finer, between = [], []
    for place, (piece, after) in enumerate(zip(pieces, glue, strict=True)):
        finer += (own := parts(place, piece))
        between += [""] * (len(own) - 1) + [after]
    return finer, between


def _graphemes(word: str) -> list[str]:
    if word.isascii():
        return list(word)
    from wcwidth import iter_graphemes

    # A few spacing marks are graphemes of their own, but no line may begin with one.
    found: list[str] = []
    for grapheme in iter_graphemes(word):
        found.append(found.pop() + grapheme if found and unicodedata.category(grapheme[0])[0] == "M" else grapheme)
    return found


def _breaks(widths: list[Number], glue: list[Number], first_room: Number, room: Number) -> list[int]:
    """The piece that begins each line, and then the number of pieces."""
    n, total, widest = len(widths), sum(widths) + sum(glue), max(abs(first_room), abs(room))
    if total - glue[-1] <= first_room:
        return [0, n]
    beyond = widest * widest * (n + 1) + 1  # any total of squared slack
    exact = isinstance(total + first_room + room, int) and max(total, 2 * beyond) < 2**62
    # The line of the pieces j..i-1 reaches from `starts[j]` to `ends[i]`.
    after = np.array([0, *glue], np.int64 if exact else float)
    starts = (np.array([0, *widths], after.dtype) + after).cumsum()
    ends, states = np.maximum.accumulate(starts - after), arange(n + 1)
    rounding = 0 if exact else 4 * np.spacing(float(total))
    longest = np.maximum(states - starts.searchsorted(ends - room - rounding), 1)

    def squared_slack(j: Array, i: Array) -> Any:
        return np.maximum(room - (ends[i] - starts[j]), 0) ** 2

    # A first line with a room of its own is no edge from state 0, which would not be Monge. It offers its own cost.
    as_first = np.full(n + 1, beyond, starts.dtype)
    options: dict[str, Any] = {}
    if first_room != room:
        fits = ((ends <= first_room + rounding) | (states == 1)) & (states > 0)
        as_first = np.where(fits, np.maximum(first_room - ends, 0) ** 2, beyond)
        options = {"initial": beyond, "transform": lambda value, j: np.minimum(value, as_first[j])}
    table = glws(n, squared_slack, max_length=longest, check=False, **options)
    decisions = np.where(as_first <= table.values, np.minimum(table.decisions, 0), table.decisions)
    last_lines = slice(n - int(longest[n]), n)
    last_line = last_lines.start + int(np.minimum(table.values, as_first)[last_lines].argmin())
    return [*trace(decisions, last_line).tolist(), n]
