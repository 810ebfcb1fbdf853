"""The final decisions of all the rows, or of all the columns, for the Cordon method.

A line seldom has more than a few live decisions. So it keeps those in a short list, and a query scans the list. If the
list would overflow, its decisions are *archived* in the paper's array of intervals. A decision is archived only once,
which keeps the paper's bound of O(log n) work for each cell.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.costs import Cost
from pardp.core.totals import add
from pardp.phases.envelopes import Envelopes
from pardp.phases.ranges import spread
from pardp.phases.reduce import range_minima
from pardp.phases.search import first_beaten
from pardp.runtime.scheduler import Scheduler

# The length of a line's list. A query in the archive takes about as long as a scan of this many decisions.
LIST_CAPACITY = 16


class GapOffers(NamedTuple):
    """The best offer of a gap into each of some cells, and the position at which that gap starts."""

    values: Array
    starts: Array


class Lines:
    """What is common to both shapes of cost. A line that has a final cell always lists one decision at least.

    Attributes:
        values: A view of the table, by line and position.
        listed_starts, listed_values: The position and the value of each listed decision. Slot `line * capacity + s`
            holds the line's s-th oldest.
        sizes: How many decisions each line lists.
        archive: The intervals, once any line has needed them.
        archived: Each line's decisions before this position are in the archive.
    """

    def __init__(self, scheduler: Scheduler, values: Array, cost: Cost, shape: str) -> None:
        self.values = values
        self.cost = cost
        self.shape = shape
        self.capacity = LIST_CAPACITY
        line_count, self.length = values.shape
        self.listed_starts = scheduler.empty(line_count * self.capacity)
        self.listed_values = scheduler.empty(line_count * self.capacity, values.dtype)
        self.sizes, self.archived = scheduler.full((2, line_count), 0)
        self.archive: Envelopes | None = None

    def extend(self, scheduler: Scheduler, lines: Array, start: Array, stop: Array) -> None:
        """Add the cells `start..stop-1` of the ascending `lines` as decisions. Each line has more cells after them."""
        raise NotImplementedError

    def offers(self, scheduler: Scheduler, lines: Array, positions: Array) -> GapOffers:
        """Return the best gap from a final cell into each given cell. A cell at position 0 gets an infinite offer."""
        if positions.all():
            return self._offers_after_first_cell(scheduler, lines, positions)
        dtype = self.values.dtype
        offers = GapOffers(np.full(len(lines), infinity(dtype), dtype), np.zeros_like(positions))
        later = positions.nonzero()[0]
        if len(later):
            found = self._offers_after_first_cell(scheduler, lines.take(later), positions.take(later))
            offers.values[later], offers.starts[later] = found
        return offers

    def _offers_after_first_cell(self, scheduler: Scheduler, lines: Array, positions: Array) -> GapOffers:
        values, slots = self._scan_lists(scheduler, lines, positions)
        starts = self.listed_starts.take(slots)
        if self.archive is not None and len(asked := self.archive.sizes.take(lines).nonzero()[0]):
            keys = self.archive.keys(lines.take(asked), positions.take(asked))
            best_archived = self.archive.best(scheduler, keys)
            archived_values = self._archived_offers(best_archived, keys)
            scheduler.count(len(asked))
            wins = archived_values <= values.take(asked)  # The older decision wins a tie.
            values[asked[wins]] = archived_values[wins]
            starts[asked[wins]] = best_archived[wins] % self.archive.stride
        return GapOffers(values, starts)

    def _scan_lists(self, scheduler: Scheduler, lines: Array, positions: Array) -> tuple[Array, Array]:
        """Return the best listed offer to each cell, and the slot that makes it."""
        first_slots = lines * self.capacity
        last_slots = first_slots + self.sizes.take(lines) - 1
        return range_minima(scheduler, self._listed_offers, positions, first_slots, last_slots)

    def _listed_offers(self, slots: Array, positions: Array) -> Array:
        return add(self.listed_values.take(slots), self.cost(self.listed_starts.take(slots), positions))

    def _move_to_archive(self, scheduler: Scheduler, lines: Array, stop: Array) -> None:
        """Archive the decisions before `stop`, and empty the lists."""
        if self.archive is None:
            self.archive = Envelopes(scheduler, len(self.sizes), self.length, self.shape)
        self.archive.insert(scheduler, self._archived_offers, lines, self.archived[lines], stop - 1)
        self.archived[lines] = stop
        self.sizes[lines] = 0

    def _archived_offers(self, decisions: Array, keys: Array) -> Array:
        """Return offers, for decisions and positions as the archive numbers them."""
        assert self.archive is not None
        lines, starts = np.divmod(decisions, self.archive.stride)
        positions = self.archive.positions(keys % self.archive.stride)
        return add(self.values[lines, starts], self.cost(starts, positions))


class ConcaveLines(Lines):
    """Under a concave cost, a decision that does not win at the very next cell wins nowhere.

    Within a frontier no cell improves the next, so only a frontier's last cell in each line can be live. A list is a
    stack. From its oldest decision up, the offers to the line's last cell, which `offers_to_end` holds, never fall.
    """

    def __init__(self, scheduler: Scheduler, values: Array, cost: Cost) -> None:
        super().__init__(scheduler, values, cost, "concave")
        self.offers_to_end = np.empty((len(values), self.capacity), values.dtype)
        # The cost of the gap from each position to the next one, and to the last.
        self.cost_to_next, self.cost_to_end = scheduler.full((2, self.length), 0, values.dtype)
        starts = arange(self.length - 1)
        if len(starts):
            self.cost_to_next[:-1] = cost(starts, starts + 1)
            self.cost_to_end[:-1] = cost(starts, np.full_like(starts, self.length - 1))
            scheduler.count(2 * len(starts))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"offers_to_end": None}  # Workers only ask for offers, which do not need this array.

    def extend(self, scheduler: Scheduler, lines: Array, start: Array, stop: Array) -> None:
        last_values = self.values[lines, stop - 1]
        is_live = start == 0  # A line's first decision has no rival.
        with_rivals = start.nonzero()[0]
        if len(with_rivals):
            their_lines, next_cells = lines.take(with_rivals), stop.take(with_rivals)
            best_offers, best_slots = self._scan_lists(scheduler, their_lines, next_cells)
            self.sizes[their_lines] = best_slots - their_lines * self.capacity + 1  # All newer decisions are dead.
            new_offers = add(last_values.take(with_rivals), self.cost_to_next.take(next_cells - 1))
            is_live[with_rivals] = new_offers < best_offers
        live = is_live.nonzero()[0]
        if len(live):
            self._push(scheduler, lines.take(live), stop.take(live) - 1, last_values.take(live))

    def _push(self, scheduler: Scheduler, lines: Array, starts: Array, values: Array) -> None:
        """Push decisions that win at the next cell. An older one that also loses at the last cell is then dead."""
        scheduler.steps += 1
        offers_to_end = add(values, self.cost_to_end.take(starts))
        sizes = self.sizes.take(lines)
        tallest = int(sizes.max())
        survives = (offers_to_end >= self.offers_to_end[lines, :tallest].T) & (arange(tallest)[:, None] < sizes)
        sizes = survives.sum(axis=0)
        if tallest == self.capacity and len(full := (sizes == tallest).nonzero()[0]):
            self._move_to_archive(scheduler, lines[full], starts[full])
            sizes[full] = 0
        slots = lines * self.capacity + sizes
        self.listed_starts[slots], self.listed_values[slots] = starts, values
        self.offers_to_end.reshape(-1)[slots] = offers_to_end
        self.sizes[lines] = sizes + 1


class ConvexLines(Lines):
    """Under a convex cost, the decisions before the best one for the next cell are dead. So a list is a queue.

    `final_offers[line * length + position]` is the best offer of a final decision to a cell that has been relaxed.
    """

    def __init__(self, scheduler: Scheduler, values: Array, cost: Cost) -> None:
        super().__init__(scheduler, values, cost, "convex")
        self.final_offers = scheduler.empty(values.size, values.dtype)

    def extend(self, scheduler: Scheduler, lines: Array, start: Array, stop: Array) -> None:
        overflowing = (self.sizes.take(lines) + stop - start > self.capacity).nonzero()[0]
        if len(overflowing):  # These lines archive all but their newest decision.
            start = start.copy()
            start[overflowing] = stop[overflowing] - 1
            self._move_to_archive(scheduler, lines[overflowing], start[overflowing])

        # Append the new decisions.
        first_slots, added = lines * self.capacity, stop - start
        free_slots = first_slots + self.sizes.take(lines)
        new_slots, new_starts = spread(free_slots, added), spread(start, added)
        self.listed_starts[new_slots] = new_starts
        self.listed_values[new_slots] = self.values[lines.repeat(added), new_starts]

        # Drop the dead ones, and move the rest to the front.
        last_slots = free_slots + added - 1
        _, best_slots = range_minima(scheduler, self._listed_offers, stop, first_slots, last_slots)
        sizes = last_slots - best_slots + 1
        kept = spread(best_slots, sizes)
        moved_to = kept - (best_slots - first_slots).repeat(sizes)
        self.listed_starts[moved_to] = self.listed_starts.take(kept)
        self.listed_values[moved_to] = self.listed_values.take(kept)
        self.sizes[lines] = sizes

    def first_sentinels(self, scheduler: Scheduler, lines: Array, done: Array, start: Array, stop: Array) -> Array:
        """Return each line's first position in `start..stop-1` that a tentative decision improves, or else `stop`.

        The tentative decisions start at the position `done`.
        """
        bases = lines * self.length
        cells, decisions = (bases + start, bases + stop), (bases + done, bases + stop - 2)
        found, _ = first_beaten(
            scheduler, self._tentative_offers, self.final_offers.take, cells, decisions, _latest_decision
        )
        found -= bases
        return found

    def _tentative_offers(self, decisions: Array, cells: Array) -> Array:
        """Return offers, for decisions and cells that are numbered `line * length + position`."""
        lines = decisions // self.length
        bases = lines * self.length
        starts = decisions - bases
        return add(self.values[lines, starts], self.cost(starts, cells - bases))


def _latest_decision(cells: Array) -> Array:
    return cells - 1
