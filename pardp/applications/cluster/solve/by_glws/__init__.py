"""The optimal classes of all the points, as k-GLWS or GLWS: in windows, by a search for a penalty, or by layers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, PairFunction
from pardp.applications.cluster.routes import Route
from pardp.applications.cluster.solve.line.class_costs import TOLERANCE, Band, Halves, OnGrid, Prefix
from pardp.applications.cluster.solve.line.points import Points
from pardp.applications.cluster.solve.line.smooth import Smooth, penalized_cost
from pardp.applications.cluster.solve.line.sums import EPSILON, segment_sums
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

# Up to this `min_size`, a table of every class is smaller than `Halves` would be.
WIDEST_BAND = 48
# The search for a penalty first runs with about this many possible cuts a class.
COARSE_CUTS = 48
# A class may cost this many times the optimum before its rounding could matter.
VASTEST_COST = 1e3


def _own(cost: PairFunction, labels: Array | None = None) -> Cost:
    return Cost("cost", cost, labels, python_numbers=True)


def by_count(run: Run, route: Route, points: Points, k: int, min_size: int) -> Array:
    """The k + 1 cuts of the best k classes."""
    n = len(points)
    smooth = Smooth(run, points, k)

    def solve(cost: PairFunction) -> Array:
        path = _search(run, cost, smooth, points.power, min_size) if Route.SEARCH in route else None
        return k_glws.solve(run, KGLWSProblem(_own(cost), n, k, min_size))[1] if path is None else path

    return _precisely(run, points, solve, k, smooth.cost, 0.0)


def _search(run: Run, cost: PairFunction, smooth: Smooth, power: int, min_size: int) -> Array | None:
    """The cuts, by a search for the penalty that gives as many classes as `smooth` has. None if that proves nothing."""
    k, n = len(smooth.cuts) - 1, int(smooth.cuts[-1])
    penalty = power * smooth.cost / k or 1.0
    grid = np.unique(smooth.grid(min(COARSE_CUTS * k, n // (4 * min_size) + 2)) // min_size) * min_size
    grid[-1] = n
    if len(grid) > 4 * k:
        penalty = LagrangianSearch(
            run, KGLWSProblem(_own(OnGrid(cost, grid)), len(grid) - 1, k, 1), CostTraits(power, True)
        ).estimate_penalty(penalty)
    # With a `min_size`, more classes can cost more, and the penalty becomes a bonus. A pass without one tells which.
    first = 0.0 if min_size > 1 and k * (2 * min_size - 1) > n else penalty
    path = LagrangianSearch(run, KGLWSProblem(_own(cost), n, k, min_size), CostTraits(power, True)).solve(
        FirstGuess(first, penalty)
    )
    run.route = "penalty search"
    # k bonuses could drown each of k choices in rounding.
    return None if path is None or 0 < TOLERANCE * path.magnitude < EPSILON * k * k * -path.penalty else path.cuts


def by_penalty(run: Run, points: Points, penalty: float, min_size: int) -> Array:
    """The cuts of the best classes when each costs `penalty` more."""
    n = len(points)
    longest = 2 * min_size - 1 if penalty == 0 else None  # a longer class splits at no loss

    def solve(cost: PairFunction) -> Array:
        def with_penalty(j: Any, i: Any) -> Any:
            return cost(j, i) + penalty

        allowed, states = reachable_windows(run, n, min_size, longest)
        labels = None if isinstance(cost, Band) else states
        table = Table(run, allowed, _own(with_penalty if penalty else cost, labels), 0.0)
        run.expect(table.n)
        glws.solve(run, table)
        path = trace_cuts(table.best, table.n, run)
        return path if states is None else run.keep(gather(run, states, path))

    if penalty == 0 and 1 < min_size <= WIDEST_BAND:
        return solve(Band(run, points, min_size))
    classes, estimate = penalized_cost(run, points, penalty, n // min_size)
    return _precisely(run, points, solve, classes, estimate, penalty)


def in_a_fitting_unit(
    run: Run, gaps: Array, power: int, penalty_root: float, solve: Callable[[Points], Array]
) -> Array:
    """Solve with a `min_size`, where no gap is known beforehand to be too wide to span.

    A state just after a gap must span it, and a vast cost there would drown its neighbours' choices in
    rounding. So gaps that cost far more than a whole solution are narrowed, and it is solved again.
    """
    unit = max(float(gaps.max()), penalty_root) or 1.0
    while True:
        path = solve(Points.scaled(run, gaps, None, power, unit, 4))
        widths = segment_sums(run, lambda at, _: gaps[at], path[:-1], path[1:] - 1)
        if (scale := max(float(widths.max()), penalty_root)) == 0:
            return path
        most = np.diff(path) @ (widths / scale) ** power + len(widths) * (penalty_root / scale) ** power
        bound = scale * float(most) ** (1 / power)  # to this power, it exceeds the optimum
        if bound * VASTEST_COST ** (1 / power) >= unit:
            return path
        unit = bound


def _precisely(
    run: Run,
    points: Points,
    solve: Callable[[PairFunction], Array],
    classes: float,
    estimate: float,
    penalty: float,
) -> Array:
    """Solve with prefix sums if their rounding provably cannot matter, and otherwise without."""
    quick = Prefix(run, points)
    # The estimate is for smooth data. Classes of a few points cost several times less.
    if (1.5 + 12 * classes / len(points)) * quick.error(classes) <= TOLERANCE * estimate:
        path = solve(quick)
        count = len(path) - 1
        if quick.error(count) <= TOLERANCE * (float(quick(path[:-1], path[1:]).sum()) + penalty * count):
            return path
    del quick
    return solve(Halves(run, points))
