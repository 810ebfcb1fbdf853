"""The sweep of anti-diagonals for concave gaps, where each lane has a stack of decisions.

A step evaluates only the top of each stack, and replaces the stack if the latest cell beats all of it
for good. The rest is looked at when that cell merely beats the top, or when the top passes a lower
bound on the rest.

That bound stays valid because, for a concave cost, no decision ever gains on decision 0: an offer less
`cost(0, t)` never falls as `t` grows.

What a lane does, and counts, depends on that lane alone. So the rows may be cut into stripes to suit the workers.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.live import Crowded
from pardp.phases.ranges import blocks, spread
from pardp.problems.gap.grid import NO_END, End, Free, Grid, Moves
from pardp.runtime.team import Team

# A job is this many anti-diagonals of a stripe. A taller stripe leaves the cache, and a lower one is mostly overhead.
JOB_DIAGONALS = 32
MOST_ROWS = 4500
FEWEST_ROWS = 800
# Array elements that pass for each cell, roughly.
EFFORT_PER_CELL = 32

# Some lanes, what each holds, and the slots of their stacks that are in use.
Checkpoint = tuple[Array, list[Array], list[Array]]


class Wavefront:
    """Lane `i` is row i, and lane `n + 1 + m - j` is column j, so both ascend along an anti-diagonal."""

    def __init__(self, team: Team, grid: Grid, depth: int) -> None:
        self.grid, self.depth = grid, depth
        grid.share(team)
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
        # No cell of a lane costs more than a fresh start, or than one gap from the free border beside the lane.
        beside = np.repeat([Free.B in grid.start, Free.A in grid.start], [n + 1, m + 1])
        from_border = self.from_zero * (coordinate > 0) * (Free.INNER not in grid.start)
        self.ceiling = team.share(np.where(beside, from_border, np.inf))
        # The lane's latest cell; its top decision's value; the bound on the rest; a row's diagonal predecessor.
        self.latest, self.top_value, self.bound, self.corner = team.full((4, lanes), np.inf, float)
        self.top_start, self.size = team.full(lanes, 0), team.full(lanes, 1)
        # Slot `k * lanes + lane` has a lane's k-th oldest decision: its value, its offer to the last cell, its start.
        self.values, self.finals = team.full((2, lanes * depth), np.inf, float)
        self.starts = team.full(lanes * depth, 0)

    def sweep(self, run: Run, diagonals: range, corner: tuple[int, int], moves: Moves | None) -> End:
        """Fill the cells of some anti-diagonals that can lead to `corner`. Returns the best where a path may end."""
        (n, m), end = corner, NO_END
        first, stop = max(diagonals.start - m, 0), min(n + 1, diagonals.stop)
        size = EFFORT_PER_CELL * JOB_DIAGONALS * min(stop - first, m + 1)
        # An anti-diagonal meets `m + 1` rows at most, and those should hold a stripe for each worker.
        share = -(-min(stop - first, m + 1) // run.width(size))
        stripes = blocks(first, stop, min(max(share, FEWEST_ROWS), MOST_ROWS))
        # Each stripe runs one job behind the one above it.
        for wave in range(diagonals.start, diagonals.stop + (len(stripes) - 1) * JOB_DIAGONALS, JOB_DIAGONALS):
            jobs = []
            for behind, (top, bottom) in enumerate(stripes):
                start = wave - behind * JOB_DIAGONALS
                if span := range(
                    max(start, top, diagonals.start), min(start + JOB_DIAGONALS, bottom + m, diagonals.stop)
                ):
                    jobs.append((self, moves, top, bottom, m, span))
            done = run.map(_sweep, jobs, size) if jobs else []
            run.advance(sum(cells for cells, _ in done), rounds=0)
            end = min([end, *(best for _, best in done)])
        run.count(0, 2 * len(diagonals))  # the tops, and then the whole stacks
        run.advance(0, rounds=len(diagonals))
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
        self.values[fresh], self.finals[fresh], self.starts[fresh] = np.inf, np.inf, 0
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
        size, t, stride = self.size.take(lanes), diagonal - self.coordinate.take(lanes), len(self.size)
        # A top that is not in its slot has replaced the whole stack.
        top_start, top = self.top_start.take(lanes), (size - 1) * stride + lanes
        replaced = (top_start != self.starts.take(top)).nonzero()[0]
        size[replaced] = 1
        top[replaced] = bottom = lanes.take(replaced)
        self.starts[bottom], self.values[bottom] = top_start.take(replaced), self.top_value.take(bottom)
        # The stacks end to end: for each decision, its lane's place in `lanes`, its slot, and its offer.
        owners, ends = arange(len(lanes)).repeat(size), size.cumsum()
        slots = (top - (ends - 1) * stride).take(owners) + arange(0, len(owners) * stride, stride)
        offers = self.grid.gaps(self.starts.take(slots), t.take(owners), ends.item(rows - 1) if rows else 0)
        offers += self.values.take(slots)
        team.work += len(offers)
        best, rest = np.full(len(lanes), np.inf), np.full(len(lanes), np.inf)
        np.minimum.at(best, owners, offers)
        hits = (offers == best.take(owners)).nonzero()[0]
        np.minimum.at(top, owners.take(hits), slots.take(hits))  # newer decisions than the best are dead
        crossing = t.copy()
        crossing[:rows] = stride - 1 - t[:rows]
        # The latest cell enters if it wins now, and ends the decisions that it beats at the last cell too.
        entering, latest = (challenges < best).nonzero()[0], self.latest.take(lanes)
        final = latest + self.to_end.take(crossing)
        beaten = (self.finals.take(slots) > final.take(owners)).nonzero()[0]
        new = top + stride
        np.minimum.at(new, owners.take(beaten), slots.take(beaten))
        top[entering] = new = new.take(entering)
        self.values[new], self.finals[new] = latest.take(entering), final.take(entering)
        self.starts[new] = t.take(entering) - 1
        below = (slots < top.take(owners)).nonzero()[0]
        np.minimum.at(rest, owners.take(below), offers.take(below))
        self.bound[lanes] = rest - self.from_zero.take(crossing)
        self.top_value[lanes], self.top_start[lanes] = self.values.take(top), self.starts.take(top)
        self.size[lanes] = size = top // stride + 1
        if len(full := (size == self.depth).nonzero()[0]):
            self._prune(team, lanes.take(full), int(full.searchsorted(rows)), t.take(full))
        settled: Array = np.minimum(best, challenges)
        return settled

    def _prune(self, team: Team, lanes: Array, rows: int, t: Array) -> None:
        """Make room in full stacks. A decision is dead if the one above beats it until the one below catches up."""
        grid, pairs = self.grid, self.depth - 1
        slots = self._slots(lanes).reshape(len(lanes), -1)
        neighbours = np.stack((slots[:, :-1].ravel(), slots[:, 1:].ravel()))
        starts, values = self.starts.take(neighbours), self.values.take(neighbours)
        # For each pair of neighbours: the last position where the newer one wins, or `t`.
        until, end = t.repeat(pairs), np.where(lanes <= grid.n, grid.m, grid.n).repeat(pairs)
        for bit in reversed(range(max(grid.n, grid.m).bit_length())):
            probe = np.minimum(until + (1 << bit), end)
            older, newer = grid.gaps(starts, probe, rows * pairs) + values
            np.putmask(until, newer < older, probe)
            team.work += starts.size
        kept = np.ones(slots.shape, bool)
        kept[:, 1:-1] = np.diff(until.reshape(-1, pairs)) < 0
        self.size[lanes] = sizes = kept.sum(axis=1)
        if 4 * sizes.max() > 3 * self.depth:  # too little room to pay for the search
            raise Crowded
        for array in self._by_slot():
            array[self._slots(lanes)] = array.take(slots[kept])


def _sweep(
    team: Team, front: Wavefront, moves: Moves | None, top: int, bottom: int, last_column: int, diagonals: range
) -> tuple[int, End]:
    """Returns the number of cells, and the best of them where a path may end."""
    grid = front.grid
    latest, last_lane = front.latest, len(front.size) - 1
    top_values, top_starts, finals = front.top_value, front.top_start, front.finals
    offers, challenges = np.empty((2, len(latest)))  # by lane: the top's offer, and the latest cell's
    cells, end, free_start, free_finish = 0, NO_END, bool(grid.start), bool(grid.finish)
    for diagonal in diagonals:
        start, stop = max(top, diagonal - last_column), min(bottom, diagonal + 1)
        shift, count = last_lane - diagonal, stop - start
        rows, columns = slice(start, stop), slice(start + shift, stop + shift)
        unsettled = []
        for lanes, crossing, insertions in ((rows, columns, count), (columns, rows, 0)):
            value, top_value, top_start, oldest = (latest[lanes], top_values[lanes], top_starts[lanes], finals[lanes])
            final = value + front.to_end[crossing]
            challenge = np.add(value, front.last_step[crossing], challenges[lanes])
            if free_start:  # only `align` has one, and its gaps are cheapest at their shortest or at their longest
                useless = np.minimum(final, challenge) > front.ceiling[lanes]
                final[useless] = challenge[useless] = np.inf
            replaces = final < oldest  # the oldest decision is the best one at the last cell
            np.minimum(oldest, final, out=oldest)
            np.putmask(top_value, replaces, value)
            np.putmask(top_start, replaces, front.item[crossing])
            gaps = grid.gaps(top_start, front.position[crossing], insertions)
            offer = np.add(gaps, top_value, offers[lanes])
            limit = np.add(front.bound[lanes], front.from_zero[crossing], gaps)
            np.minimum(limit, challenge, out=limit)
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
    team.work += 3 * cells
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
