"""Patience sorting of one chunk at a time, for input that spreads over many piles.

Every item of the chunk first takes the pile it would take alone. Then an item with a smaller, earlier
one on its pile moves up a pile, until none has. An item never passes a larger, later one.
"""

import numpy as np

from pardp._types import Array
from pardp.phases.sorting import stable_order
from pardp.runtime.scheduler import Scheduler

# Looking at each item more often than this is no quicker than the plain loop.
MOST_REVISITS = 8


def deal_chunk(scheduler: Scheduler, items: Array, tops: Array, count: int, strict: bool, passes: int) -> Array | None:
    """The piles of `items`, given the first `count` of `tops`, which it updates. None if it takes too long."""
    size = len(items)
    # From here on, items stand in order of value. Strictly, an equal earlier item must not count as smaller.
    times = size - 1 - stable_order(items[::-1]) if strict else stable_order(items)
    values = items.take(times)
    piles = tops[:count].searchsorted(values, "left" if strict else "right")
    scheduler.count(size * (count.bit_length() + size.bit_length()), 2)
    # In order of pile and then value, a running minimum of this key is the earliest time on the pile so far.
    # On integers, `fmin` is `minimum` with a quicker loop.
    keys = times - piles * size
    moved = (np.fmin.accumulate(keys) < keys).nonzero()[0]
    gained = np.zeros(count + passes + 2, bool)
    budget = MOST_REVISITS * size
    while len(moved):
        if (passes := passes - 1) < 0 or budget < 0:
            return None
        piles[moved] = higher = piles.take(moved) + 1
        keys[moved] -= size
        gained[higher] = True
        active = gained.take(piles).nonzero()[0]
        gained[higher] = False
        active = active.take(piles.take(active).argsort(kind="stable"))
        contest = keys.take(active)
        moved = active[np.fmin.accumulate(contest) < contest]
        scheduler.count(len(active))
        budget -= len(active)
    tops[piles] = values  # gives each new pile some value, and raises no top
    np.minimum.at(tops, piles, values)
    in_time = np.empty(size, np.int64)
    in_time[times] = piles
    return in_time
