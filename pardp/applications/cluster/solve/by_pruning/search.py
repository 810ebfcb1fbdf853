"""The loop of pruning: solve the relaxation, rule out the corners that cannot hold a best cut, and refine the rest.

Every comparison of bounds leaves a margin for rounding, so rounding never rules out a best cut. The relaxation starts
with quick prefix sums, and changes to precise costs once the margin is too wide to prove the answer.

In memory, `routes.py` chooses this for few classes, or for many values in each. It gives up, and another route runs, if
even precise costs leave too wide a margin, or if it spends a small multiple of what the layers of k-GLWS would cost.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.limits import TOLERANCE
from pardp.applications.cluster.solve.by_pruning.bounds import solve_both_ways
from pardp.applications.cluster.solve.by_pruning.candidates import Candidates
from pardp.applications.cluster.solve.by_pruning.corners import (
    ATOM_ROUNDING,
    Corners,
    MedianCurve,
    Relaxation,
    RelaxedMeans,
    RelaxedMedians,
)
from pardp.applications.cluster.solve.line.atoms import Atoms, AtomSource, SortedValues
from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.problems.k_glws.auto.lagrangian import layers_budget

# Builds the relaxation for some corners. If the flag is set, it builds the most precise one that it can.
Relax: TypeAlias = Callable[[Corners, bool], Relaxation]


def prune_in_memory(run: Run, ascending: SortedValues, power: int, k: int) -> Atoms | None:
    """The best k classes, or a class for each distinct value if there are fewer. None if pruning gives up."""
    budget = layers_budget(run, len(ascending.values), k)
    if power == 2:
        return prune_means(run, ascending, ascending.whole(), k, budget)
    curve = MedianCurve(ascending)
    candidates = Candidates(ascending, ascending.whole(), k, power)
    return _prune(run, candidates, lambda corners, _: RelaxedMedians(curve, corners), budget)


def prune_means(run: Run, source: AtomSource, whole: Atoms, k: int, budget: Budget | None) -> Atoms | None:
    """The same for means, from any source. There is no `budget` if there is no other route to hand over to."""
    candidates = Candidates(source, whole, k, power=2)
    return _prune(run, candidates, lambda corners, precise: RelaxedMeans(run, corners, k, precise), budget)


def _prune(run: Run, candidates: Candidates, relax: Relax, budget: Budget | None) -> Atoms | None:
    run.route = "pruning"
    k, root = candidates.k, 1 / candidates.power
    if len(candidates.atoms) <= k:
        return candidates.atoms
    precise = False
    # The best lower bound so far. The levels have different units, and a cost's root fits a float in any of them.
    root_of_lower_bound = 0.0
    while budget is None or not budget.is_spent():
        corners = candidates.corners()
        cost = relax(corners, precise)
        windows = candidates.windows(corners)
        has_open_atoms = len(corners.inside) > 0
        bounds = solve_both_ways(run, cost, windows, backwards=has_open_atoms)
        run.advance(0)
        margin = k * cost.error
        proved_lower = max(bounds.lower - cost.slack - margin, 0)
        root_of_lower_bound = max(root_of_lower_bound, proved_lower**root * cost.unit)

        if not has_open_atoms:
            if (margin / TOLERANCE) ** root * cost.unit <= root_of_lower_bound:
                return _classes(candidates.atoms, corners.before.searchsorted(bounds.path), k)
            if precise:
                return None
            precise = True
            continue

        upper = cost.upper_bound(corners.to_real_cuts(bounds.path))
        if margin > max(upper - bounds.lower, TOLERANCE * upper):  # it is now rounding that keeps atoms open
            if precise and candidates.power == 1:  # medians have no more precise cost to turn to
                return None
            precise = True
        threshold = max(upper, bounds.lower) * (1 + k * ATOM_ROUNDING) + margin
        candidates.refine(corners, bounds.corners_within(threshold))
    return None


def _classes(atoms: Atoms, cuts: Array, k: int) -> Atoms | None:
    """Merge the atoms into k classes at these `cuts`, which are numbers of atoms. None if there are too few atoms."""
    if len(atoms) < k:
        return None
    is_cut = np.zeros(len(atoms) + 1, bool)
    is_cut[cuts] = True
    # Two cuts coincide only where one more class would save less than the rounding. Then any other cut will do.
    missing = k + 1 - int(is_cut.sum())
    is_cut[(~is_cut).nonzero()[0][:missing]] = True
    return atoms.merged(is_cut[:-1])
