"""The optimal classes of all the points, through `k_glws` and `glws`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._costs import Cost
from pardp._rounds import Run
from pardp._types import Array, PairFunction
from pardp.applications.cluster.class_costs import Band, Halves, Prefix
from pardp.applications.cluster.points import Points
from pardp.applications.cluster.sums import EPSILON
from pardp.phases.ranges import trace_cuts
from pardp.problems import glws, k_glws
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import reachable_windows

# Rounding may cost this share of the optimum, which leaves room under the promised 1e-9.
TOLERANCE = 4e-10
# Up to this `min_size`, a table of every class is smaller than `Halves` would be.
WIDEST_BAND = 48
# The search for a penalty first runs with about this many possible cuts a class.
COARSE_CUTS = 48
# Up to this many classes, or states in all, layers are quicker than a search for a penalty.
FEW_LAYERS = 6
FEW_STATES = 5000
# After this many guesses at a penalty, only chords are tried: they always make progress.
GUESSES = 8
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
            penalty = _search(run, lambda j, i: cost(cuts[j], cuts[i]), len(coarse), k, 1, penalty, points.power)[1]
        path = _search(run, cost, n, k, min_size, penalty, points.power)[0]
        run.route = "penalty search"
        return path

    return _precisely(run, points, solve, k, estimate, 0.0)


def by_penalty(run: Run, points: Points, penalty: float, min_size: int) -> Array:
    """The cuts of the best classes when each costs `penalty` more."""
    n = len(points)
    longest = 2 * min_size - 1 if penalty == 0 else None  # a longer class splits at no loss

    def solve(cost: PairFunction) -> Array:
        return _penalized(run, cost, n, penalty, min_size, longest)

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
        if count * quick.error <= TOLERANCE * (_total(quick, path) + penalty * count):
            return path
    del quick
    return solve(Halves(run, points))


def _total(cost: PairFunction, path: Array) -> float:
    return float(cost(path[:-1], path[1:]).sum())


def _penalized(run: Run, cost: PairFunction, n: int, penalty: float, shortest: int, longest: int | None) -> Array:
    def with_penalty(j: Any, i: Any) -> Any:
        return cost(j, i) + penalty

    windows, states = reachable_windows(n, shortest, longest)
    labels = None if isinstance(cost, Band) else states
    table = Table(run, windows, Cost("cost", with_penalty if penalty else cost, labels), 0.0)
    run.expect(table.n)
    glws.solve(run, table)
    path = trace_cuts(table.best, table.n)
    return path if states is None else states[path]


def _search(
    run: Run, cost: PairFunction, n: int, k: int, shortest: int, penalty: float, power: int
) -> tuple[Array, float]:
    """The best k classes, and a penalty under which they are the best of any number.

    The optimum is convex in the number of classes, so such a penalty exists. Two paths close in on k.
    """
    few, many = np.array([0, n]), np.arange(n + 1)
    if shortest > 1:
        # With a `min_size`, more classes can cost more.
        many = _penalized(run, cost, n, 0.0, shortest, 2 * shortest - 1)
        if len(many) - 1 < k:
            return _beyond_the_cheapest(run, cost, n, k, shortest, many), 0.0
    guesses, chord = GUESSES, False
    while len(many) - 1 > k:
        path = _penalized(run, cost, n, penalty, shortest, None)
        count = len(path) - 1
        if count == k:
            if not 0 < 4 * _total(cost, path) < penalty:
                return path, penalty
            # So large a penalty drowns the costs in rounding. No further class can save more than they cost.
            penalty, guesses, chord = 2 * _total(cost, path), -1, False
            continue
        if len(few) < len(path) < len(many):
            few, many = (path, many) if count < k else (few, path)
            guesses -= 1
        elif chord:
            return _splice(few, many, k), penalty
        else:
            guesses -= GUESSES // 3
        chord = guesses <= 0 or penalty <= 0
        if chord:
            penalty = (_total(cost, few) - _total(cost, many)) / (len(many) - len(few))
        else:
            penalty *= (count / k) ** (power + 1)
    return many, 0.0


def _beyond_the_cheapest(run: Run, cost: PairFunction, n: int, k: int, shortest: int, few: Array) -> Array:
    """The best k classes, where the cheapest solution `few` has fewer: the penalty becomes a bonus.

    The chord between a path of fewer classes and one of at least k bounds the optimum from above. The
    best path under the chord's slope bounds it from below, and replaces one end until the bounds meet.
    """
    many = np.arange(k + 1) * n // k
    while True:
        many_cost = _total(cost, many)
        bonus = max(many_cost - _total(cost, few), 0.0) / (len(many) - len(few))
        path = _penalized(run, cost, n, -bonus, shortest, 2 * shortest - 1)
        path_cost = _total(cost, path)
        upper = many_cost + bonus * (k + 1 - len(many))
        lower = path_cost + bonus * (k + 1 - len(path))
        if upper - lower <= TOLERANCE / 8 * abs(upper) + 8 * EPSILON * (abs(many_cost) + abs(path_cost)):
            break
        few, many = (path, many) if len(path) <= k else (few, path)
    if EPSILON * k * k * bonus > TOLERANCE * abs(upper):  # k bonuses could drown each of k choices in rounding
        return k_glws.solve(run, Cost("cost", cost), n, k, shortest)[1]
    return many if len(many) == k + 1 else _splice(few, many, k)


def _splice(few: Array, many: Array, k: int) -> Array:
    """Join two paths that tie under one penalty into k classes, where a class of one holds a class of the other."""
    extra = k + 1 - len(few)
    turn = int((many[extra + 1 : k + 1] <= few[1:]).argmax())
    return np.concatenate((many[: turn + extra + 1], few[turn + 1 :]))
