"""Classes under a penalty for each, and the search for the penalty that gives exactly k."""

from typing import Any

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.cluster.line.class_costs import TOLERANCE, Band
from pardp.applications.cluster.line.sums import EPSILON
from pardp.core.costs import Cost
from pardp.core.rounds import Run
from pardp.phases.ranges import trace_cuts
from pardp.problems import glws, k_glws
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import reachable_windows

# After this many guesses at a penalty, only chords are tried: they always make progress.
GUESSES = 8


def total(cost: PairFunction, path: Array) -> float:
    return float(cost(path[:-1], path[1:]).sum())


def penalized(run: Run, cost: PairFunction, n: int, penalty: float, shortest: int, longest: int | None) -> Array:
    def with_penalty(j: Any, i: Any) -> Any:
        return cost(j, i) + penalty

    windows, states = reachable_windows(n, shortest, longest)
    labels = None if isinstance(cost, Band) else states
    table = Table(run, windows, Cost("cost", with_penalty if penalty else cost, labels), 0.0)
    run.expect(table.n)
    glws.solve(run, table)
    path = trace_cuts(table.best, table.n)
    return path if states is None else states[path]


def _try(run: Run, cost: PairFunction, n: int, penalty: float, shortest: int, longest: int | None) -> Array:
    """One pass of the search, which names the route whichever way GLWS went."""
    path = penalized(run, cost, n, penalty, shortest, longest)
    run.route = "penalty search"
    return path


def search(
    run: Run, cost: PairFunction, n: int, k: int, shortest: int, penalty: float, power: int
) -> tuple[Array, float]:
    """The best k classes, and a penalty under which they are the best of any number.

    The optimum is convex in the number of classes, so such a penalty exists. Two paths close in on k.
    """
    few, many = np.array([0, n]), arange(n + 1)
    if shortest > 1:
        # With a `min_size`, more classes can cost more.
        many = _try(run, cost, n, 0.0, shortest, 2 * shortest - 1)
        if len(many) - 1 < k:
            return _beyond_the_cheapest(run, cost, n, k, shortest, many), 0.0
    guesses, chord = GUESSES, False
    while len(many) - 1 > k:
        path = _try(run, cost, n, penalty, shortest, None)
        count = len(path) - 1
        if count == k:
            if not 0 < 4 * total(cost, path) < penalty:
                return path, penalty
            # So large a penalty drowns the costs in rounding. No further class can save more than they cost.
            penalty, guesses, chord = 2 * total(cost, path), -1, False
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
            penalty = (total(cost, few) - total(cost, many)) / (len(many) - len(few))
        else:
            penalty *= (count / k) ** (power + 1)
    return many, 0.0


def _beyond_the_cheapest(run: Run, cost: PairFunction, n: int, k: int, shortest: int, few: Array) -> Array:
    """The best k classes, where the cheapest solution `few` has fewer: the penalty becomes a bonus.

    The chord between a path of fewer classes and one of at least k bounds the optimum from above. The
    best path under the chord's slope bounds it from below, and replaces one end until the bounds meet.
    """
    many = arange(k + 1) * n // k
    while True:
        many_cost = total(cost, many)
        bonus = max(many_cost - total(cost, few), 0.0) / (len(many) - len(few))
        path = _try(run, cost, n, -bonus, shortest, 2 * shortest - 1)
        path_cost = total(cost, path)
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
