"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any, Literal

from pardp._types import Array, Method, PairFunction
from pardp.core import checks
from pardp.core.costs import Cost
from pardp.core.misreading import confirm_in_parts, confirm_reading, solved_again_if_misread
from pardp.core.rounds import Run
from pardp.core.wrap_around import check_wrap_around
from pardp.problems.dag import auto, cordon, inputs, sequential
from pardp.problems.dag.graph import Graph
from pardp.problems.dag.result import DAGResult


@solved_again_if_misread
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
    """Solve a dynamic program that is given as a directed acyclic graph (DAG).

    Each state gets the best of its initial value and the offers of the edges into it. Edge ``e`` offers
    ``values[sources[e]] + weights[e]`` to the state ``targets[e]``. Shortest and longest paths are special cases.

    Parameters
    ----------
    initial : array_like
        The initial value of each state. An infinity, or either extreme of int64, means that the state has no value
        yet. Such a state makes no offers until it gets one.
    sources, targets : array_like of int
        The two states of each edge. The edges must form no cycle, but the states may be numbered in any order.
    weights : array_like, optional
        The finite weight of each edge. Without ``weights`` or ``relax``, every edge weighs 1.
    relax : callable, optional
        In place of ``weights``, a function ``relax(source_values, edges)`` that returns the offers of some edges. It
        gets two arrays: the values of the edges' sources, and the edges' numbers.
    objective : {"min", "max"}, default "min"
        Whether the least or the greatest value is the best.
    method : {"auto", "cordon", "sequential"}, default "auto"
        The algorithm. "auto" chooses the fastest exact one for the input, "cordon" is the paper's parallel
        algorithm, and "sequential" is the textbook algorithm in plain Python.
    workers : int, optional
        The most processes to use, the caller included. By default, a large call uses every usable core. The
        number of workers changes neither the result nor the counters.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    DAGResult
        The value and the best edge of each state.

    Raises
    ------
    TypeError
        If an argument does not hold numbers, or a state's number is not an integer.
    ValueError
        If the edges form a cycle or name a state that does not exist, if the arrays differ in length, if a weight or
        an offer is not finite, or if both ``weights`` and ``relax`` are given.
    OverflowError
        If an integer offer does not fit int64.
    TooLargeError
        If the job needs more memory than the process may use.

    Notes
    -----
    Every method makes one offer for each edge, and ``stats.work`` counts the offers.

    The *effective depth* is the greatest number of best-decision edges on any path of the graph. The Cordon method
    takes that many rounds, plus one: its first round finalizes the states whose initial values stand. The other
    solvers do not count a round for such boundary states, so they report one round fewer for the same graph. The
    Cordon method also takes a step for each edge of the longest path.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 2.3.

    Examples
    --------
    >>> import numpy as np
    >>> import pardp
    >>> result = pardp.solve_dag([0, np.inf, np.inf], sources=[0, 0, 1], targets=[1, 2, 2], weights=[1, 5, 2])
    >>> result.values.tolist(), result.path(2).tolist()
    ([0.0, 1.0, 3.0], [0, 1, 2])
    """
    checks.choice("objective", objective, "min", "max")
    with Run(method, workers, progress) as run:
        graph = inputs.read_graph(run, initial, sources, targets, weights, relax, minimizing=objective == "min")
        run.expect(len(graph.values))
        if method == "cordon":
            run.cordon(cordon.rounds(run, graph))
        elif method == "sequential":
            sequential.relax_in_order(run, graph, graph.states_without_predecessors(run))
        else:
            auto.solve(run, graph)
        graph.refuse_cycle()
        best_edges, predecessors = graph.decisions(run)
        if graph.relax is not None:
            _check_relax(graph, graph.relax, best_edges)
        return DAGResult(run.keep(graph.values), best_edges, run.stats(), predecessors)


def _check_relax(graph: Graph, relax: Cost, best_edges: Array) -> None:
    """Check that no integer wraps around on the best edges, and that those edges reproduce the values."""
    has_edge = best_edges >= 0
    edges = best_edges[has_edge]
    source_values = graph.values[graph.sources[edges]]
    check_wrap_around(relax, source_values, edges, len(graph.sources))
    confirm_reading(relax, source_values, edges, graph.values[has_edge])
    offering = (graph.values != graph.no_value)[graph.sources].nonzero()[0]
    confirm_in_parts(relax, graph.values[graph.sources[offering]], offering)
