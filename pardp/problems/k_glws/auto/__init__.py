"""The routes of `method="auto"` for k-GLWS, which cuts `0..n` into exactly k segments at the least cost.

For a small k it runs the paper's layers ("layers"), whose work grows with k. For a large k and a convex cost, it tries
*Lagrangian relaxation* ("Lagrangian relaxation"): drop the rule of k segments, charge a *penalty* for each segment
instead, and search for the penalty under which the best path has k segments. Each *pass* of that search is one plain
GLWS. If the search fails, the layers run after all. Under a maximum length, they always do.

- `lagrangian.py`: the search, why it is exact, and the three ways in which it ends.
- `penalties.py`: which penalty to try next.
- `bracket.py`: a model of how the number of segments follows the penalty, and the windows between two paths.
"""

from collections.abc import Iterator

from pardp.core.rounds import Run
from pardp.problems.glws.table import ELEMENTS_PER_STATE
from pardp.problems.k_glws import cordon, sequential
from pardp.problems.k_glws.auto.lagrangian import LagrangianSearch
from pardp.problems.k_glws.paths import KGLWSProblem, KGLWSSolution, solve_by_layers

# A layer of fewer states than this is quicker in a plain loop than by NumPy calls.
SMALLEST_VECTOR_LAYER = 20
# A whole search takes about as long as this many layers.
LAYERS_PER_SEARCH = 40
# A search takes about this many passes. The scheduler decides from that whether to fork.
TYPICAL_PASSES = 8
# If float penalties add up to more than this many times the costs, their rounding could hide a better path.
MOST_PENALTY_RATIO = 1e4


def solve(run: Run, problem: KGLWSProblem) -> KGLWSSolution:
    is_convex = problem.shape == "convex"
    if is_convex and problem.layer_size < SMALLEST_VECTOR_LAYER:
        return sequential.solve(run, problem)
    if is_convex and problem.bounds is None and not problem.all_costs and problem.k > LAYERS_PER_SEARCH:
        solution = _by_lagrangian_relaxation(run, problem)
        if solution is not None:
            return solution
    return by_layers(run, problem)


def by_layers(run: Run, problem: KGLWSProblem) -> KGLWSSolution:
    """The rounds of the Cordon method, under the name of an automatic route."""

    def record(layer_sizes: Iterator[int]) -> None:
        run.route = "layers"
        for states in layer_sizes:
            run.advance(states)

    cordon.acquire_pool(run, problem)
    return solve_by_layers(run, problem, cordon.rounds_for(problem), record)


def _by_lagrangian_relaxation(run: Run, problem: KGLWSProblem) -> KGLWSSolution | None:
    """None if the penalties overflow or round too much, or if the search spends its budget."""
    run.acquire_pool(TYPICAL_PASSES * ELEMENTS_PER_STATE * problem.n)
    search = LagrangianSearch(run, problem)
    try:
        path = search.solve(search.guess_from_even_splits())
    except OverflowError:
        return None
    if path is None:
        return None
    if problem.cost.dtype.kind == "f" and abs(path.penalty) * problem.k > MOST_PENALTY_RATIO * path.magnitude:
        return None
    run.route = "Lagrangian relaxation"
    run.count(problem.k)
    # The costs are added from left to right, so that floats round as they would in the layers.
    totals = problem.cost(path.cuts[:-1], path.cuts[1:]).cumsum()
    return KGLWSSolution(totals[-1:], path.cuts)
