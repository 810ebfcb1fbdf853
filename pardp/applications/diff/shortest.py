"""Some shortest diff. Once the lines that only one side has are set aside, a file's edits are mostly few.

Those are found by middle snakes, as in E. W. Myers, "An O(ND) Difference Algorithm and Its Variations" (1986). Where
several diffs tie, that tends to give the one that readers know from other tools. Many edits go to `lcs`.
"""

from itertools import compress

import numpy as np

from pardp._types import Array
from pardp.applications.diff.merging import Block
from pardp.problems.lcs.api import lcs

# The search for one middle takes time in the square of this. With more edits to each side of it, `lcs` is quicker.
MOST_EDITS = 60


def changes(a: list[str], b: list[str]) -> list[Block]:
    """The blocks of a shortest diff."""
    x1, x2, y1, y2 = _trimmed(a, b, (0, len(a), 0, len(b)))
    rows, down = _also_in(b, a, x1, x2)
    columns, across = _also_in(a, b, y1, y2)
    if (kept := _by_middles(down, across)) is None:
        common = lcs(down, across)
        kept = common.a_indices, common.b_indices
    i, j = np.concatenate(([x1 - 1], rows[kept[0]], [x2])), np.concatenate(([y1 - 1], columns[kept[1]], [y2]))
    before = ((i[1:] - i[:-1] > 1) | (j[1:] - j[:-1] > 1)).nonzero()[0]
    return list(map(tuple, np.array([i[before] + 1, i[before + 1], j[before] + 1, j[before + 1]]).T.tolist()))


def _also_in(others: list[str], lines: list[str], start: int, stop: int) -> tuple[Array, list[str]]:
    """The places and the texts of those of `lines[start:stop]` that `others` has too."""
    inner = lines[start:stop]
    held = bytes(map(set(others if inner else ()).__contains__, inner))
    return np.frombuffer(held, bool).nonzero()[0] + start, list(compress(inner, held))


def _by_middles(a: list[str], b: list[str]) -> tuple[Array, Array] | None:
    """Masks of a longest common subsequence in each side, or None if they differ by many edits."""
    in_a, in_b, pending = np.ones(len(a), bool), np.ones(len(b), bool), [(0, len(a), 0, len(b))]
    while pending:
        box = x1, x2, y1, y2 = _trimmed(a, b, pending.pop())
        if x1 == x2 or y1 == y2:
            in_a[x1:x2] = in_b[y1:y2] = False
        elif middle := _middle(a, b, box):
            pending += (x1, middle[0], y1, middle[1]), (middle[0], x2, middle[1], y2)
        else:
            return None
    return in_a, in_b


def _trimmed(a: list[str], b: list[str], box: Block) -> Block:
    x1, x2, y1, y2 = box
    while x1 < x2 and y1 < y2 and a[x1] == b[y1]:
        x1, y1 = x1 + 1, y1 + 1
    while x1 < x2 and y1 < y2 and a[x2 - 1] == b[y2 - 1]:
        x2, y2 = x2 - 1, y2 - 1
    return x1, x2, y1, y2


def _middle(a: list[str], b: list[str], box: Block) -> tuple[int, int] | None:
    """A point that a shortest diff passes after half of its edits.

    `ahead[k]` is the greatest x on the diagonal `x - y = k` that so many edits reach from the start, and `behind[k]`
    the least that as many reach from the end. A point outside the box only ever leads further out.
    """
    x1, x2, y1, y2 = box
    start, end = x1 - y1, x2 - y2
    if abs(end - start) > 2 * MOST_EDITS:
        return None
    ahead, behind, odd = {start: x1}, {end: x2}, (end - start) % 2
    for edits in range(1, MOST_EDITS + 1):
        for k in _diagonals(start, edits, box):
            x = max(ahead.get(k - 1, -2) + 1, ahead.get(k + 1, -1))
            while x < x2 and x - k < y2 and a[x] == b[x - k]:
                x += 1
            ahead[k] = x
            if odd and k in behind and behind[k] <= x:
                return x, x - k
        for k in _diagonals(end, edits, box):
            x = min(behind.get(k - 1, x2 + 1), behind.get(k + 1, x2 + 2) - 1)
            while x > x1 and x - k > y1 and a[x - 1] == b[x - k - 1]:
                x -= 1
            behind[k] = x
            if not odd and k in ahead and x <= ahead[k]:
                return x, x - k
    return None


def _diagonals(origin: int, edits: int, box: Block) -> range:
    """Those in the box that so many edits can end on, from the one with the most removals down."""
    highest = box[1] - box[2]
    first = min(origin + edits, highest - (highest - origin - edits) % 2)
    return range(first, max(origin - edits, box[0] - box[3]) - 1, -2)
