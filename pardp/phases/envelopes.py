"""The paper's best-decision array, for many GLWS instances at once, convex or concave."""

from pardp._types import Array, arange
from pardp.phases.ranges import spread
from pardp.phases.reduce import Entries, range_minima
from pardp.phases.row_minima import best_intervals
from pardp.phases.search import first_beaten, search_sorted
from pardp.runtime.scheduler import Scheduler


class Envelopes:
    """For each lane, the best finalized decision of every later position, as a stack of intervals.

    Decision `j` of a lane is the column `lane * stride + j`. Its positions are numbered by keys that
    run forwards for a convex cost and backwards for a concave one. In either shape, then, a newer
    decision wins at the larger keys, and the matrix of keys and columns is totally monotone.
    """

    def __init__(self, scheduler: Scheduler, lanes: int, positions: int, shape: str) -> None:
        self.stride = positions + 1
        self.convex = shape == "convex"
        # Slot s is the interval that starts at key `since[s]` and belongs to column `who[s]`.
        # A lane's free slots hold a key beyond its own, so `since` is sorted from end to end.
        # A single lane's are never read, and it has room for few until it needs more.
        room = lanes * self.stride if lanes > 1 else 1
        self.since, self.who = scheduler.empty(room), scheduler.empty(room)
        if lanes > 1:
            scheduler.copy(self.since.reshape(lanes, -1), arange(1, lanes + 1)[:, None] * self.stride - 1)
        self.sizes = scheduler.full(lanes, 0)

    def begin(self) -> None:
        """Give a single lane its decision 0, at every key."""
        self.since[0], self.who[0], self.sizes[0] = 0, 0, 1

    def keys(self, lanes: Array | int, positions: Array) -> Array:
        return lanes * self.stride + self.positions(positions)

    def positions(self, offsets: Array) -> Array:
        """The positions of keys, less their lanes' bases. It is its own inverse."""
        return offsets if self.convex else self.stride - 2 - offsets

    def best(self, scheduler: Scheduler, keys: Array) -> Array:
        """The best column at each key. Their lanes must hold a decision."""
        return self.who.take(search_sorted(scheduler, self._sorted_since(), keys, "right") - 1)

    def _sorted_since(self) -> Array:
        return self.since if len(self.sizes) > 1 else self.since[: self.sizes[0]]

    def insert(self, scheduler: Scheduler, entries: Entries, lanes: Array, first: Array, last: Array) -> None:
        """Add the decisions `first..last` to each of the ascending `lanes`, for the positions after them."""
        later = self.stride - 2 - last  # how many positions are left
        if not later.all():
            lanes, first, last, later = (each[later > 0] for each in (lanes, first, last, later))
        base = lanes * self.stride
        cut = base + last + 1 if self.convex else base.copy()
        stop, low, high = cut + later, base + first, base + last

        if not self.convex and (low < high).any():  # the newest mostly wins at the first key, and then at all
            low = range_minima(scheduler, entries, cut, low, high)[1]

        # Merge: the new decisions take over from the first key at which they beat the old ones.
        def old(keys: Array) -> Array:
            scheduler.count(len(keys))
            return entries(self.best(scheduler, keys), keys)

        if (held := self.sizes[lanes] > 0).any():
            searched = (cut[held], stop[held]), (low[held], high[held])
            cut[held], low[held] = first_beaten(scheduler, entries, old, *searched)
        won = cut < stop
        if not won.any():
            return
        lanes, base, cut, stop, low, high = (each[won] for each in (lanes, base, cut, stop, low, high))
        starts, columns = best_intervals(scheduler, entries, cut, stop, low, high)

        kept = self._sorted_since().searchsorted(cut)  # each lane's first slot to be overwritten
        dropped = base + self.sizes[lanes] - kept
        self.since[spread(kept, dropped)] = (base + self.stride - 1).repeat(dropped)
        added = starts.searchsorted(stop) - starts.searchsorted(cut)
        slots = spread(kept, added)
        if (needed := slots.item(-1) + 1) > (room := len(self.since)):
            since, who = (scheduler.empty(min(2 * needed, self.stride)) for _ in range(2))
            since[:room], who[:room] = self.since, self.who
            self.since, self.who = since, who
        self.since[slots], self.who[slots] = starts, columns
        self.sizes[lanes] = kept + added - base
