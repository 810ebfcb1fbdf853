"""Dynamic programming on an explicit DAG: the Cordon framework itself."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import INT_MAX, INT_MIN, Array, Method, PairFunction, public
from pardp.core import checks
from pardp.core.costs import FLOAT, INT, Cost, settle_dtype
from pardp.core.rounds import Run
from pardp.phases.ranges import trace
from pardp.problems.dag import auto, cordon, sequential
from pardp.problems.dag.graph import Graph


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
        graph = _graph(run, initial, sources, targets, weights, relax, objective == "min")
        start = graph.values.copy()
        run.expect(len(start))
        if method == "cordon":
            run.cordon(cordon.rounds(run, graph))
        elif method == "sequential":
            sequential.topological(run, graph, (graph.waiting == 0).nonzero()[0])
        else:
            auto.waves(run, graph)
        graph.refuse_cycle()
        decisions = graph.decisions(run, start)
        stands = decisions == len(graph.sources)
        decisions[stands] = -1
        before = decisions.copy() if stands.all() else np.where(stands, -1, graph.sources.take(decisions))
        return DAGResult(run.keep(graph.values), decisions, run.stats(), before)


def _graph(run: Run, initial: Any, sources: Any, targets: Any, weights: Any, relax: Any, minimizing: bool) -> Graph:
    initial = checks.ordered("initial", initial)
    values = checks.numbers("initial", initial)
    checks.refuse("initial", values, values != values, "use an infinity for a state with no value yet")
    absent = np.isinf(values) if values.dtype.kind == "f" else (values == INT_MAX) | (values == INT_MIN)
    sources, targets = checks.integers("sources", sources), checks.integers("targets", targets)
    if weights is not None and relax is not None:
        raise ValueError("give weights or relax, not both")
    weights = np.ones(len(sources), np.int64) if weights is None else checks.numbers("weights", weights)
    checks.refuse("weights", weights, ~np.isfinite(weights), "weights must be finite, so leave that edge out")
    for name, array in (("sources", sources), ("targets", targets), ("weights", weights)):
        if len(array) != len(sources):
            raise ValueError(
                f"{name} has {len(array)} entries, but sources has {len(sources)}: each needs one entry per edge"
            )
        if name != "weights":
            checks.refuse(name, array, (array < 0) | (array >= len(values)), f"there are {len(values)} states")
    values = np.where(absent, 0, values)
    if values.dtype.kind == "f" and weights.dtype.kind == "i" and isinstance(initial, list | tuple):
        # Integers are floats here only to stand beside an infinity. That must not round their sums.
        known = [0 if missing else value for value, missing in zip(initial, absent.tolist(), strict=True)]
        if np.abs(values).max() + np.abs(weights.astype(float)).sum() > 2**53:
            values = checks.numbers("initial", known)

    probed = [INT if each.dtype.kind == "i" else FLOAT for each in (values, weights)]
    offer = None if relax is None else Cost("relax", relax, advice="leave that edge out")
    if offer is not None and len(live := (~absent[sources]).nonzero()[0][:1]):
        probed.append(offer.probe(values[sources[live]], live))
        run.work += 2
    dtype = settle_dtype([] if offer is None else [offer], probed)
    nothing = (INT_MAX if minimizing else INT_MIN) if dtype.kind == "i" else (np.inf if minimizing else -np.inf)
    values = values.astype(dtype)
    values[absent] = nothing
    if run.method != "sequential":
        run.enlist(4 * len(sources))
    return Graph(run, values, nothing, sources, targets, weights.astype(dtype, copy=False), offer)
