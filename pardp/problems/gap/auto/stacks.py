"""For the concave sweep: the live decisions of each line that lie before its current tile, as a stack.

Under a concave cost, an older decision only gains on a newer one as the position grows. So a decision is dead if an
older one is no worse at the next cell, or if a newer one is better at both the next cell and the line's last cell.
Only such decisions are dropped, which keeps the sweep exact. From the bottom of a stack up, the offers to the next
tile's first cell therefore fall, and the offers to the line's last cell never do.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.problems.gap.grid import Grid
from pardp.runtime.scheduler import Scheduler

# A stack that grows beyond this height is searched for more dead decisions, and again each time that it has doubled.
FIRST_LIMIT = 16


class Crossing(NamedTuple):
    """Some lines that each cross a tile."""

    lines: Array
    row_count: int  # The rows come first, and then the columns.
    entries: Array  # The position at which each line enters its tile.
    last_positions: Array


class SavedStacks(NamedTuple):
    """A copy of the stacks of some ascending lines. The last three arrays hold their decisions, end to end."""

    lines: Array
    sizes: Array
    limits: Array
    starts: Array
    values: Array
    offers_to_end: Array

    def decisions_of(self, line: int) -> tuple[Array, Array]:
        """Return the positions and the values of one line's decisions. A line that was not saved has none."""
        low, high = self.lines.searchsorted((line, line + 1))
        own = slice(self.sizes[:low].sum(), self.sizes[:high].sum())
        return self.starts[own], self.values[own]


