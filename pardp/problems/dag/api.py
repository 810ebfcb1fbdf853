"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any, Literal

from pardp._types import Method, PairFunction
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.problems.dag import auto, cordon, inputs, sequential
from pardp.problems.dag.result import DAGResult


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

    >>> import numpy as np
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
