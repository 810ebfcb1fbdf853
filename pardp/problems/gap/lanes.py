"""The best-decision structures of all the rows, or of all the columns. Each lane is one GLWS.

A lane seldom has more than a few decisions that can still be best, so it lists those, and a query scans
them. Where the list would overflow, its decisions move to the paper's array of intervals. Each moves
once, which keeps the paper's bound of O(log n) work a cell.
"""

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.costs import Cost, add
from pardp.phases.envelopes import Envelopes
from pardp.phases.ranges import spread
from pardp.phases.reduce import range_minima
from pardp.phases.search import first_beaten
from pardp.runtime.scheduler import Scheduler

# Slots in a lane's list. A query among intervals takes about as long as a scan of so many.
ROOM = 16


class Lanes:
    """`values[lane, position]` is a view of the table. A decision is the position where a gap starts.

    Slot `lane * room + s` holds the s-th oldest listed decision and its value. Older decisions than
    `filed[lane]` are in `intervals`, and a lane that has a final cell lists one at least.
    """

    def __init__(self, scheduler: Scheduler, values: Array, cost: Cost, shape: str) -> None:
        self.values, self.cost, self.shape, self.room = values, cost, shape, ROOM
        count, self.length = values.shape
        self.starts, self.bases = scheduler.empty(count * ROOM), scheduler.empty(count * ROOM, values.dtype)
        self.sizes, self.filed = scheduler.full((2, count), 0)
        self.intervals: Envelopes | None = None

    def offers(self, scheduler: Scheduler, lanes: Array, positions: Array) -> tuple[Array, Array]:
        """The best gap into each cell from a final one, and where it starts. Position 0 has none."""
        if not positions.all():
            offers, starts = np.full(len(lanes), infinity(self.values.dtype), self.values.dtype), positions.copy()
            if len(inner := positions.nonzero()[0]):
                offers[inner], starts[inner] = self.offers(scheduler, lanes.take(inner), positions.take(inner))
            return offers, starts
        offers, slots = self._scan(scheduler, lanes, positions)
        starts = self.starts.take(slots)
        if self.intervals is not None and len(held := self.intervals.sizes.take(lanes).nonzero()[0]):
            keys = self.intervals.keys(lanes.take(held), positions.take(held))
            columns = self.intervals.best(scheduler, keys)
            older = self._filed_entries(columns, keys)
            scheduler.count(len(held))
            wins = older <= offers.take(held)
            offers[held[wins]], starts[held[wins]] = older[wins], columns[wins] % self.intervals.stride
        return offers, starts

    def extend(self, scheduler: Scheduler, lanes: Array, first: Array, stop: Array) -> None:
        """UpdateBest: the cells `[first, stop)` of the ascending `lanes` are now final, and others follow."""
        raise NotImplementedError

    def _scan(self, scheduler: Scheduler, lanes: Array, positions: Array) -> tuple[Array, Array]:
        low = lanes * self.room
        return range_minima(scheduler, self._listed_entries, positions, low, low + self.sizes.take(lanes) - 1)

    def _listed_entries(self, slots: Array, positions: Array) -> Array:
        return add(self.bases.take(slots), self.cost(self.starts.take(slots), positions))

    def _file(self, scheduler: Scheduler, lanes: Array, stop: Array) -> None:
        """Move the decisions before `stop` to the intervals, and empty the lists."""
        if self.intervals is None:
            self.intervals = Envelopes(scheduler, len(self.sizes), self.length, self.shape)
        self.intervals.insert(scheduler, self._filed_entries, lanes, self.filed[lanes], stop - 1)
        self.filed[lanes], self.sizes[lanes] = stop, 0

    def _filed_entries(self, columns: Array, keys: Array) -> Array:
        assert self.intervals is not None
        lanes, start = np.divmod(columns, self.intervals.stride)
        return add(self.values[lanes, start], self.cost(start, self.intervals.positions(keys % self.intervals.stride)))