class Stacks:
    """The stacks of all the lines. Slot `k * line_count + line` holds the k-th oldest decision of a line.

    Attributes:
        starts, values, offers_to_end: For each slot: the position, the value and the offer to the line's last cell.
        sizes: The height of each stack.
        limits: The height beyond which each stack is next searched for dead decisions.
    """

    def __init__(self, scheduler: Scheduler, grid: Grid, line_count: int, side: int) -> None:
        self.grid = grid
        self.line_count = line_count
        self.side = side
        self.sizes, self.limits = scheduler.empty((2, line_count))
        self.starts, self.values, self.offers_to_end = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
        self.make_room(scheduler, FIRST_LIMIT)
        self.clear(slice(0, line_count))

    def make_room(self, scheduler: Scheduler, limit: int) -> None:
        """Make sure that every stack can hold `limit` decisions, and all the cells of one more tile."""
        slots = (limit + self.side) * self.line_count
        if slots <= len(self.starts):
            return
        old_arrays = self.starts, self.values, self.offers_to_end
        self.grid.require_memory(slots * sum(array.itemsize for array in old_arrays))
        new_arrays = [scheduler.empty(slots, array.dtype) for array in old_arrays]
        for new, old in zip(new_arrays, old_arrays, strict=True):
            scheduler.copy(new[: len(old)], old)
        self.starts, self.values, self.offers_to_end = new_arrays

    def clear(self, lines: Array | slice) -> None:
        """Reset some stacks. Each gets one decision that never wins, so that no stack is ever empty."""
        self.sizes[lines], self.limits[lines] = 1, FIRST_LIMIT
        self.starts[lines], self.values[lines], self.offers_to_end[lines] = 0, np.inf, np.inf

    def save(self, lines: Array) -> SavedStacks:
        _, slots = self._list_slots(lines)
        decisions = self.starts.take(slots), self.values.take(slots), self.offers_to_end.take(slots)
        return SavedStacks(lines, self.sizes.take(lines), self.limits.take(lines), *decisions)

    def restore(self, saved: SavedStacks) -> None:
        self.sizes[saved.lines], self.limits[saved.lines] = saved.sizes, saved.limits
        _, slots = self._list_slots(saved.lines)
        self.starts[slots], self.values[slots] = saved.starts, saved.values
        self.offers_to_end[slots] = saved.offers_to_end

    def offers(self, scheduler: Scheduler, crossing: Crossing) -> tuple[Array, Array]:
        """Return the best offer to each cell of the tile, as `[position, line]`, and to the first cell beyond it.

        The decisions that are dead by then leave the stacks.
        """
        lines = crossing.lines
        positions = self._positions(crossing)
        top_slots = (self.sizes.take(lines) - 1) * self.line_count + lines
        best = self._offers(scheduler, top_slots, positions, crossing.row_count)

        # An older decision matters within the tile only if it has caught up with the top one by the tile's end.
        owners, slots = self._list_slots(lines, without_top=True)
        beyond = self._offers(scheduler, slots, positions[-1].take(owners), _rows_among(owners, crossing))
        caught_up = (beyond <= best[-1].take(owners)).nonzero()[0]
        if len(caught_up):
            owners, slots = owners.take(caught_up), slots.take(caught_up)
            offers = self._offers(scheduler, slots, positions.take(owners, axis=1), _rows_among(owners, crossing))
            flat_cells = owners + arange(0, best.size, len(lines))[:, None]
            np.minimum.at(best.reshape(-1), flat_cells.reshape(-1), offers.reshape(-1))
            # The oldest decision that is best beyond the tile becomes the top of its stack.
            is_best = offers[-1] == best[-1].take(owners)
            np.minimum.at(self.sizes, lines.take(owners[is_best]), slots[is_best] // self.line_count + 1)
        return best[:-1], best[-1]

    def _positions(self, crossing: Crossing) -> Array:
        """Return the positions of each line's cells in the tile, and the next one, moved to where a gap can stop."""
        positions = crossing.entries + arange(self.side + 1)[:, None]
        np.maximum(crossing.entries, 1, out=positions[0])  # At position 0 the only decision never wins anyway.
        ending = (positions[-1] > crossing.last_positions).nonzero()[0]
        positions[:, ending] = np.minimum(positions[:, ending], crossing.last_positions.take(ending))
        return positions

    def push(
        self,
        scheduler: Scheduler,
        crossing: Crossing,
        values: Array,
        offers_beyond: Array,
        offers_to_end: Array,
        best_old_offers_beyond: Array,
    ) -> int:
        """Add the live decisions among a tile's cells, and return the highest limit of these stacks.

        The three arrays of cells are `[position, line]`. They hold the values, the offers to the first cell beyond the
        tile, and the offers to the line's last cell.
        """
        # A new decision is live if it beats all the older ones beyond the tile, and no newer one beats it at the end.
        best_of_older = np.concatenate((best_old_offers_beyond[None], offers_beyond[:-1]))
        _running_minimum(best_of_older)
        is_live = offers_beyond < best_of_older
        offers_to_end = np.where(is_live, offers_to_end, np.inf)
        best_from_here_on = offers_to_end.copy()
        _running_minimum(best_from_here_on[::-1])
        is_live &= offers_to_end == best_from_here_on

        self._pop_beaten(crossing.lines, best_new_offers_to_end=best_from_here_on[0])
        self._append(crossing, is_live, values, offers_to_end)
        too_high = (self.sizes.take(crossing.lines) > self.limits.take(crossing.lines)).nonzero()[0]
        if len(too_high):
            self._prune(scheduler, crossing, too_high)
        return int(self.limits.take(crossing.lines).max())

    def _pop_beaten(self, lines: Array, best_new_offers_to_end: Array) -> None:
        owners, slots = self._list_slots(lines)
        beaten = (self.offers_to_end.take(slots) > best_new_offers_to_end.take(owners)).nonzero()[0]
        np.minimum.at(self.sizes, lines.take(owners.take(beaten)), slots.take(beaten) // self.line_count)

    def _append(self, crossing: Crossing, is_live: Array, values: Array, offers_to_end: Array) -> None:
        lines, stride = crossing.lines, self.line_count
        # The new decisions line by line: each one's index in `lines`, and its position in the tile.
        owners, positions = np.divmod(is_live.T.ravel().nonzero()[0], self.side)
        sizes, added = self.sizes.take(lines), np.bincount(owners, minlength=len(lines))
        added_before = added.cumsum() - added
        slots = ((sizes - added_before) * stride + lines).take(owners) + arange(0, len(owners) * stride, stride)
        cells = positions * len(lines) + owners
        self.starts[slots] = crossing.entries.take(owners) + positions
        self.values[slots], self.offers_to_end[slots] = values.take(cells), offers_to_end.take(cells)
        self.sizes[lines] = sizes + added

    def _prune(self, scheduler: Scheduler, crossing: Crossing, chosen: Array) -> None:
        """Thin the stacks of `crossing.lines[chosen]`.

        A decision is also dead if the one above it stays better until the one below it has caught up.
        """
        lines = crossing.lines.take(chosen)
        owners, lower = self._list_slots(lines, without_top=True)
        upper = lower + self.line_count
        # For each two neighbours in a stack, search for the last position at which the upper one wins.
        in_crossing = chosen.take(owners)
        row_count = _rows_among(in_crossing, crossing)
        wins_until = crossing.entries.take(in_crossing) + self.side
        last_positions = crossing.last_positions.take(in_crossing)
        for bit in reversed(range(max(self.grid.n, self.grid.m).bit_length())):
            probes = np.minimum(wins_until + (1 << bit), last_positions)
            upper_offers = self._offers(scheduler, upper, probes, row_count)
            lower_offers = self._offers(scheduler, lower, probes, row_count)
            np.putmask(wins_until, upper_offers < lower_offers, probes)
        is_dead = (owners[1:] == owners[:-1]) & (wins_until[1:] >= wins_until[:-1])

        _, old_slots = self._list_slots(lines)
        kept = old_slots[~np.isin(old_slots, lower[1:][is_dead])]
        self.sizes[lines] -= np.bincount(owners[1:][is_dead], minlength=len(lines))
        self.limits[lines] = np.maximum(self.limits.take(lines), 2 * self.sizes.take(lines))
        _, new_slots = self._list_slots(lines)
        for array in (self.starts, self.values, self.offers_to_end):
            array[new_slots] = array.take(kept)

    def _list_slots(self, lines: Array, without_top: bool = False) -> tuple[Array, Array]:
        """List the decisions of some stacks, end to end. Returns each one's index in `lines`, and its slot."""
        sizes = self.sizes.take(lines) - int(without_top)
        owners = arange(len(lines)).repeat(sizes)
        listed_before = sizes.cumsum() - sizes
        stride = self.line_count
        return owners, (lines - listed_before * stride).take(owners) + arange(0, len(owners) * stride, stride)

    def _offers(self, scheduler: Scheduler, slots: Array, positions: Array, row_count: int) -> Array:
        """Return the offers of some decisions, of which the first `row_count` lie in rows."""
        offers = self.grid.gap_costs(self.starts.take(slots), positions, insertions=row_count)
        offers += self.values.take(slots)
        scheduler.work += offers.size
        return offers


def _rows_among(indices: Array, crossing: Crossing) -> int:
    """Count the rows among some ascending indices into `crossing.lines`."""
    return int(indices.searchsorted(crossing.row_count))


def _running_minimum(array: Array) -> None:
    """Take the running minimum down the first axis, in place. `np.minimum.accumulate` would not be vectorized."""
    previous, *others = array
    for row in others:
        previous = np.minimum(previous, row, out=row)
