"""The decisions of each row and column that are older than its current tile, under a concave cost.

An older decision only gains on a newer one. So up a lane's stack, the offers to the next tile's first cell fall, and
the offers to the lane's last cell never do. Whatever breaks that order is dead.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.problems.gap.grid import Grid
from pardp.runtime.scheduler import Scheduler

# A higher stack is searched for dead decisions, and then again once it has doubled.
FIRST_LIMIT = 16


class Crossing(NamedTuple):
    """Some lanes, the first `rows` of them rows, that enter a tile at the positions `first`, and end at `last`."""

    lanes: Array
    rows: int
    first: Array
    last: Array


class Snapshot(NamedTuple):
    """The stacks of some ascending lanes, end to end."""

    lanes: Array
    sizes: Array
    limits: Array
    entries: list[Array]

    def of(self, lane: int) -> tuple[Array, Array]:
        """The starts and the values of one lane's decisions."""
        low, high = self.lanes.searchsorted((lane, lane + 1))
        own = slice(self.sizes[:low].sum(), self.sizes[:high].sum())
        return self.entries[0][own], self.entries[1][own]


class Stacks:
    """Slot `k * count + lane` has a lane's k-th oldest decision: its start, its value, its offer to the last cell."""

    def __init__(self, scheduler: Scheduler, grid: Grid, count: int, side: int) -> None:
        self.grid, self.count, self.side = grid, count, side
        self.sizes, self.limits = scheduler.empty((2, count))
        self.starts, self.values, self.finals = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
        self.make_room(scheduler, FIRST_LIMIT)
        self.clear(slice(0, count))

    def make_room(self, scheduler: Scheduler, limit: int) -> None:
        """For stacks of that height, and all the cells of one more tile."""
        if (slots := (limit + self.side) * self.count) > (held := len(self.starts)):
            self.grid.require_memory(24 * slots)
            old = self.starts, self.values, self.finals
            self.starts, self.values, self.finals = new = [scheduler.empty(slots, each.dtype) for each in old]
            for target, source in zip(new, old, strict=True):
                scheduler.copy(target[:held], source)

    def clear(self, lanes: Array | slice) -> None:
        """No stack is ever empty, so each gets a decision that never wins."""
        self.sizes[lanes], self.limits[lanes] = 1, FIRST_LIMIT
        self.starts[lanes], self.values[lanes], self.finals[lanes] = 0, np.inf, np.inf

    def snapshot(self, lanes: Array) -> Snapshot:
        slots = self._slots(lanes)[1]
        entries = [each.take(slots) for each in (self.starts, self.values, self.finals)]
        return Snapshot(lanes, self.sizes.take(lanes), self.limits.take(lanes), entries)

    def restore(self, snapshot: Snapshot) -> None:
        self.sizes[snapshot.lanes], self.limits[snapshot.lanes] = snapshot.sizes, snapshot.limits
        slots = self._slots(snapshot.lanes)[1]
        self.starts[slots], self.values[slots], self.finals[slots] = snapshot.entries

    def offers(self, scheduler: Scheduler, crossing: Crossing) -> tuple[Array, Array]:
        """The best offer to each cell of the tile, by position and lane, and to the first cell after it.

        The decisions that are dead by then leave the stacks.
        """
        (lanes, rows, first, last), count = crossing, self.count
        cells = first + arange(self.side + 1)[:, None]
        np.maximum(first, 1, out=cells[0])  # where the only decision is the one that never wins
        ending = (cells[-1] > last).nonzero()[0]
        cells[:, ending] = np.minimum(cells[:, ending], last.take(ending))
        top = (self.sizes.take(lanes) - 1) * count + lanes
        offers = self._offers(scheduler, top, cells, rows)
        # Of the rest, only those that have caught up with the top by the end of the tile matter within it.
        owners, slots = self._slots(lanes, spared=1)
        later = self._offers(scheduler, slots, cells[-1].take(owners), int(owners.searchsorted(rows)))
        if len(caught_up := (later <= offers[-1].take(owners)).nonzero()[0]):
            owners, slots = owners.take(caught_up), slots.take(caught_up)
            older = self._offers(scheduler, slots, cells.take(owners, axis=1), int(owners.searchsorted(rows)))
            places = owners + arange(0, offers.size, len(lanes))[:, None]
            np.minimum.at(offers.reshape(-1), places.reshape(-1), older.reshape(-1))
            best = older[-1] == offers[-1].take(owners)
            np.minimum.at(self.sizes, lanes.take(owners[best]), slots[best] // count + 1)
        return offers[:-1], offers[-1]

    def push(
        self, scheduler: Scheduler, crossing: Crossing, values: Array, onward: Array, finals: Array, best: Array
    ) -> int:
        """Take in a tile's cells, by position and lane, with their offers to the cell after it and to the last.

        `best` is the older decisions' offer to the former. Returns the highest limit of these lanes.
        """
        (lanes, _, first, _), count = crossing, self.count
        before = np.concatenate((best[None], onward[:-1]))
        _running_minimum(before)
        wins = onward < before  # against all the older decisions, at the next cell
        finals = np.where(wins, finals, np.inf)
        after = finals.copy()
        _running_minimum(after[::-1])
        wins &= finals == after  # and no newer one beats it at the last cell
        owners, slots = self._slots(lanes)
        beaten = (self.finals.take(slots) > after[0].take(owners)).nonzero()[0]
        np.minimum.at(self.sizes, lanes.take(owners.take(beaten)), slots.take(beaten) // count)

        # The new decisions, lane by lane: their lanes' places, their positions in the tile, and their slots.
        owners, positions = np.divmod(wins.T.ravel().nonzero()[0], self.side)
        sizes, added = self.sizes.take(lanes), np.bincount(owners, minlength=len(lanes))
        slots = ((sizes - added.cumsum() + added) * count + lanes).take(owners) + arange(0, len(owners) * count, count)
        cells = positions * len(lanes) + owners
        self.starts[slots], self.finals[slots] = first.take(owners) + positions, finals.take(cells)
        self.values[slots], self.sizes[lanes] = values.take(cells), sizes + added
        if len(high := (sizes + added > self.limits.take(lanes)).nonzero()[0]):
            self._prune(scheduler, crossing, high)
        return int(self.limits.take(lanes).max())

    def _prune(self, scheduler: Scheduler, crossing: Crossing, chosen: Array) -> None:
        """Thin some stacks. A decision is also dead if the one above beats it until the one below catches up."""
        lanes = crossing.lanes.take(chosen)
        owners, older = self._slots(lanes, spared=1)
        askers = chosen.take(owners)
        # For each pair of neighbours: the last position where the newer one wins.
        until, last = crossing.first.take(askers) + self.side, crossing.last.take(askers)
        rows = int(askers.searchsorted(crossing.rows))
        for bit in reversed(range(max(self.grid.n, self.grid.m).bit_length())):
            probe = np.minimum(until + (1 << bit), last)
            wins = self._offers(scheduler, older + self.count, probe, rows) < self._offers(
                scheduler, older, probe, rows
            )
            np.putmask(until, wins, probe)
        dead = (owners[1:] == owners[:-1]) & (until[1:] >= until[:-1])
        slots = self._slots(lanes)[1]
        kept = slots[~np.isin(slots, older[1:][dead])]
        self.sizes[lanes] -= np.bincount(owners[1:][dead], minlength=len(lanes))
        self.limits[lanes] = np.maximum(self.limits.take(lanes), 2 * self.sizes.take(lanes))
        slots = self._slots(lanes)[1]
        for array in (self.starts, self.values, self.finals):
            array[slots] = array.take(kept)

    def _slots(self, lanes: Array, spared: int = 0) -> tuple[Array, Array]:
        """The stacks end to end, but for so many decisions at each top: their lanes' places, and their slots."""
        sizes = self.sizes.take(lanes) - spared
        owners = arange(len(lanes)).repeat(sizes)
        bases = (sizes - sizes.cumsum()) * self.count + lanes
        return owners, bases.take(owners) + arange(0, len(owners) * self.count, self.count)

    def _offers(self, scheduler: Scheduler, slots: Array, positions: Array, rows: int) -> Array:
        offers = self.grid.gaps(self.starts.take(slots), positions, rows)
        offers += self.values.take(slots)
        scheduler.work += offers.size
        return offers


def _running_minimum(lines: Array) -> None:
    """In place, down the first axis. `minimum.accumulate` would not be vectorized."""
    above, *others = lines
    for line in others:
        above = np.minimum(above, line, out=line)
