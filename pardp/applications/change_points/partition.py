"""The best paths for given penalties, each of which is a GLWS with a superadditive cost.

The cost of a segment is the sum of its costs in each column, each times a *scale*. A column takes the quick form of its
cost if the rounding of that form is negligible beside a lower bound on the optimum, and otherwise the local form.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.change_points.batch import Batch
from pardp.applications.change_points.dense import DenseSearch
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.models.mean import Column
from pardp.applications.change_points.options import ChangeOptions
from pardp.core.costs import Cost
from pardp.core.rounds import Run
from pardp.phases.tracing import trace_cuts
from pardp.problems.glws.api import solve
from pardp.problems.glws.surcharge import Surcharged
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import reachable_windows

# The quick cost may subtract numbers of up to this many times the optimum. It then rounds by about 1e-11 of the
# optimum, which leaves room for the errors of many segments within the promised 1e-9.
MOST_CANCELLATION = 1e5
# No series costs this much, so a greater penalty gives the same path. Sums of a few such penalties still fit a float.
GREATEST_PENALTY = 1e300
# Up to this length, trying every segment of the mean model is quicker than ruling most of them out. The limit is lower
# for a model whose cost takes more effort.
LONGEST_DENSE = 1500
# NumPy is slow on a short last axis. So series go side by side only if there is one for this many of their positions.
POSITIONS_PER_SERIES = 64


class Segmentation(NamedTuple):
    """The paths of a batch, and the problem for which they are the best. The last axis of each array is the series."""

    is_start: Array  # the exception, with an item for each row: it marks the rows that start a segment
    scales: Array  # of each column
    least_optimum: Array
    penalties: Array | None

    def of_series(self, layout: RowLayout, chosen: Array) -> "Segmentation":
        penalties = None if self.penalties is None else self.penalties[chosen]
        return Segmentation(
            self.is_start[layout.rows_of(chosen)], self.scales[:, chosen], self.least_optimum[chosen], penalties
        )

    def replace_some(self, layout: RowLayout, chosen: Array, others: "Segmentation") -> None:
        """Give the `chosen` series the solutions in `others`, which holds those series alone."""
        self.is_start[layout.rows_of(chosen)] = others.is_start
        for own, other in zip(self[1:], others[1:], strict=True):
            own[..., chosen] = other  # type: ignore[index]


class CostGroup(NamedTuple):
    """The `chosen` series of a batch, whose costs have the same form. `omitted` is what that leaves out of a path."""

    chosen: Array
    layout: RowLayout
    cost: PairFunction
    omitted: Array


class Partitioner:
    """Solves a batch of plain floats, as often as a search needs. It keeps its sums between solutions."""

    def __init__(self, run: Run, batch: Batch, options: ChangeOptions) -> None:
        self.run = run
        self.batch = batch
        self.options = options
        self.layout = batch.layout
        self.min_length = min(options.min_length, self.layout.longest)
        self.models = [
            options.model_type(
                Column(np.ascontiguousarray(values), self.layout, batch.weights, batch.times, options.min_length)
            )
            for values in batch.values.T
        ]
        self.is_dense = goes_densely(run.method, options, self.layout.longest)
        self._column_costs: dict[tuple[int, bool], PairFunction] = {}

    def of_series(self, chosen: Array) -> "Partitioner":
        return self if chosen.all() else self.of_rows(self.layout.rows_of(chosen))

    def of_rows(self, is_kept: Array) -> "Partitioner":
        return Partitioner(self.run, self.batch.of_rows(is_kept), self.options)

    def unscaled(self) -> Array:
        return np.ones((len(self.models), self.layout.count))

    def for_penalties(self, penalties: Array, scales: Array) -> Segmentation:
        layout, bounded = self.layout, np.minimum(penalties, GREATEST_PENALTY)
        # A path either pays the cost of a short run, or cuts it and pays a penalty, which may serve for two runs.
        least_optimum = layout.sums(np.minimum(self.least_costs(scales), layout.repeat(bounded / 2)))
        is_start = np.zeros(layout.size, bool)
        for chosen, part, cost, _ in self.cost_groups(scales, least_optimum):
            if self.is_dense:
                found = DenseSearch(self.run, part, cost, self.min_length).for_penalties(bounded[chosen])
                is_start[layout.rows_of(chosen)] = found
            else:
                is_start[LongSeries(self, cost).path_for(bounded.item())[:-1]] = True
        return Segmentation(is_start, scales, least_optimum, penalties)

    def least_costs(self, scales: Array) -> Array:
        if len(self.models) == 1:
            return self.models[0].least_costs()
        of_columns = zip(scales, self.models, strict=True)
        return np.asarray(sum(self.layout.repeat(scale) * model.least_costs() for scale, model in of_columns))

    def cost_groups(self, scales: Array, least_optimum: Array) -> Iterator[CostGroup]:
        """The series in groups, each with a cost that is accurate enough for optima of at least `least_optimum`."""
        magnitudes = np.array([model.magnitude for model in self.models])
        is_quick = scales * magnitudes / MOST_CANCELLATION <= least_optimum
        is_left = np.ones(self.layout.count, bool)
        while is_left.any():
            first = int(is_left.argmax())
            chosen = is_left & (is_quick == is_quick[:, first, None]).all(axis=0)
            if POSITIONS_PER_SERIES * np.count_nonzero(chosen) < self.layout.longest:
                chosen = arange(self.layout.count) == first
            is_left &= ~chosen
            yield self.of_series(chosen)._as_group(chosen, scales[:, chosen], is_quick[:, first].tolist())

    def _as_group(self, chosen: Array, scales: Array, is_quick: list[bool]) -> CostGroup:
        costs, omitted = [], np.zeros(self.layout.count)
        for column, model in enumerate(self.models):
            if (form := (column, is_quick[column])) not in self._column_costs:
                self._column_costs[form] = (model.quick_cost if is_quick[column] else model.local_cost)(self.run)
            costs.append(self._column_costs[form])
            if is_quick[column]:
                omitted += scales[column] * model.omitted

        def scaled_sum(j: Array, i: Array) -> Array:
            return np.asarray(sum(scale * cost(j, i) for scale, cost in zip(scales, costs, strict=True)))

        # A single column is never scaled.
        return CostGroup(chosen, self.layout, costs[0] if len(costs) == 1 else scaled_sum, omitted)


def goes_densely(method: str, options: ChangeOptions, length: int | Array) -> bool | Array:
    """Whether a series of this length is solved by `dense.py`. Any other series must be alone in its batch."""
    return (length**2 * options.model_type.effort <= LONGEST_DENSE**2) & (method == "auto")


class LongSeries:
    """A batch of one series under a given cost, for the solvers of GLWS. A path is its cuts, from 0 to n."""

    def __init__(self, partitioner: Partitioner, cost: PairFunction) -> None:
        self.run = partitioner.run
        self.n = partitioner.layout.size
        self.effort = partitioner.options.model_type.effort
        self.min_length = partitioner.min_length
        self.cost = cost
        self.windows, self.reachable = reachable_windows(self.run, self.n, self.min_length, None)

    def path_for(self, penalty: float) -> Array:
        table = self.solve(self.cost, penalty)
        path = trace_cuts(table.best, table.n, self.run)
        return path if self.reachable is None else self.reachable.take(path)

    def solve(self, cost: PairFunction, penalty: float) -> Table:
        """The solved table. Its states are the `reachable` positions, and each segment pays the penalty."""
        table = Table(self.run, self.windows, Surcharged(as_cost(cost, self.reachable), float(penalty)))
        self.run.expect(table.n)
        solve(self.run, table, "superadditive")
        return table


def as_cost(function: PairFunction, positions: Array | None) -> Cost:
    """A model's cost for the solvers, whose states stand for the `positions`, from 0 to n."""
    cost = Cost("the model's cost", function, positions, advice="rescale the values", trusted=True)
    cost.probe(np.array([0]), np.array([1]))
    return cost
