"""The convex Cordon method for many independent instances at once. Read `convex` in `cordon.py` first.

Each instance is a range of states of one table. A pass relaxes one batch of every instance and searches it for a
sentinel, all in the same NumPy calls. The instances do not wait for each other: one that finds its cordon starts its
next round in the next pass, while another goes on doubling its batch. Each instance gets exactly the values that
`cordon.convex` would give it.

A round of a single instance with short segments is mostly the overhead of its NumPy calls, and this shares that
overhead. It runs the chunks of a speculation, and the valleys of the optimal alphabetic tree.
"""

import numpy as np

from pardp._types import Array
from pardp.phases.row_minima import row_minima
from pardp.phases.search import first_beaten
from pardp.problems.glws.batches import first_batch, second_batch
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


class Lockstep:
    """Instances that each finalize the states after `now` up to `end`. They ascend and share no state.

    No best decision of an instance lies before its `low`, and its first frontier is expected to hold `guess` states.
    `reached` holds the last final state of every instance. The other arrays have an entry for each unfinished one:

    - `index` is its number among all the instances.
    - Its states up to `now` are final. Those up to `relaxed` hold their best offer from a final state, and have no
      sentinel.
    - No later state has a best final decision before `low`, nor a best tentative decision before `oldest_tentative`.
    - `frontier` is the size of its last frontier, and `batch` and `next_batch` are the sizes of its next two batches.
    """

    def __init__(self, table: Table, now: Array, end: Array, low: Array, guess: Array | int = 1) -> None:
        self.table = table
        self.reached = now.astype(np.int64)
        self.index = (now < end).nonzero()[0]
        self.now = self.reached[self.index]
        self.end = end[self.index].astype(np.int64)
        self.low = low[self.index].astype(np.int64)
        self.relaxed = self.now
        self.oldest_tentative = self.now + 1
        self.frontier = (np.zeros_like(self.reached) + guess)[self.index]
        self.batch = self.frontier
        self.next_batch = second_batch(self.frontier)

    def __len__(self) -> int:
        return len(self.index)

    def keep(self, is_kept: Array) -> None:
        """Drop the unfinished instances that are not marked."""
        if is_kept.all():
            return
        kept = is_kept.nonzero()[0]
        for name in ("index", "now", "end", "low", "relaxed", "oldest_tentative", "frontier", "batch", "next_batch"):
            setattr(self, name, getattr(self, name).take(kept))


def advance(scheduler: Scheduler, instances: Lockstep) -> Array:
    """Make one pass. Returns the states finalized in each instance, which are 0 if its cordon is still ahead."""
    has_cordon = _try_next_batches(scheduler, instances)
    return _finalize_frontiers(instances, has_cordon)


def _try_next_batches(scheduler: Scheduler, instances: Lockstep) -> Array:
    """One iteration of FindCordon. Returns a mask of the instances whose cordon is now at `relaxed + 1`."""
    table, now = instances.table, instances.now
    windows = table.windows
    # No state after `last` may follow a final one.
    last = np.minimum(instances.end, windows.closes(now)) if windows.bounded else instances.end
    start = instances.relaxed + 1
    stop = np.minimum(instances.relaxed + instances.batch, last) + 1
    row_minima(scheduler, table, start, stop, instances.low, now)

    # `sentinel` is the first state that a tentative one improves, or `stop`. `decision` is the best tentative one
    # there.
    sentinel, decision = stop.copy(), instances.oldest_tentative.copy()
    start = np.maximum(start, windows.opens(now + 1))
    is_searched = start < stop
    if is_searched.any():
        searched = slice(None) if is_searched.all() else is_searched.nonzero()[0]
        rows = start[searched], stop[searched]
        columns = instances.oldest_tentative[searched], stop[searched] - 2
        sentinel[searched], decision[searched] = first_beaten(
            scheduler, table.entries, table.values.take, rows, columns, windows.last
        )

    has_sentinel = sentinel < stop
    instances.relaxed = sentinel - 1
    instances.oldest_tentative = decision
    instances.low = np.where(has_sentinel, decision, table.best.take(instances.relaxed))
    instances.batch, instances.next_batch = instances.next_batch, 2 * instances.next_batch
    has_cordon: Array = has_sentinel | (stop > last)
    return has_cordon


def _finalize_frontiers(instances: Lockstep, has_cordon: Array) -> Array:
    """Begin a new round in each instance that has its cordon, and drop the instances that are finished."""
    frontier: Array = (instances.relaxed - instances.now) * has_cordon
    instances.now = instances.now + frontier
    instances.oldest_tentative = np.where(has_cordon, instances.now + 1, instances.oldest_tentative)
    instances.batch = np.where(has_cordon, first_batch(frontier, instances.frontier), instances.batch)
    instances.next_batch = np.where(has_cordon, second_batch(frontier), instances.next_batch)
    instances.frontier = np.where(has_cordon, frontier, instances.frontier)
    instances.reached[instances.index] = instances.now
    instances.keep(instances.now < instances.end)
    return frontier
