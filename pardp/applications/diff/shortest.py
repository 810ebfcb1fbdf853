"""Step 1: finds some shortest diff, which keeps a longest common subsequence of the lines.

The lines that only one side has cannot be kept, so they are set aside first. What is left of two versions of a file
mostly differs by few edits. Those are found by the divide and conquer of E. W. Myers, "An O(ND) Difference Algorithm
and Its Variations" (1986). Where several diffs tie, it tends to give the one that readers know from other tools.

That algorithm takes quadratic time in the number of edits. So beyond a fixed number it gives up, and `lcs` takes over.
"""

from itertools import compress

import numpy as np

from pardp._types import Array
from pardp.applications.diff.blocks import Block, Keys
from pardp.problems.lcs.api import lcs

# With more edits than this on each side of the middle, `lcs` is faster.
MOST_EDITS = 60


def shortest_diff(a: Keys, b: Keys) -> list[Block]:
    changed = _without_common_ends(a, b, Block(0, len(a), 0, len(b)))
    a_indices, a_lines = _lines_also_in(b, a, changed.a_start, changed.a_stop)
    b_indices, b_lines = _lines_also_in(a, b, changed.b_start, changed.b_stop)
    kept = _myers(a_lines, b_lines)
    if kept is None:
        common = lcs(a_lines, b_lines)
        kept = common.a_indices, common.b_indices

    # A block lies between each two kept lines that are not neighbours on both sides.
    i = np.concatenate(([changed.a_start - 1], a_indices[kept[0]], [changed.a_stop]))
    j = np.concatenate(([changed.b_start - 1], b_indices[kept[1]], [changed.b_stop]))
    before = ((np.diff(i) > 1) | (np.diff(j) > 1)).nonzero()[0]
    bounds = np.array([i[before] + 1, i[before + 1], j[before] + 1, j[before + 1]])
    return list(map(Block._make, bounds.T.tolist()))


def _lines_also_in(others: Keys, lines: Keys, start: int, stop: int) -> tuple[Array, Keys]:
    """Return the indices and the texts of those of `lines[start:stop]` that `others` has too."""
    candidates = lines[start:stop]
    known = set(others) if candidates else set()
    is_known = bytes(map(known.__contains__, candidates))
    return np.frombuffer(is_known, bool).nonzero()[0] + start, list(compress(candidates, is_known))


def _without_common_ends(a: Keys, b: Keys, block: Block) -> Block:
    a_start, a_stop, b_start, b_stop = block
    while a_start < a_stop and b_start < b_stop and a[a_start] == b[b_start]:
        a_start, b_start = a_start + 1, b_start + 1
    while a_start < a_stop and b_start < b_stop and a[a_stop - 1] == b[b_stop - 1]:
        a_stop, b_stop = a_stop - 1, b_stop - 1
    return Block(a_start, a_stop, b_start, b_stop)


def _myers(a: Keys, b: Keys) -> tuple[Array, Array] | None:
    """Return masks of a longest common subsequence in both sides, or None if they differ by too many edits."""
    kept_in_a, kept_in_b = np.ones(len(a), bool), np.ones(len(b), bool)
    unsolved = [Block(0, len(a), 0, len(b))]
    while unsolved:
        block = _without_common_ends(a, b, unsolved.pop())
        if not (block.removes and block.adds):
            kept_in_a[block.a_start : block.a_stop] = kept_in_b[block.b_start : block.b_stop] = False
            continue
        middle = _middle(a, b, block)
        if middle is None:
            return None
        x, y = middle
        unsolved += [Block(block.a_start, x, block.b_start, y), Block(x, block.a_stop, y, block.b_stop)]
    return kept_in_a, kept_in_b


def _middle(a: Keys, b: Keys, block: Block) -> tuple[int, int] | None:
    """Return a point (x, y) that a shortest diff of the block passes after half of its edits.

    The search runs from both ends until the two meet. On the diagonal `x - y == k`, `forward[k]` is the greatest x that
    the edits so far reach from the start, and `backward[k]` the least that they reach from the end. A point outside the
    block only ever leads further out, so it does no harm.
    """
    a_start, a_stop, b_start, b_stop = block
    first_diagonal, last_diagonal = a_start - b_start, a_stop - b_stop
    if abs(last_diagonal - first_diagonal) > 2 * MOST_EDITS:
        return None
    forward, backward = {first_diagonal: a_start}, {last_diagonal: a_stop}
    total_is_odd = (last_diagonal - first_diagonal) % 2  # This decides in which of the two searches they meet.
    for edits in range(1, MOST_EDITS + 1):
        for k in _diagonals(first_diagonal, edits, block):
            after_removal, after_addition = forward.get(k - 1, -2) + 1, forward.get(k + 1, -1)
            x = max(after_removal, after_addition)
            while x < a_stop and x - k < b_stop and a[x] == b[x - k]:
                x += 1
            forward[k] = x
            if total_is_odd and k in backward and backward[k] <= x:
                return x, x - k
        for k in _diagonals(last_diagonal, edits, block):
            before_addition, before_removal = backward.get(k - 1, a_stop + 1), backward.get(k + 1, a_stop + 2) - 1
            x = min(before_addition, before_removal)
            while x > a_start and x - k > b_start and a[x - 1] == b[x - k - 1]:
                x -= 1
            backward[k] = x
            if not total_is_odd and k in forward and x <= forward[k]:
                return x, x - k
    return None


def _diagonals(origin: int, edits: int, block: Block) -> range:
    """Return the diagonals of the block on which so many edits can end, from the one with the most removals down."""
    highest, lowest = block.a_stop - block.b_start, block.a_start - block.b_stop
    highest_of_right_parity = highest - (highest - origin - edits) % 2
    return range(min(origin + edits, highest_of_right_parity), max(origin - edits, lowest) - 1, -2)
