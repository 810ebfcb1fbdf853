"""The optimal classes of all the points, through `k_glws` and `glws`."""

from collections.abc import Callable

import numpy as np

from pardp._types import Array, PairFunction
from pardp.applications.cluster.by_glws.penalties import penalized, search, total
from pardp.applications.cluster.line.class_costs import TOLERANCE, Band, Halves, Prefix
from pardp.applications.cluster.line.points import Points
from pardp.core.costs import Cost
from pardp.core.rounds import Run
from pardp.problems import k_glws

# Up to this `min_size`, a table of every class is smaller than `Halves` would be.
WIDEST_BAND = 48
# The search for a penalty first runs with about this many possible cuts a class.
COARSE_CUTS = 48
# Up to this many classes, or states in all, layers are quicker than a search for a penalty.
FEW_LAYERS = 6
FEW_STATES = 5000
# A class may cost this many times the optimum before its rounding could matter.
VASTEST_COST = 1e3


def by_count(run: Run, points: Points, k: int, min_size: int) -> Array:
    """The k + 1 cuts of the best k classes."""
    n = len(points)
    coarse, size = points.thinned(max(n // (COARSE_CUTS * k), min(n // k, 4), 1))
    estimate = points.typical_cost(size, k)

    def solve(cost: PairFunction) -> Array:
        if run.method != "auto" or k <= FEW_LAYERS or k * n <= FEW_STATES:
            return k_glws.solve(run, Cost("cost", cost), n, k, min_size)[1]
        penalty = points.power * estimate / k
        if min_size == 1 and n >= 2 * len(coarse) >= 8 * k:
            cuts = np.append(coarse, n)
            penalty = search(run, lambda j, i: cost(cuts[j], cuts[i]), len(coarse), k, 1, penalty, points.power)[1]
        path = search(run, cost, n, k, min_size, penalty, points.power)[0]
        run.route = "penalty search"
        return path

    return _precisely(run, points, solve, k, estimate, 0.0)


def by_penalty(run: Run, points: Points, penalty: float, min_size: int) -> Array:
    """The cuts of the best classes when each costs `penalty` more."""
    n = len(points)
    longest = 2 * min_size - 1 if penalty == 0 else None  # a longer class splits at no loss

    def solve(cost: PairFunction) -> Array:
        return penalized(run, cost, n, penalty, min_size, longest)

    if penalty == 0 and 1 < min_size <= WIDEST_BAND:
        return solve(Band(run, points, min_size))
    size = points.thinned(8)[1]
    classes = float(n // min_size)
    if penalty:
        classes = min((points.power * points.typical_cost(size, 1) / penalty) ** (1 / (points.power + 1)), classes)
    classes = max(classes, 1)
    return _precisely(run, points, solve, classes, points.typical_cost(size, classes) + penalty * classes, penalty)


def in_a_fitting_unit(gaps: Array, power: int, penalty_root: float, solve: Callable[[Points], Array]) -> Array:
    """Solve with a `min_size`, where no gap is known beforehand to be too wide to span.

    A state just after a gap must span it, and a vast cost there would drown its neighbours' choices in
    rounding. So gaps that cost far more than a whole solution are narrowed, and it is solved again.
    """
    unit = max(float(gaps.max()), penalty_root) or 1.0
    while True:
        path = solve(Points.scaled(gaps, None, power, unit, 4))
        inside = np.append(gaps, 0)
        inside[path[1:] - 1] = 0
        widths = np.add.reduceat(inside, path[:-1])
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
    quick = Prefix(points)
    if 2 * classes * quick.error <= TOLERANCE * estimate:
        path = solve(quick)
        count = len(path) - 1
        if count * quick.error <= TOLERANCE * (total(quick, path) + penalty * count):
            return path
    del quick
    return solve(Halves(run, points))
