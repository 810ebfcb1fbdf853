"""Patience sorting of one chunk at a time, for input that spreads over many piles.

Every item of the chunk first takes the pile it would take alone. Then an item with a smaller, earlier
one on its pile moves up a pile, until none has. An item never passes a larger, later one.
"""

import numpy as np

from pardp._types import Array
from pardp.runtime.team import Team


def deal_chunk(team: Team, items: Array, tops: Array, count: int, strict: bool, passes: int) -> Array | None:
    """The piles of `items`, given the first `count` of `tops`, which it updates. None after `passes` passes."""
    size = len(items)
    times = items.argsort()  # from here on, items stand in order of value
    values = items.take(times)
    if (tied := values[1:] == values[:-1]).any():
        # Strictly, an equal earlier item must not count as smaller.
        group = np.concatenate(([0], (~tied).cumsum()))
        times = times[(group * size + (-times if strict else times)).argsort()]
    piles = tops[:count].searchsorted(values, "left" if strict else "right")
    team.count(size * (count.bit_length() + size.bit_length()), 2)
    # In order of pile and then value, a running minimum of this key is the earliest time on the pile so far.
    keys = times - piles * size
    moved = (np.minimum.accumulate(keys) < keys).nonzero()[0]
    gained = np.zeros(count + passes + 2, bool)
    while len(moved):
        if (passes := passes - 1) < 0:
            return None
        piles[moved] = higher = piles.take(moved) + 1
        keys[moved] -= size
        gained[higher] = True
        active = gained.take(piles).nonzero()[0]
        gained[higher] = False
        active = active.take(piles.take(active).argsort(kind="stable"))
        contest = keys.take(active)
        moved = active[np.minimum.accumulate(contest) < contest]
        team.count(len(active))
    tops[piles] = values  # gives each new pile some value, and raises no top
    np.minimum.at(tops, piles, values)
    in_time = np.empty(size, np.int64)
    in_time[times] = piles
    return in_time
