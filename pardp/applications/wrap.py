"""Line breaking with the least raggedness."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core import checks
from pardp.phases.ranges import trace
from pardp.problems.glws import glws

# As in `textwrap`, only ASCII whitespace breaks a line, so a no-break space holds.
WORD = r"[^ \t\n\r\f\v]+"


def wrap(text: str, width: float = 70, *, measure: Callable[[str], Any] = len) -> list[str]:
    """The lines of `text` with the least total squared slack, the last line being free.

    Lines break at whitespace, and words are joined by one space. Only a single word may exceed `width`.

    Constraints: a line is as wide as its words and spaces add up to under `measure`, which is not negative.

    Complexity: O(n log n) for n words.

    >>> wrap("aaa bb cc ddddd", 6)
    ['aaa', 'bb cc', 'ddddd']
    """
    if not isinstance(text, str):
        raise TypeError(f"text must be a string, not {type(text).__name__}")
    checks.function("measure", measure)
    if (width := checks.number("width", width)) <= 0:
        raise ValueError(f"width must be positive, not {width}")
    words = re.findall(WORD, text)
    widths = {word: checks.number(f"measure({word!r})", measure(word)) for word in {" ", *words}}
    if widths[narrowest := min(widths, key=widths.__getitem__)] < 0:
        raise ValueError(f"measure({narrowest!r}) is {widths[narrowest]}, but a width cannot be negative")
    # With a space after every word, a line may take one space more.
    n, room, steps = len(words), width + widths[" "], [widths[word] + widths[" "] for word in words]
    if (total := sum(steps)) <= room:
        return [" ".join(words)] if words else []
    exact = isinstance(total + room, int) and max(total, room * room * n) < 2**62
    ends = np.cumsum([0, *steps], dtype=np.int64 if exact else float)
    rounding = 0 if exact else 4 * np.spacing(float(total))
    states = np.arange(n + 1)
    longest = np.maximum(states - ends.searchsorted(ends - room - rounding), 1)

    def squared_slack(j: Array, i: Array) -> Any:
        return np.maximum(room - (ends[i] - ends[j]), 0) ** 2

    table = glws(n, squared_slack, max_length=longest, check=False)
    last_line = n - int(longest[n]) + int(table.values[n - longest[n] : n].argmin())
    return [" ".join(words[j:i]) for j, i in pairwise([*trace(table.decisions, last_line).tolist(), n])]