class ConcaveLanes(Lanes):
    """A decision that does not win at the very next cell wins nowhere. So only a frontier's last cell is listed.

    A list is a stack. From the oldest up, its offers to the lane's last cell, `finals`, never fall.
    """

    def __init__(self, scheduler: Scheduler, values: Array, cost: Cost) -> None:
        super().__init__(scheduler, values, cost, "concave")
        self.finals = np.empty((len(values), self.room), values.dtype)
        # The cost of a gap from each position: to the next one, and to the last.
        self.to_next, self.to_end = scheduler.full((2, self.length), 0, values.dtype)
        if len(starts := arange(self.length - 1)):
            self.to_next[:-1], self.to_end[:-1] = cost(starts, starts + 1), cost(starts, 0 * starts + self.length - 1)
            scheduler.count(2 * len(starts))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"finals": None}  # workers only ask for offers

    def extend(self, scheduler: Scheduler, lanes: Array, first: Array, stop: Array) -> None:
        value, enters = self.values[lanes, stop - 1], first == 0
        if len(held := first.nonzero()[0]):
            older, cell = lanes.take(held), stop.take(held)
            offers, slots = self._scan(scheduler, older, cell)
            self.sizes[older] = slots - older * self.room + 1  # newer decisions than the best are dead
            enters[held] = add(value.take(held), self.to_next.take(cell - 1)) < offers
        if len(chosen := enters.nonzero()[0]):
            self._push(scheduler, lanes.take(chosen), stop.take(chosen) - 1, value.take(chosen))

    def _push(self, scheduler: Scheduler, lanes: Array, starts: Array, values: Array) -> None:
        """Each new decision wins now, so it ends those that it also beats at the last cell."""
        scheduler.steps += 1
        finals, sizes = add(values, self.to_end.take(starts)), self.sizes.take(lanes)
        depth = int(sizes.max())
        outlasting = (finals >= self.finals[lanes, :depth].T) & (arange(depth)[:, None] < sizes)
        sizes = outlasting.sum(axis=0)
        if depth == self.room and len(full := (sizes == depth).nonzero()[0]):
            self._file(scheduler, lanes[full], starts[full])
            sizes[full] = 0
        slots = lanes * self.room + sizes
        self.starts[slots], self.bases[slots], self.finals.reshape(-1)[slots] = starts, values, finals
        self.sizes[lanes] = sizes + 1


class ConvexLanes(Lanes):
    """A list is a queue: every new decision enters, and those before the best one leave.

    `incumbents` has the best final offer to each probed cell, which a tentative decision must beat.
    """

    def __init__(self, scheduler: Scheduler, values: Array, cost: Cost) -> None:
        super().__init__(scheduler, values, cost, "convex")
        self.incumbents = scheduler.empty(values.size, values.dtype)  # by `lane * length + position`

    def extend(self, scheduler: Scheduler, lanes: Array, first: Array, stop: Array) -> None:
        if len(full := (self.sizes.take(lanes) + stop - first > self.room).nonzero()[0]):
            first = first.copy()
            first[full] = stop[full] - 1
            self._file(scheduler, lanes[full], first[full])
        low, sizes, added = lanes * self.room, self.sizes.take(lanes), stop - first
        slots, starts = spread(low + sizes, added), spread(first, added)
        self.starts[slots], self.bases[slots] = starts, self.values[lanes.repeat(added), starts]
        _, best = range_minima(scheduler, self._listed_entries, stop, low, low + sizes + added - 1)
        self.sizes[lanes] = sizes = low + sizes + added - best
        kept = spread(best, sizes)
        slots = kept - (best - low).repeat(sizes)
        self.starts[slots], self.bases[slots] = self.starts.take(kept), self.bases.take(kept)

    def first_sentinels(self, scheduler: Scheduler, lanes: Array, first: Array, start: Array, stop: Array) -> Array:
        """Each lane's first cell in `[start, stop)` that a tentative one, from `first` on, improves. Else `stop`."""
        base = lanes * self.length
        rows, columns = (base + start, base + stop), (base + first, base + stop - 2)
        found, _ = first_beaten(scheduler, self._tentative_entries, self.incumbents.take, rows, columns, _before)
        found -= base
        return found

    def _tentative_entries(self, columns: Array, rows: Array) -> Array:
        lanes = columns // self.length
        base = lanes * self.length
        starts = columns - base
        return add(self.values[lanes, starts], self.cost(starts, rows - base))


def _before(rows: Array) -> Array:
    return rows - 1
