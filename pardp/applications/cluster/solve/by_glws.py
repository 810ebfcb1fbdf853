"""The optimal cuts of weighted points, found by giving the cost of a class to k-GLWS or GLWS.

The Cordon and sequential methods always come here, and the automatic method does whenever pruning does not apply. For a
given k it uses Lagrangian relaxation or the layers of k-GLWS, and for a penalty it uses GLWS.

Those solvers are exact for the costs that they are given, so the only danger is rounding. The quick costs, from prefix
sums, are accepted only if their error bound is small beside the cost of the answer. Otherwise the problem is solved
with costs that never subtract.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, PairFunction
from pardp.applications.cluster import routes
from pardp.applications.cluster.limits import EPSILON, TOLERANCE
from pardp.applications.cluster.solve.line.class_costs import BandCost, PrefixCost
from pardp.applications.cluster.solve.line.halves import HalvesCost
from pardp.applications.cluster.solve.line.points import Points
from pardp.applications.cluster.solve.line.smooth import SmoothEstimate, SmoothModel, estimate_under_penalty
from pardp.applications.cluster.solve.line.sums import segment_sums
from pardp.core.costs import Cost
from pardp.core.rounds import Run
from pardp.phases.blockwise import gather
from pardp.phases.tracing import trace_cuts
from pardp.problems.glws import api as glws
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import reachable_windows
from pardp.problems.k_glws import api as k_glws
from pardp.problems.k_glws.auto.lagrangian import LagrangianSearch
from pardp.problems.k_glws.auto.penalties import CostTraits, FirstGuess
from pardp.problems.k_glws.paths import KGLWSProblem

# Up to this `min_size`, a table of every possible class is smaller than `HalvesCost` would be.
WIDEST_BAND = 48
# The penalty is first estimated on a coarse grid, with about this many possible cuts for each class.
COARSE_CUTS = 48
# Such a grid is worth solving only if it has this many times fewer cuts than the points, and more than the classes.
COARSENING = 4
# A cost may be this many times the optimum before its rounding could change a choice.
MOST_COST_RATIO = 1e3


def _as_cost(class_cost: PairFunction, labels: Array | None = None) -> Cost:
    return Cost("cost", class_cost, labels, python_numbers=True)


def with_k_classes(run: Run, points: Points, k: int, min_size: int) -> Array:
    """The k + 1 cuts of the best k classes."""
    model = SmoothModel(run, points, k)

    def solve(class_cost: PairFunction) -> Array:
        problem = KGLWSProblem(_as_cost(class_cost), len(points), k, min_size)
        if routes.tries_lagrangian_relaxation(run.method, k):
            cuts = _by_lagrangian_relaxation(run, problem, class_cost, model)
            if cuts is not None:
                return cuts
        return k_glws.solve(run, problem).path

    return _solve_precisely(run, points, solve, SmoothEstimate(k, model.cost), penalty=0.0)


def _by_lagrangian_relaxation(
    run: Run, problem: KGLWSProblem, class_cost: PairFunction, model: SmoothModel
) -> Array | None:
    """The cuts, or None if the search spends its budget or rounding prevents its proof."""
    n, k, min_size = problem.n, problem.k, problem.min_length
    traits = CostTraits(model.power, splits_freely=True)
    penalty = model.power * model.cost / k or 1.0  # what the k-th class saves on smooth data

    # The cuts of the grid are `min_size` apart, so the coarse problem needs no minimum length.
    cells = min(COARSE_CUTS * k, n // (COARSENING * min_size) + 2)
    grid = np.unique(model.grid(cells) // min_size) * min_size
    grid[-1] = n
    if len(grid) > COARSENING * k:
        coarse = KGLWSProblem(_as_cost(lambda j, i: class_cost(grid[j], grid[i])), len(grid) - 1, k, 1)
        penalty = LagrangianSearch(run, coarse, traits).estimate_penalty(penalty)

    # If `min_size` leaves little room, more classes can cost more, and the penalty must be negative. A first pass
    # without a penalty shows which sign it needs.
    is_crowded = min_size > 1 and k * (2 * min_size - 1) > n
    path = LagrangianSearch(run, problem, traits).solve(FirstGuess(0.0 if is_crowded else penalty, penalty))
    run.route = "Lagrangian relaxation"
    if path is None:
        return None
    # A negative penalty can be far larger than the costs. Each of k choices then rounds at the size of k penalties.
    rounding = EPSILON * k * k * -path.penalty
    return None if 0 < TOLERANCE * path.magnitude < rounding else path.cuts


def with_penalty(run: Run, points: Points, penalty: float, min_size: int) -> Array:
    """The cuts of the best classes, when each class costs `penalty` more."""
    n = len(points)
    max_size = 2 * min_size - 1 if penalty == 0 else None  # without a penalty, a larger class splits at no loss

    def solve(class_cost: PairFunction) -> Array:
        def penalized(j: Any, i: Any) -> Any:
            return class_cost(j, i) + penalty

        windows, reachable = reachable_windows(run, n, min_size, max_size)
        labels = None if isinstance(class_cost, BandCost) else reachable  # a band takes the renumbered states itself
        table = Table(run, windows, _as_cost(penalized if penalty else class_cost, labels), 0.0)
        run.expect(table.n)
        glws.solve(run, table)
        path = trace_cuts(table.best, table.n, run)
        return path if reachable is None else run.keep(gather(run, reachable, path))

    if penalty == 0 and 1 < min_size <= WIDEST_BAND:
        return solve(BandCost(run, points, min_size))
    return _solve_precisely(run, points, solve, estimate_under_penalty(run, points, penalty, n // min_size), penalty)


def _solve_precisely(
    run: Run, points: Points, solve: Callable[[PairFunction], Array], estimate: SmoothEstimate, penalty: float
) -> Array:
    """Solve with prefix sums if their rounding provably cannot matter, and otherwise with `HalvesCost`."""
    quick = PrefixCost(run, points)
    # The estimate only saves an attempt that would fail. It is lowered, since classes of few points cost much less.
    low_estimate = estimate.cost * (1 - estimate.classes / len(points)) ** 2
    if quick.error(estimate.classes) <= TOLERANCE * low_estimate:
        cuts = solve(quick)
        classes = len(cuts) - 1
        total = float(quick(cuts[:-1], cuts[1:]).sum()) + penalty * classes
        if quick.error(classes) <= TOLERANCE * total:
            return cuts
    del quick  # its memory can now serve the larger tables
    return solve(HalvesCost(run, points))


def in_a_fitting_unit(
    run: Run, gaps: Array, power: int, penalty_root: float, solve: Callable[[Points], Array]
) -> Array:
    """Call `solve` on unweighted points, in a unit at which no vast gap spoils the rounding. It serves `min_size`.

    With a minimum size, the states just after a gap must span it. Their vast values would hide the differences between
    the choices of the states that follow them. Nor is any gap known beforehand to be too wide for the best classes. So
    each solution gives a bound on the optimum, gaps that cost far more than that are narrowed, and it is solved again.
    """
    unit = max(float(gaps.max()), penalty_root) or 1.0
    while True:
        # At first no gap is wider than 1. Later the optimum is at most 1, and a class across a gap of 4 costs more.
        cuts = solve(Points.scaled(run, gaps, None, power, unit, widest=4))
        widths = segment_sums(run, lambda places, _: gaps[places], cuts[:-1], cuts[1:] - 1)
        scale = max(float(widths.max()), penalty_root)
        if scale == 0:
            return cuts
        # No value is further from its center than its class is wide. So `bound ** power` exceeds the optimum.
        most_cost = (np.diff(cuts) * (widths / scale) ** power).sum() + len(widths) * (penalty_root / scale) ** power
        bound = scale * float(most_cost) ** (1 / power)
        if bound * MOST_COST_RATIO ** (1 / power) >= unit:
            return cuts
        unit = bound
