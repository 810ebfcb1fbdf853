"""The sweep of anti-diagonals for concave gaps, where each lane has a stack of decisions.

A step evaluates only the top of each stack, and replaces the stack if the latest cell beats all of it
for good. The rest is looked at when that cell merely beats the top, or when the top passes a lower
bound on the rest.

That bound stays valid because, for a concave cost, no decision ever gains on decision 0: an offer less
`cost(0, t)` never falls as `t` grows.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.live import Crowded
from pardp.phases.ranges import blocks, spread
from pardp.problems.gap.grid import NO_END, End, Free, Grid, Moves
from pardp.runtime.team import Team

# A job is this many anti-diagonals of a stripe of at most this many rows.
STRIPE_ROWS = 4500
JOB_DIAGONALS = 256

# Some lanes, what each holds, and the slots of their stacks that are in use.
Checkpoint = tuple[Array, list[Array], list[Array]]


class Wavefront:
    """Lane `i` is row i, and lane `n + 1 + m - j` is column j, so both ascend along an anti-diagonal."""

    def __init__(self, team: Team, grid: Grid, depth: int) -> None:
        self.grid = grid
        n, m = grid.n, grid.m
        lanes = n + m + 2
        # A cell's position along its row is the number of its column's lane, and the other way round.
        # So these are by the crossing lane: the position (1 for 0, where no gap ends), and three gap costs.
        coordinate = np.concatenate((arange(n + 1), arange(m, -1, -1)))
        position = np.maximum(coordinate, 1)
        end = np.repeat([n, m], [n + 1, m + 1])
        spans = (position - 1, position), (0 * position, position), (position - 1, end)
        costs = [grid.gaps(start[::-1], stop[::-1], m + 1)[::-1].copy() for start, stop in spans]
        team.count(3 * lanes)
        self.coordinate, self.position, self.item = map(team.share, (coordinate, position, position - 1))
        self.last_step, self.from_zero, self.to_end = map(team.share, costs)
        # The lane's latest cell; its top decision's value; the bound on the rest; a row's diagonal predecessor.
        self.latest, self.top_value, self.bound, self.corner = team.full((4, lanes), np.inf, float)
        self.top_start, self.size = team.full(lanes, 0), team.full(lanes, 1)
        # Decisions from the oldest up: the value of each, its offer to the lane's last cell, and its position.
        self.values, self.finals = team.full((2, depth, lanes), np.inf, float)
        self.starts = team.full((depth, lanes), 0)

    def sweep(self, run: Run, diagonals: range, corner: tuple[int, int], moves: Moves | None) -> End:
        """Fill the cells of some anti-diagonals that can lead to `corner`. Returns the best where a path may end."""
        (n, m), end = corner, NO_END
        stripes = blocks(max(diagonals.start - m, 0), min(n + 1, diagonals.stop), STRIPE_ROWS)
        # Each stripe runs one job behind the one above it.
        for wave in range(diagonals.start, diagonals.stop + (len(stripes) - 1) * JOB_DIAGONALS, JOB_DIAGONALS):
            jobs = []
            for behind, (top, bottom) in enumerate(stripes):
                start = wave - behind * JOB_DIAGONALS
                if span := range(
                    max(start, top, diagonals.start), min(start + JOB_DIAGONALS, bottom + m, diagonals.stop)
                ):
                    jobs.append((self, moves, top, bottom, m, span))
            done = run.map(_sweep, jobs, 8 * JOB_DIAGONALS * min(n, m))
            run.advance(sum(cells for cells, _ in done))
            end = min([end, *(best for _, best in done)])
        return end

    def checkpoint(self, diagonal: int) -> Checkpoint:
        """The lanes that are under way before an anti-diagonal."""
        lanes = self._lanes(diagonal, min(diagonal - 1, self.grid.n), min(diagonal - 1, self.grid.m), under_way=True)
        slots = self._slots(lanes)
        return lanes, [each.take(lanes) for each in self._by_lane()], [each.take(slots) for each in self._by_slot()]

    def restore(self, checkpoint: Checkpoint, diagonal: int, corner: tuple[int, int]) -> None:
        """Go back to before an anti-diagonal, in the lanes that can lead to `corner`."""
        fresh = self._lanes(diagonal, *corner)
        for array, value in zip(self._by_lane(), (np.inf, np.inf, np.inf, np.inf, 0, 1), strict=True):
            array[fresh] = value
        self.values[:, fresh], self.finals[:, fresh], self.starts[:, fresh] = np.inf, np.inf, 0
        lanes, by_lane, by_slot = checkpoint
        for array, kept in zip(self._by_lane(), by_lane, strict=True):
            array[lanes] = kept
        slots = self._slots(lanes)
        for array, kept in zip(self._by_slot(), by_slot, strict=True):
            array.put(slots, kept)

    def _lanes(self, diagonal: int, row: int, column: int, under_way: bool = False) -> Array:
        """The lanes up to `row` and `column` that have cells from `diagonal` on: in that box, or else in the grid."""
        n, m = (self.grid.n, self.grid.m) if under_way else (row, column)
        rows, columns = arange(max(diagonal - m, 0), row + 1), arange(max(diagonal - n, 0), column + 1)
        return np.concatenate((rows, len(self.size) - 1 - columns))

    def _slots(self, lanes: Array) -> Array:
        sizes = self.size.take(lanes)
        slots: Array = spread(0 * sizes, sizes) * len(self.size) + lanes.repeat(sizes)
        return slots

    def _by_lane(self) -> list[Array]:
        return [self.latest, self.top_value, self.bound, self.corner, self.top_start, self.size]

    def _by_slot(self) -> list[Array]:
        return [self.values, self.finals, self.starts]

    def settle(self, team: Team, lanes: Array, rows: int, diagonal: int, challenges: Array) -> Array:
        """Search the whole stacks of `lanes`, of which the first `rows` are rows. Returns their best offers."""
        size, t = self.size.take(lanes), diagonal - self.coordinate.take(lanes)
        # A top that is not in its slot has replaced the whole stack.
        top_start = self.top_start.take(lanes)
        size[top_start != self.starts.take((size - 1) * len(self.size) + lanes)] = 1
        places = (size - 1) * len(self.size) + lanes
        self.starts.put(places, top_start)
        self.values.put(places, self.top_value.take(lanes))
        depth = int(size.max())
        slots, gaps = _SLOTS[:depth], self.grid.gaps
        offers = gaps(self.starts[:depth].take(lanes, 1), t, rows)
        offers += self.values[:depth].take(lanes, 1)
        offers[slots >= size] = np.inf
        top, best = offers.argmin(0), np.minimum.reduce(offers, 0)  # newer decisions than the best are dead
        # The latest cell enters if it wins now, and ends the decisions that it beats at the last cell too.
        enters, latest, start = challenges < best, self.latest.take(lanes), t - 1
        crossing = t.copy()
        crossing[:rows] = len(self.size) - 1 - t[:rows]
        final = latest + self.to_end.take(crossing)
        outlasting = np.add.reduce((self.finals[:depth].take(lanes, 1) <= final) & (slots <= top), 0)
        np.copyto(top, outlasting, where=enters)
        if depth == len(self.values) and top.max() == depth:
            raise Crowded
        offers[slots >= top] = np.inf
        self.bound[lanes] = np.minimum.reduce(offers, 0) - self.from_zero.take(crossing)
        self.size[lanes] = top + 1
        places = top * len(self.size) + lanes
        entering = enters.nonzero()[0]
        new = places.take(entering)
        self.values.put(new, latest.take(entering))
        self.finals.put(new, final.take(entering))
        self.starts.put(new, start.take(entering))
        self.top_value[lanes] = self.values.take(places)
        self.top_start[lanes] = self.starts.take(places)
        team.count(offers.size)
        return np.minimum(best, challenges)


_SLOTS = arange(1 << 10)[:, None]


def _sweep(
    team: Team, front: Wavefront, moves: Moves | None, top: int, bottom: int, last_column: int, diagonals: range
) -> tuple[int, End]:
    """Returns the number of cells, and the best of them where a path may end."""
    grid = front.grid
    latest, last_lane = front.latest, len(front.size) - 1
    top_values, top_starts, finals = front.top_value, front.top_start, front.finals[0]
    offers, challenges = np.empty((2, len(latest)))  # by lane: the top's offer, and the latest cell's
    cells, end, free_start, free_finish = 0, NO_END, bool(grid.start), bool(grid.finish)
    for diagonal in diagonals:
        start, stop = max(top, diagonal - last_column), min(bottom, diagonal + 1)
        shift, count = last_lane - diagonal, stop - start
        rows, columns = slice(start, stop), slice(start + shift, stop + shift)
        unsettled = []
        for lanes, crossing, insertions in ((rows, columns, count), (columns, rows, 0)):
            value, top_value, top_start, oldest = (
                latest[lanes],
                top_values[lanes],
                top_starts[lanes],
                finals[lanes],
            )
            final = value + front.to_end[crossing]
            replaces = final < oldest  # the oldest decision is the best one at the last cell
            np.minimum(oldest, final, out=oldest)
            np.putmask(top_value, replaces, value)
            np.putmask(top_start, replaces, front.item[crossing])
            gaps = grid.gaps(top_start, front.position[crossing], insertions)
            offer = np.add(gaps, top_value, offers[lanes])
            limit = np.add(front.bound[lanes], front.from_zero[crossing], gaps)
            np.minimum(limit, np.add(value, front.last_step[crossing], challenges[lanes]), out=limit)
            unsettled.append((limit < offer).nonzero()[0] + lanes.start)
        if len(chosen := np.concatenate(unsettled)):
            offers[chosen] = front.settle(team, chosen, len(unsettled[0]), diagonal, challenges.take(chosen))

        paired = front.corner[rows] + grid.pair_costs(front.item[rows], front.item[columns])
        front.corner[rows] = latest[columns]
        inserted, deleted, values = offers[rows], offers[columns], latest[rows]
        np.minimum(inserted, deleted, out=values)
        chosen = values[:0]
        if moves is not None:  # by arithmetic on masks, since choosing by a random mask mispredicts
            chosen = moves.table[(place := moves.offsets.item(diagonal - moves.first)) + start : place + stop]
            insertion = ~top_starts[rows].astype(chosen.dtype)
            chosen[:] = top_starts[columns]
            chosen -= insertion - 1
            chosen *= deleted <= inserted
            chosen += insertion
            chosen *= values < paired
        np.minimum(values, paired, out=values)
        if free_start or diagonal == 0:
            _start_afresh(grid, diagonal, start, values, chosen)
        if free_finish or diagonal == grid.n + grid.m:
            end = min(end, _best_finish(grid, diagonal, start, values))
        latest[columns] = values
        cells += count
    team.count(3 * cells, len(diagonals))
    return cells, end


def _start_afresh(grid: Grid, diagonal: int, top: int, values: Array, moves: Array) -> None:
    """`values` are an anti-diagonal's from row `top` on. `moves` are theirs, or none."""
    if Free.INNER in grid.start:
        if len(moves):
            moves += (grid.begin - moves) * (values >= 0)
        np.minimum(values, 0, out=values)
        return
    for row in (0, diagonal):
        if 0 <= row - top < len(values) and grid.start.allows(row, diagonal - row) and values[row - top] >= 0:
            values[row - top], moves[row - top : row - top + 1] = 0, grid.begin


def _best_finish(grid: Grid, diagonal: int, top: int, values: Array) -> End:
    if Free.INNER in grid.finish:
        rows = [top + int(values.argmin())]
    else:
        edges = (row for row in (diagonal - grid.m, grid.n) if 0 <= row - top < len(values))
        rows = [row for row in edges if grid.finish.allows(grid.n - row, grid.m - diagonal + row)]
    return min(((values.item(row - top), diagonal, row) for row in rows), default=NO_END)
