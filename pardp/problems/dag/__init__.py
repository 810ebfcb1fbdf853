"""Dynamic programming on an explicit DAG: the Cordon framework itself."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import INT_MAX, Array, Method, PairFunction, public
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.phases.tracing import trace
from pardp.problems.dag import auto, cordon, inputs, sequential


@public
@dataclass(frozen=True, eq=False, repr=False)
class DAGResult(Result):
    """The answer of `solve_dag`.

    Attributes:
        values: Each state's best value. One that has none holds an infinity, or int64's extreme.
        decisions: Each state's lowest-numbered best edge; -1 where the initial value stands.
    """

    values: Array
    decisions: Array = field(repr=False)
    stats: Stats
    _before: Array = field(repr=False)

    def path(self, state: int) -> Array:
        """The states that lead to `state`, from one whose initial value stands, to `state` itself."""
        state = checks.index("state", state, len(self.values))
        if abs(self.values[state].item()) >= (INT_MAX if self.values.dtype.kind == "i" else np.inf):
            raise ValueError(f"state {state} cannot be reached, so no path leads to it")
        return trace(self._before, state)


def solve_dag(
    initial: Any,
    sources: Any,
    targets: Any,
    weights: Any = None,
    *,
    relax: PairFunction | None = None,
    objective: Literal["min", "max"] = "min",
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> DAGResult:
    """Give each state the best of its initial value and the offers of the edges into it.

    Edge `e` offers `values[sources[e]] + weights[e]` to `targets[e]`, or `relax(source_values, e)`.
    With neither, every edge weighs 1. In `initial`, an infinity or int64's extreme means no value yet.

    Constraints: the edges form no cycle. States come in any order.

    Complexity: one offer for each edge, which is the unit of work. The Cordon method takes as many
    rounds as the effective depth, plus one.

    >>> result = solve_dag([0, np.inf, np.inf], [0, 0, 1], [1, 2, 2], [1, 5, 2])
    >>> result.values.tolist(), result.path(2).tolist()
    ([0.0, 1.0, 3.0], [0, 1, 2])
    """
    checks.choice("objective", objective, "min", "max")
    with Run(method, workers, progress) as run:
        graph = inputs.read_graph(run, initial, sources, targets, weights, relax, objective == "min")
        run.expect(len(graph.values))
        if method == "cordon":
            run.cordon(cordon.rounds(run, graph))
        elif method == "sequential":
            sequential.topological(run, graph, graph.first_states(run))
        else:
            auto.waves(run, graph)
        graph.refuse_cycle()
        decisions, before = graph.decisions(run)
        return DAGResult(run.keep(graph.values), decisions, run.stats(), before)
