"""The state of the convex Cordon method, for any number of stretches of one table in lockstep."""

import numpy as np

from pardp._types import Array
from pardp.problems.glws.table import Table


class Lanes:
    """Each lane finalizes the states after `now` up to `end`. Lanes ascend and share no state.

    For each unfinished lane, numbered `index`:
    1. States up to `now` are final. Those up to `filled` hold their best value over the final ones.
    2. No tentative state beats any state up to `filled`, so the cordon lies beyond it.
    3. No later state has a best final decision below `low`, nor a best tentative one below `rival`.
    """

    def __init__(self, table: Table, now: Array, end: Array, low: Array, guess: Array | int = 1) -> None:
        self.table = table
        self.reached = now.astype(np.int64)  # `now` of every lane, finished ones included
        self.index = (now < end).nonzero()[0]
        self.now, self.end, self.low = (each[self.index].astype(np.int64) for each in (now, end, low))
        self.filled = self.now
        self.rival = self.now + 1
        self.recent = self.batch = (np.zeros_like(self.reached) + guess)[self.index]
        self.growth = self.batch // 4 + 1

    def __len__(self) -> int:
        return len(self.index)

    def double(self, cordon: Array, winner: Array, beaten: Array) -> None:
        """Record a batch that is ready up to `cordon`, and make the next one twice as long as the last growth."""
        self.filled, self.rival = cordon - 1, winner
        self.low = np.where(beaten, winner, self.table.best.take(self.filled))
        self.batch, self.growth = self.growth, 2 * self.growth

    def restart(self, found: Array, frontier: Array) -> None:
        """Begin a new round in the lanes marked `found`, and drop the finished ones."""
        self.rival = np.where(found, self.now + 1, self.rival)
        # Frontiers change slowly, so doubling starts above the last one by about as much as it changed.
        spare = np.minimum(2 * np.abs(frontier - self.recent) + (frontier >> 5), frontier >> 2)
        self.batch = np.where(found, frontier + spare + 2, self.batch)
        self.recent = np.where(found, frontier, self.recent)
        self.growth = np.where(found, (frontier >> 2) + 2, self.growth)
        self.reached[self.index] = self.now
        self.keep(self.now < self.end)

    def keep(self, unfinished: Array) -> None:
        if not unfinished.all():
            lanes = unfinished.nonzero()[0]
            for name in ("index", "now", "end", "low", "filled", "rival", "recent", "batch", "growth"):
                setattr(self, name, getattr(self, name).take(lanes))
