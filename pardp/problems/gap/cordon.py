"""The paper's GAP algorithm. The final cells form a staircase, and so does each round's cordon."""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array, infinity
from pardp.core.costs import Cost, add
from pardp.core.rounds import Run
from pardp.phases.envelopes import Envelopes
from pardp.phases.ranges import run_starts, spread
from pardp.phases.scan import prefix_min
from pardp.phases.sorting import stable_order
from pardp.phases.triangle import improved_from_within
from pardp.problems.gap.grid import PAIR, End, Grid, Moves
from pardp.runtime.team import Team

# The table, the best-decision structures, and a frontier that may be nearly the whole grid.
BYTES_PER_CELL = 240


def solve(run: Run, grid: Grid) -> tuple[Moves, End]:
    run.enlist(8 * grid.cells)
    staircase = Staircase(run, grid, Moves(run, grid))
    run.cordon(staircase.rounds(run))
    return staircase.moves, staircase.end()


class Direction:
    """The best-decision structures of all the rows, or of all the columns: `values[lane, position]`."""

    def __init__(self, team: Team, values: Array, cost: Cost, shape: str) -> None:
        self.values, self.cost, self.shape = values, cost, shape
        self.decisions = Envelopes(team, len(values), values.shape[1], shape)

    def entries(self, columns: Array, keys: Array) -> Array:
        lanes, start = np.divmod(columns, self.decisions.stride)
        return add(
            self.values[lanes, start],
            self.cost(start, self.decisions.positions(keys % self.decisions.stride)),
        )

    def best(self, team: Team, lanes: Array, positions: Array) -> tuple[Array, Array]:
        """The best gap into each cell from a final one, and where it starts."""
        offers, starts = (
            np.full(len(lanes), infinity(self.values.dtype), self.values.dtype),
            np.zeros_like(lanes),
        )
        if len(held := self.decisions.sizes[lanes].nonzero()[0]):
            keys = self.decisions.keys(lanes[held], positions[held])
            columns = self.decisions.best(team, keys)
            offers[held], starts[held] = self.entries(columns, keys), columns % self.decisions.stride
            team.count(len(held))
        return offers, starts

    def improved(self, team: Team, lanes: Array, positions: Array) -> Array:
        """Which of these tentative cells, in order of lane and position, another one improves by a gap."""
        values = self.values[lanes, positions]

        def entries(earlier: Array, later: Array) -> Array:
            return add(values[earlier], self.cost(positions[earlier], positions[later]))

        sizes = np.diff(run_starts(lanes).nonzero()[0], append=len(lanes))
        return improved_from_within(team, entries, values, sizes, self.shape)

    def finalize(self, team: Team, lanes: Array, positions: Array) -> None:
        first = run_starts(lanes).nonzero()[0]
        last = np.append(first[1:], len(lanes)) - 1
        self.decisions.insert(team, self.entries, lanes[first], positions[first], positions[last])


class Staircase:
    """Every round looks at a cell of each row, so the rows are the shorter side: the grid may be flipped."""

    def __init__(self, team: Team, grid: Grid, moves: Moves) -> None:
        self.grid, self.moves, self.flipped = grid, moves, grid.n > grid.m
        self.table = team.empty((grid.n + 1, grid.m + 1), grid.dtype)
        self.values = self.table.T if self.flipped else self.table
        self.insertions = Direction(team, self.table, grid.insert, grid.shape)
        self.deletions = Direction(team, self.table.T, grid.delete, grid.shape)
        self.rows, self.columns = (self.insertions, self.deletions)[:: -1 if self.flipped else 1]
        self.done = np.zeros(len(self.values), np.int64)  # final cells in each row

    def rounds(self, team: Team) -> Iterator[int]:
        origin = np.zeros(1, np.int64)
        self.values[0, 0] = 0
        self.moves.store(origin, origin, self.grid.begin)
        self._finalize(team, np.append(1, self.done[1:]))
        while self.done[-1] < self.values.shape[1]:
            yield self._finalize(team, self._find_cordon(team))

    def end(self) -> End:
        i, j = (self.table == self.table.min()).nonzero() if self.grid.local else ([self.grid.n], [self.grid.m])
        place = int(np.add(i, j).argmin())
        return self.table.item(i[place], j[place]), int(i[place] + j[place]), int(i[place])

    def _cells(self, start: Array, stop: Array) -> tuple[Array, Array]:
        sizes = np.maximum(stop - start, 0)
        return np.arange(len(sizes)).repeat(sizes), spread(start, sizes)

    def _find_cordon(self, team: Team) -> Array:
        """Prefix doubling, in all the rows at once. A sentinel blocks everything below it and to its right."""
        cordon, seen, reach = np.full(len(self.done), self.values.shape[1]), self.done, 1
        while (seen < cordon).any():
            i, j = self._cells(seen, seen := np.minimum(self.done + reach, cordon))
            # Every cell has a value in the end, so one that has none yet is blocked.
            cordon = self._blocked(team, cordon, i, j, self._relax(team, i, j) == infinity(self.grid.dtype))
            i, j = self._cells(self.done, np.minimum(seen, cordon))
            sentinels = self.rows.improved(team, i, j)
            order = stable_order(j)
            sentinels[order] |= self.columns.improved(team, j[order], i[order])
            inner = ((i > 0) & (j > self.done[i - 1])).nonzero()[0]
            sentinels[inner] |= self._paired(team, i[inner], j[inner]) < self.values[i[inner], j[inner]]
            cordon, reach = self._blocked(team, cordon, i, j, sentinels), 2 * reach
        return cordon

    def _blocked(self, team: Team, cordon: Array, i: Array, j: Array, sentinels: Array) -> Array:
        np.minimum.at(cordon, i[sentinels], j[sentinels])
        return prefix_min(team, cordon)

    def _paired(self, team: Team, i: Array, j: Array) -> Array:
        before: Array = self.values[i - 1, j - 1]
        if len(i) == 0:
            return before
        team.count(len(i))
        allowed, costs = self.grid.pairs(*(j - 1, i - 1) if self.flipped else (i - 1, j - 1))
        return add(before, costs) if allowed is None else np.where(allowed, before, infinity(before.dtype))

    def _relax(self, team: Team, i: Array, j: Array) -> Array:
        """Give cells their best value and move over the final cells."""
        a_index, b_index = (j, i) if self.flipped else (i, j)
        values, starts = self.insertions.best(team, a_index, b_index)
        deleted, rows = self.deletions.best(team, b_index, a_index)
        moves, values = np.where(deleted <= values, rows + 1, ~starts), np.minimum(values, deleted)
        inner = ((i > 0) & (j > 0) & (j <= self.done[i - 1])).nonzero()[0]
        paired = self._paired(team, i[inner], j[inner])
        wins = paired <= values[inner]
        values[inner[wins]], moves[inner[wins]] = paired[wins], PAIR
        if self.grid.local:
            moves[values >= 0] = self.grid.begin
            values = np.minimum(values, 0)
        self.values[i, j] = values
        self.moves.store(a_index, b_index, moves)
        return values

    def _finalize(self, team: Team, cordon: Array) -> int:
        i, j = self._cells(self.done, cordon)
        self.rows.finalize(team, i, j)
        order = stable_order(j)
        self.columns.finalize(team, j[order], i[order])
        self.done = cordon
        return len(i)
