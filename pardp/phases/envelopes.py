"""The paper's array of best decisions, for many GLWS instances at once, under a convex or a concave cost.

In one instance, the positions for which a given decision is best form an interval. So the best final decision of every
later position is stored as a list of intervals, which is the lower *envelope* of the decisions' offers.

Under a convex cost a newer decision wins at the later positions, and under a concave cost at the earlier ones. To treat
both alike, positions are numbered by *keys*, which run backwards for a concave cost. A newer decision then always wins
at the larger keys, so the intervals form a stack, and the matrix of offers by key and decision is totally monotone.
"""

from typing import NamedTuple

from pardp._types import Array, arange
from pardp.phases.ranges import spread
from pardp.phases.reduce import Entries, range_minima
from pardp.phases.row_minima import best_intervals
from pardp.phases.search import first_beaten, search_sorted
from pardp.runtime.scheduler import Scheduler


class _NewDecisions(NamedTuple):
    """For some instances: the keys `start..stop-1` at which the new columns `low..high` may be best."""

    instances: Array
    start: Array
    stop: Array
    low: Array
    high: Array

    def where(self, mask: Array) -> "_NewDecisions":
        return _NewDecisions(*(array[mask] for array in self))


class Envelopes:
    """One stack of intervals for each instance.

    Instance t owns the keys, the columns and the slots from `t * stride` on. Its decision j is column `t * stride + j`.

    Attributes:
        first_keys: The key at which each slot's interval starts. An unused slot holds its instance's last key, so the
            whole array is sorted and one binary search serves all the instances.
        columns: The best column in each slot's interval.
        sizes: How many intervals each instance has.
    """

    def __init__(self, scheduler: Scheduler, instances: int, positions: int, shape: str) -> None:
        self.stride = positions + 1
        self.convex = shape == "convex"
        # A single instance never reads its unused slots, so it starts small and grows as needed.
        slots = instances * self.stride if instances > 1 else 1
        self.first_keys, self.columns = scheduler.empty(slots), scheduler.empty(slots)
        if instances > 1:
            last_keys = arange(1, instances + 1) * self.stride - 1
            scheduler.copy(self.first_keys.reshape(instances, -1), last_keys[:, None])
        self.sizes = scheduler.full(instances, 0)

    def begin(self) -> None:
        """Make decision 0 of a single instance the best at every key."""
        self.first_keys[0], self.columns[0], self.sizes[0] = 0, 0, 1

    def keys(self, instances: Array | int, positions: Array) -> Array:
        return instances * self.stride + self.positions(positions)

    def positions(self, offsets: Array) -> Array:
        """Turn keys, counted from their instance's first, into positions. The function is its own inverse."""
        return offsets if self.convex else self.stride - 2 - offsets

    def best(self, scheduler: Scheduler, keys: Array) -> Array:
        """Return the best column at each key. The keys' instances must have a decision."""
        return self.columns.take(search_sorted(scheduler, self._sorted_keys(), keys, "right") - 1)

    def insert(self, scheduler: Scheduler, entries: Entries, instances: Array, first: Array, last: Array) -> None:
        """Add the decisions `first..last` to each of the ascending `instances`, for the positions after `last`.

        `entries(columns, keys)` gives the offers.
        """
        bases = instances * self.stride
        later_positions = self.stride - 2 - last
        start = bases + last + 1 if self.convex else bases.copy()
        new = _NewDecisions(instances, start, start + later_positions, bases + first, bases + last)
        if not later_positions.all():
            new = new.where(later_positions > 0)
        if not self.convex and (new.low < new.high).any():
            # No column before the best one at the first key is best at any other. Usually that leaves a single column.
            _, best_at_first_key = range_minima(scheduler, entries, new.start, new.low, new.high)
            new = new._replace(low=best_at_first_key)
        new = self._narrow_to_wins(scheduler, entries, new)
        if len(new.instances):
            self._push(scheduler, new, *best_intervals(scheduler, entries, new.start, new.stop, new.low, new.high))

    def _sorted_keys(self) -> Array:
        return self.first_keys if len(self.sizes) > 1 else self.first_keys[: self.sizes[0]]

    def _narrow_to_wins(self, scheduler: Scheduler, entries: Entries, new: _NewDecisions) -> _NewDecisions:
        """Start each instance at the first key where a new decision beats the old ones, and drop it if none does."""

        def best_old_offers(keys: Array) -> Array:
            scheduler.count(len(keys))
            return entries(self.best(scheduler, keys), keys)

        has_old = self.sizes[new.instances] > 0
        if has_old.any():
            keys, columns = (new.start[has_old], new.stop[has_old]), (new.low[has_old], new.high[has_old])
            new.start[has_old], new.low[has_old] = first_beaten(scheduler, entries, best_old_offers, keys, columns)
        return new.where(new.start < new.stop)

    def _push(self, scheduler: Scheduler, new: _NewDecisions, first_keys: Array, columns: Array) -> None:
        """Replace each instance's intervals from `new.start` on by its share of the given ones."""
        bases = new.instances * self.stride
        first_slots = self._sorted_keys().searchsorted(new.start)
        dropped = bases + self.sizes[new.instances] - first_slots
        self.first_keys[spread(first_slots, dropped)] = (bases + self.stride - 1).repeat(dropped)
        added = first_keys.searchsorted(new.stop) - first_keys.searchsorted(new.start)
        slots = spread(first_slots, added)
        self._make_room(scheduler, slots.item(-1) + 1)
        self.first_keys[slots], self.columns[slots] = first_keys, columns
        self.sizes[new.instances] = first_slots + added - bases

    def _make_room(self, scheduler: Scheduler, slots: int) -> None:
        old_keys, old_columns = self.first_keys, self.columns
        if slots > len(old_keys):
            room = min(2 * slots, self.stride)
            self.first_keys, self.columns = scheduler.empty(room), scheduler.empty(room)
            self.first_keys[: len(old_keys)], self.columns[: len(old_keys)] = old_keys, old_columns
