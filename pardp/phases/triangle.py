"""For many lanes at once: which items does an earlier item of the same lane strictly improve?

Blocks of 1, 2, 4... items each keep their best decision for every later item. Two neighbours merge at
one cutting point, found by binary search, and each item asks the O(log n) blocks that precede it.
"""

import numpy as np

from pardp._types import Array
from pardp.phases.ranges import spread
from pardp.phases.reduce import Entries
from pardp.phases.search import first_true
from pardp.runtime.team import Team


def improved_from_within(team: Team, entries: Entries, values: Array, sizes: Array, shape: str) -> Array:
    """Lanes of `sizes` lie end to end. `entries(earlier, later)` is Monge in each, of the given shape."""
    items, widest = np.arange(len(values)), int(sizes.max())
    offset, size = spread(np.zeros_like(sizes), sizes), sizes.repeat(sizes)
    # As in `Envelopes`, keys run so that a later decision wins at the larger ones.
    # In its block, an item is best from key `since` on, unless a later item is.
    key = offset if shape == "convex" else size - 1 - offset
    since, improved = np.zeros(len(values), np.int64), np.zeros(len(values), bool)
    half = 1
    while half < widest:
        block = items - (offset & (half - 1))  # each item's block, by its first item
        order = block * (widest + 1) + since

        def offers(blocks: Array, later: Array, order: Array = order) -> Array:
            team.work += len(later)
            return entries(order.searchsorted(blocks * (widest + 1) + key[later], "right") - 1, later)

        in_right = offset & half > 0
        later = in_right.nonzero()[0]
        improved[later] |= offers(block[later] - half, later) < values[later]
        team.steps += 1

        right = (in_right & (block == items) & (offset + half < size)).nonzero()[0]
        ahead = size[right] - offset[right] - half  # items after the merged block
        low = offset[right] + half if shape == "convex" else np.zeros_like(ahead)

        def right_wins(searches: Array, keys: Array, right: Array = right, half: int = half) -> Array:
            blocks = right[searches]
            later = blocks - offset[blocks] + (keys if shape == "convex" else size[blocks] - 1 - keys)
            return offers(blocks, later) < offers(blocks - half, later)

        cut = np.full(len(values), widest)
        cut[right - half] = first_true(team, right_wins, low, low + ahead)
        cut = cut[block - half * in_right]
        since = np.where(in_right, np.maximum(since, cut), np.minimum(since, cut))
        half *= 2
    return improved
