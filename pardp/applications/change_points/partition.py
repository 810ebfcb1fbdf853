"""The best path for a given penalty, which is a GLWS with a superadditive cost.

The cost of a segment is the weighted sum of its costs in each column. Each column takes the quick form of its cost if
the rounding of that form is negligible beside a lower bound on the optimum, and otherwise the local form.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, PairFunction
from pardp.applications.change_points.models import MeanModel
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


class Segmentation(NamedTuple):
    """The cuts from 0 to n, and the cost and the penalty for which they are the best. Each column has a weight."""

    path: Array
    cost: PairFunction
    weights: Array
    penalty: float | None


class Partitioner:
    """Solves one series, as often as a search needs. It keeps the sums of each column between solutions."""

    def __init__(self, run: Run, models: list[MeanModel], min_length: int) -> None:
        self.run = run
        self.models = models
        self.min_length = min_length
        self.n = len(models[0].values)
        self.windows, self.reachable = reachable_windows(run, self.n, min_length, None)
        self._column_costs: dict[tuple[int, bool], PairFunction] = {}

    def for_penalty(self, penalty: float, weights: Array) -> Segmentation:
        # A path either pays the cost of a short run, or cuts it and pays a penalty.
        cost = self.cost(weights, float(np.minimum(self.least_costs(weights), penalty).sum()))
        return Segmentation(self.path_of(self.solve(cost, penalty)), cost, weights, penalty)

    def least_costs(self, weights: Array) -> Array:
        return np.asarray(sum(weight * model.least_costs() for weight, model in zip(weights, self.models, strict=True)))

    def cost(self, weights: Array, least_optimum: float) -> PairFunction:
        """The cost of a segment, accurate enough for a problem whose optimum is at least `least_optimum`."""
        weighted = []
        for column, (weight, model) in enumerate(zip(weights.tolist(), self.models, strict=True)):
            is_quick = weight * model.magnitude <= MOST_CANCELLATION * least_optimum
            if (column, is_quick) not in self._column_costs:
                self._column_costs[column, is_quick] = (model.quick_cost if is_quick else model.local_cost)(self.run)
            weighted.append((weight, self._column_costs[column, is_quick]))
        if weights.tolist() == [1]:
            return weighted[0][1]
        return lambda j, i: sum(weight * cost(j, i) for weight, cost in weighted)

    def solve(self, cost: PairFunction, penalty: float) -> Table:
        """The solved table. Its states are the `reachable` positions, and each segment pays the penalty."""
        table = Table(self.run, self.windows, Surcharged(as_cost(cost, self.reachable), float(penalty)))
        self.run.expect(table.n)
        solve(self.run, table, "superadditive")
        return table

    def path_of(self, table: Table) -> Array:
        path = trace_cuts(table.best, table.n, self.run)
        return path if self.reachable is None else self.reachable.take(path)


def as_cost(function: PairFunction, positions: Array | None) -> Cost:
    """A model's cost for the solvers, whose states stand for the `positions`, from 0 to n."""
    cost = Cost("the model's cost", function, positions, advice="rescale the values", trusted=True)
    cost.probe(np.array([0]), np.array([1]))
    return cost
