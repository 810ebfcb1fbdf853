"""The automatic route for concave gaps: a sweep of anti-diagonals.

An anti-diagonal holds one cell of each row and each column, so all their stacks advance in lockstep.
A step evaluates only the top of each stack, and replaces the stack if the latest cell beats all of it
for good. The rest is looked at when that cell merely beats the top, or when the top passes a lower
bound on the rest.

That bound stays valid because, for a concave cost, no decision ever gains on decision 0: an offer less
`cost(0, t)` never falls as `t` grows.
"""

from contextlib import suppress

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks
from pardp.problems.gap import sequential
from pardp.problems.gap.grid import BeyondFloats, End, Grid, Moves
from pardp.runtime.team import Team

# A job is this many anti-diagonals of a stripe of at most this many rows.
STRIPE_ROWS = 4500
JOB_DIAGONALS = 256
# An anti-diagonal costs as much as about this many cells of the plain loop.
CELLS_PER_DIAGONAL = 100
# Room for live decisions in each lane, tried in turn. With more, the plain loop is as quick.
STACK_DEPTHS = (32, 160)


def solve(run: Run, grid: Grid) -> tuple[Moves, End]:
    if grid.shape == "concave" and grid.n * grid.m > CELLS_PER_DIAGONAL * (grid.n + grid.m):
        run.enlist(8 * grid.cells if grid.n >= STRIPE_ROWS else 0)
        run.route, moves = "wavefront", Moves(run, grid)
        with suppress(BeyondFloats):
            for depth in STACK_DEPTHS:
                with suppress(StackFull):
                    return moves, Wavefront(run, grid, moves, depth).solve(run)
        del moves
    return sequential.solve(run, grid)


class StackFull(Exception):
    """A lane has more live decisions than there is room for."""


class Wavefront:
    """Lane `i` is row i, and lane `n + 1 + m - j` is column j, so both ascend along an anti-diagonal."""

    def __init__(self, team: Team, grid: Grid, moves: Moves, depth: int) -> None:
        self.grid, self.moves = grid, moves
        n, m = grid.n, grid.m
        lanes = n + m + 2
        # A cell's position along its row is the number of its column's lane, and the other way round.
        # So these are by the crossing lane: the position (1 for 0, where no gap ends), and three gap costs.
        coordinate = np.concatenate((np.arange(n + 1), np.arange(m, -1, -1)))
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

    def solve(self, run: Run) -> End:
        grid, end = self.grid, (0.0, 0, 0)
        stripes, diagonals = blocks(0, grid.n + 1, STRIPE_ROWS), grid.n + grid.m + 1
        # Each stripe runs one job behind the one above it.
        for wave in range(0, diagonals + (len(stripes) - 1) * JOB_DIAGONALS, JOB_DIAGONALS):
            jobs = []
            for behind, (top, bottom) in enumerate(stripes):
                start = wave - behind * JOB_DIAGONALS
                if span := range(max(start, top), min(start + JOB_DIAGONALS, bottom + grid.m)):
                    jobs.append((self, top, bottom, span))
            done = run.map(_sweep, jobs, 8 * JOB_DIAGONALS * grid.n)
            run.advance(sum(cells for cells, _ in done))
            end = min([end, *(best for _, best in done)])
        return end if grid.local else (self.latest.item(grid.n), diagonals - 1, grid.n)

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
            raise StackFull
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


_SLOTS = np.arange(1 << 10)[:, None]


def _sweep(team: Team, front: Wavefront, top: int, bottom: int, diagonals: range) -> tuple[int, End]:
    """Returns the number of cells, and the best of them in local mode."""
    grid, table, offsets = front.grid, front.moves.table, front.moves.offsets
    latest, last_lane = front.latest, len(front.size) - 1
    top_values, top_starts, finals = front.top_value, front.top_start, front.finals[0]
    offers, challenges = np.empty((2, len(latest)))  # by lane: the top's offer, and the latest cell's
    cells, end = 0, (0.0, 0, 0)
    for diagonal in diagonals:
        start, stop = max(top, diagonal - grid.m), min(bottom, diagonal + 1)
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
        # Arithmetic on masks, since choosing by a random mask mispredicts.
        moves = table[(place := offsets.item(diagonal)) + start : place + stop]
        insertion = ~top_starts[rows].astype(moves.dtype)
        moves[:] = top_starts[columns]
        moves -= insertion - 1
        moves *= deleted <= inserted
        moves += insertion
        moves *= values < paired
        np.minimum(values, paired, out=values)
        if grid.local or diagonal == 0:
            moves += (grid.begin - moves) * (values >= 0)
            np.minimum(values, 0, out=values)
            place = int(values.argmin())
            end = min(end, (values.item(place), diagonal, start + place))
        latest[columns] = values
        cells += count
    team.count(3 * cells, len(diagonals))
    return cells, end
