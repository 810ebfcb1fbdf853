"""From sorted values to their optimal cuts, which are the places where one class ends and the next begins.

`in_memory.py` calls this once for each clustering, after it has sorted the values. Trivial cases are answered at once.

*Pruning* (`by_pruning/`) is tried next, if `routes.tries_pruning` chose it because there are many values for each
class. It rules out most places for a cut from summaries of whole ranges of values, and it may give up.

Otherwise the values are turned into weighted points, which `by_glws.py` solves. Without a minimum size, some best
solution keeps equal values together, so each run of equal values becomes one point.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve import by_glws
from pardp.applications.cluster.solve.by_pruning.search import prune_in_memory
from pardp.applications.cluster.solve.line.atoms import SortedValues
from pardp.applications.cluster.solve.line.points import Points
from pardp.core.rounds import Run
from pardp.phases.blockwise import shared, tabulate
from pardp.phases.scan import marked
from pardp.phases.sorting import changes
from pardp.runtime.limits import require_memory


class Goal(NamedTuple):
    """The classes to find: exactly `k`, or if that is None, any number at a penalty of `penalty_root ** power` each.

    The penalty is held as a root, which is a distance, because that fits a float at any scale of the values.
    """

    power: int
    k: int | None
    penalty_root: float
    min_size: int


def find_cuts(run: Run, ascending: SortedValues, goal: Goal, tries_pruning: bool) -> Array:
    """The place of each class's first value, followed by the number of values."""
    values, n = ascending.values, len(ascending.values)
    is_one_point = goal.min_size == 1 and values[0] == values[-1]
    if goal.k == 1 or n < 2 * goal.min_size or is_one_point or goal.penalty_root == np.inf:
        return np.array([0, n])
    if tries_pruning:
        assert goal.k is not None
        classes = prune_in_memory(run, ascending, goal.power, goal.k)
        if classes is not None:
            return np.append(values.searchsorted(classes.least), n)

    bytes_per_value = 150  # the points, their prefix sums, and the tables of GLWS
    require_memory(bytes_per_value * n, f"clustering {n} values this way", "give k alone, and a smaller one")
    if goal.min_size > 1:
        return _cuts_with_min_size(run, _gaps(run, values), goal)
    is_new_value = changes(run, values)
    if is_new_value.all():
        return _cuts_of_distinct(run, _gaps(run, values), ascending.weights, goal)
    starts = marked(run, is_new_value)
    places = np.append(starts, n)
    masses = np.diff(places).astype(float) if ascending.weights is None else np.add.reduceat(ascending.weights, starts)
    cuts: Array = places[_cuts_of_distinct(run, _gaps(run, values.take(starts)), masses, goal)]
    return cuts


def _gaps(run: Run, values: Array) -> Array:
    values = shared(run, values)
    return tabulate(run, len(values) - 1, lambda part: values[1:][part] - values[part], float)


def _cuts_of_distinct(run: Run, gaps: Array, weights: Array | None, goal: Goal) -> Array:
    """The cuts among distinct points, which have these `gaps` between them."""
    count = len(gaps) + 1
    each_gets_a_class = goal.penalty_root == 0 if goal.k is None else count <= goal.k
    if each_gets_a_class:
        return arange(count + 1)
    if goal.k is not None:
        points = Points.for_classes(run, gaps, weights, goal.power, goal.k)
        return by_glws.with_k_classes(run, points, goal.k, min_size=1)
    # Distances are measured in units of `penalty_root`, which makes the penalty 1. A class that spans a gap costs at
    # least `lightest * gap ** power / 2`. For a gap of `widest` that is two penalties, so a cut there would be cheaper.
    # No best class spans such a gap, and so `Points.scaled` can narrow every wider gap to `widest`.
    lightest = 1.0 if weights is None else float(weights.min())
    widest = (4 / lightest) ** (1 / goal.power)
    points = Points.scaled(run, gaps, weights, goal.power, goal.penalty_root, widest)
    return by_glws.with_penalty(run, points, penalty=1.0, min_size=1)


def _cuts_with_min_size(run: Run, gaps: Array, goal: Goal) -> Array:
    """The cuts when every class must hold at least `goal.min_size` values, which have these `gaps` between them.

    Equal values may have to go to different classes, so every value stays a point of its own. A class may also be
    forced to span a wide gap, so no good unit of distance is known in advance. `in_a_fitting_unit` finds one by calling
    `solve`, perhaps several times, and `solve` converts the penalty to the unit of each attempt.
    """

    def solve(points: Points) -> Array:
        if goal.k is not None:
            return by_glws.with_k_classes(run, points, goal.k, goal.min_size)
        return by_glws.with_penalty(run, points, (goal.penalty_root / points.unit) ** goal.power, goal.min_size)

    return by_glws.in_a_fitting_unit(run, gaps, goal.power, goal.penalty_root, solve)
