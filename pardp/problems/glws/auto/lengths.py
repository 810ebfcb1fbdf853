"""Estimates of how long the best segments of a convex cost are, made before the states are solved.

At a place, take two ends at equal distances, and ask whether one segment between them costs more than two segments that
meet at the place. For near ends it does not, and for distant ends it does. The distance at which the answer changes is
about 0.7 of a best segment. So a few evaluations at each of many places give the lengths along the whole table.

Speculation sizes its chunks from these estimates, which affect only the speed. They are too high where some states are
far cheaper to cut at than the places tried, and speculation corrects them if it notices that.
"""

import math

import numpy as np

from pardp._types import Array, arange
from pardp.problems.glws.auto.chunks import LengthEstimates
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# One place gives a noisy estimate, so it is smoothed with those of this many places on each side.
NEIGHBOURS = 3


def estimate_lengths(scheduler: Scheduler, table: Table, now: int) -> LengthEstimates:
    """Estimates for about `sqrt(n - now)` equal ranges of the states after `now`."""
    count = math.isqrt(table.n - now)
    edges = now + (table.n - now) * arange(count + 1) // count
    lengths = _probe_lengths(scheduler, table, (edges[:-1] + edges[1:]) // 2)
    nearby = np.sort(lengths.take(arange(count)[:, None] + arange(-NEIGHBOURS, NEIGHBOURS + 1), mode="clip"))
    middle_three = nearby[:, NEIGHBOURS - 1 : NEIGHBOURS + 2]
    return LengthEstimates(edges, middle_three.mean(axis=1).astype(np.int64))


def _probe_lengths(scheduler: Scheduler, table: Table, places: Array) -> Array:
    """Move the ends outwards from each place until a cut pays. Where none ever does, the length is n.

    If the cost grows as the square of the length, a cut first pays at a distance of a best segment over `sqrt(2)`. The
    distance grows by that same ratio, so the length lies near the distance that first pays and the next one.
    """
    lengths = np.full(len(places), table.n)
    undecided = arange(len(places))
    distance = table.windows.shortest
    while len(undecided) and distance < table.n:
        next_distance = max(int(distance * math.sqrt(2)), distance + 1)
        pays = _cut_pays(scheduler, table, places.take(undecided), distance)
        lengths[undecided[pays]] = (distance + next_distance) // 2
        undecided, distance = undecided[~pays], next_distance
    return lengths


def _cut_pays(scheduler: Scheduler, table: Table, places: Array, distance: int) -> Array:
    """Whether two segments of `distance` states, at or near each place, are better than one that spans both."""
    start = np.maximum(np.minimum(places - distance, table.n - 2 * distance), 0)
    middle = start + distance
    stop = np.minimum(middle + distance, table.n)
    pays: Array = start < table.windows.first(stop)  # the single segment would be too long
    compared = (~pays & (middle <= table.windows.last(stop))).nonzero()[0]
    if len(compared):
        start, middle, stop = start.take(compared), middle.take(compared), stop.take(compared)
        costs = table.cost(np.concatenate((start, start, middle)), np.concatenate((stop, middle, stop)))
        scheduler.count(len(costs))
        whole, left, right = costs.reshape(3, -1)
        pays[compared] = whole / 2 - left / 2 > right / 2  # halves cannot overflow
    return pays
