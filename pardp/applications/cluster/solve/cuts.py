"""From sorted values to the places of their optimal cuts."""

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.routes import Route
from pardp.applications.cluster.solve import by_glws
from pardp.applications.cluster.solve.by_pruning import prune, prune_means
from pardp.applications.cluster.solve.by_pruning.corners import MedianCurve, RelaxedMedians
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues
from pardp.applications.cluster.solve.line.points import Points
from pardp.core.rounds import Run
from pardp.phases.blockwise import shared, tabulate
from pardp.phases.scan import marked
from pardp.phases.sorting import changes
from pardp.runtime.limits import require_memory


def find_cuts(
    run: Run, route: Route, source: SortedValues, power: int, k: int | None, penalty_root: float | None, min_size: int
) -> Array:
    """`penalty_root ** power` is the penalty: a root fits a float whatever the values' scale."""
    values, n = source.values, len(source.values)
    if k == 1 or n < 2 * min_size or (min_size == 1 and values[0] == values[-1]):
        return np.array([0, n])
    if k and Route.PRUNING in route and (classes := _pruned(run, source, power, k)):
        return np.append(values.searchsorted(classes.least), n)
    if penalty_root == np.inf:
        return np.array([0, n])
    require_memory(150 * n, f"clustering {n} values this way", "give k alone, and a smaller one")
    if min_size > 1:
        return _with_min_size(run, route, _gaps(run, values), power, k, penalty_root or 0.0, min_size)

    # Equal values become one point. `places` are the cuts between points.
    weights, places = source.weights, None
    if not (new := changes(run, values)).all():
        places = np.append(marked(run, new), n)
        values = values.take(places[:-1])
        weights = np.diff(places).astype(float) if weights is None else np.add.reduceat(weights, places[:-1])
    cuts = _of_points(run, route, _gaps(run, values), weights, power, k, penalty_root)
    return cuts if places is None else places[cuts]


def _gaps(run: Run, values: Array) -> Array:
    values = shared(run, values)
    return tabulate(run, len(values) - 1, lambda part: values[1:][part] - values[part], float)


def _of_points(
    run: Run, route: Route, gaps: Array, weights: Array | None, power: int, k: int | None, penalty_root: float | None
) -> Array:
    if penalty_root == 0 or (k is not None and len(gaps) < k):
        return arange(len(gaps) + 2)
    if k is not None:
        return by_glws.by_count(run, route, Points.for_classes(run, gaps, weights, power, k), k, 1)
    assert penalty_root is not None
    # No class spans a gap that costs more than the penalty, even between the lightest points.
    lightest = 1.0 if weights is None else float(weights.min())
    points = Points.scaled(run, gaps, weights, power, penalty_root, (4 / lightest) ** (1 / power))
    return by_glws.by_penalty(run, points, 1.0, 1)


def _pruned(run: Run, source: SortedValues, power: int, k: int) -> Atoms | None:
    if power == 2:
        return prune_means(run, source, source.whole(), k)
    curve = MedianCurve(source)
    return prune(run, source, source.whole(), k, 1, lambda corners, _: RelaxedMedians(curve, corners))


def _with_min_size(
    run: Run, route: Route, gaps: Array, power: int, k: int | None, penalty_root: float, min_size: int
) -> Array:
    def solve(points: Points) -> Array:
        if k is not None:
            return by_glws.by_count(run, route, points, k, min_size)
        return by_glws.by_penalty(run, points, (penalty_root / points.unit) ** power, min_size)

    return by_glws.in_a_fitting_unit(run, gaps, power, penalty_root, solve)
