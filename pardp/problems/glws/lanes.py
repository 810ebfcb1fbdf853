"""Cordon rounds for convex GLWS, on any number of stretches of one table in lockstep."""

import numpy as np

from pardp._types import Array
from pardp.phases.ranges import spread
from pardp.phases.reduce import range_minima
from pardp.phases.row_minima import row_minima
from pardp.phases.search import first_beaten
from pardp.problems.glws.table import Table
from pardp.runtime.team import Team


class Lanes:
    """Each lane finalizes the states after `now` up to `end`. Lanes ascend and share no state.

    For each unfinished lane, numbered `index`:
    1. States up to `now` are final. Those up to `filled` hold their best value over the final ones.
    2. No tentative state beats any state up to `filled`, so the cordon lies beyond it.
    3. No later state has a best final decision below `low`, nor a best tentative one below `rival`.
    """

    def __init__(self, table: Table, now: Array, end: Array, low: Array, guess: int = 1) -> None:
        self.table = table
        self.reached = now.astype(np.int64)  # `now` of every lane, finished ones included
        self.index = (now < end).nonzero()[0]
        self.now, self.end, self.low = (each[self.index].astype(np.int64) for each in (now, end, low))
        self.filled = self.now
        self.rival = self.now + 1
        self.recent = self.batch = np.full(len(self.index), guess)
        self.growth = self.batch // 4 + 1

    def __len__(self) -> int:
        return len(self.index)

    def advance(self, team: Team) -> Array:
        """One step of prefix doubling. Returns each lane's frontier: 0 if its cordon is still ahead."""
        table, windows, now = self.table, self.table.windows, self.now
        # A state that no final one may precede is blocked in any case.
        limit = np.minimum(self.end, windows.closes(now)) if windows.bounded else self.end
        start, stop = self.filled + 1, np.minimum(self.filled + self.batch, limit) + 1
        # In a round's first batch, the jobs hold every tentative state, and so can find the last row's best rival.
        rivals = int(windows.last(stop[0] - 1)) if len(now) == 1 and self.filled[0] == now[0] else -1
        best_rival = row_minima(team, table, start, stop, self.low, now, rivals)

        # The cordon is the first state that a tentative state strictly improves.
        start = np.maximum(start, windows.opens(now + 1))
        searched = start < stop
        some = slice(None) if searched.all() else searched.nonzero()[0]
        cordon, winner = stop.copy(), self.rival.copy()
        if searched.any():
            rows, columns = (start[some], stop[some]), (self.rival[some], stop[some] - 2)
            cordon[some], winner[some] = first_beaten(
                team, table.entries, table.values.take, rows, columns, windows.last, best_rival
            )
        beaten = cordon < stop
        found = beaten | (stop > limit)

        self.filled = cordon - 1
        self.now = np.where(found, self.filled, now)
        frontier: Array = self.now - now
        self.low = np.where(beaten, winner, table.best.take(self.filled))
        self.rival = np.where(found, cordon, winner)
        # Frontiers change slowly, so doubling starts above the last one by about as much as it changed.
        spare = np.minimum(2 * np.abs(frontier - self.recent) + (frontier >> 5), frontier >> 2)
        self.batch = np.where(found, frontier + spare + 2, self.growth)
        self.recent = np.where(found, frontier, self.recent)
        self.growth = np.where(found, (frontier >> 2) + 2, 2 * self.growth)
        self.reached[self.index] = self.now
        self.keep(self.now < self.end)
        return frontier

    def keep(self, unfinished: Array) -> None:
        if not unfinished.all():
            lanes = unfinished.nonzero()[0]
            for name in ("index", "now", "end", "low", "filled", "rival", "recent", "batch", "growth"):
                setattr(self, name, getattr(self, name).take(lanes))


def step_lanes(team: Team, table: Table, now: Array, end: Array, low: Array) -> None:
    """Finish lanes of short segments with no cordon: each pass takes just the states that are surely ready."""
    windows = table.windows
    while (unfinished := now < end).any():
        if not unfinished.all():
            now, end, low = now[unfinished], end[unfinished], low[unfinished]
        if windows.shortest == 1:
            rows = stop = now + 1
        else:
            stop = np.minimum(windows.opens(now + 1) - 1, end)
            rows, low, now = spread(now + 1, stop - now), low.repeat(stop - now), now.repeat(stop - now)
        values, best = range_minima(team, table.entries, rows, *table.window(rows, low, now))
        table.store(rows, values, best)
        now, low = stop, best if rows is stop else table.best.take(stop).astype(np.int64)
