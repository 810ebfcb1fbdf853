"""The best paths with a given number of changes, or with the best number in a range.

The layers of k-GLWS give the cost of every count up to k segments. They try every segment (`dense.py`) in a series of
up to some thousands of values, and take O(k n^1.5) work in a longer one. That is the quickest way for a small k or n.

Otherwise Lagrangian relaxation searches for a penalty: if the best path under some penalty has k segments, no other
path of k segments is better. The search hands over to the layers once it has taken as long as they would. Besides, the
least cost is not convex in k, so for some k there is no such penalty. The search then ends at a penalty under which a
path with fewer segments ties with a path with more, and the layers take over too.

In that case they need not try every position. The *slack* of a position is how much the best penalized path through it
exceeds the best of all. A path of k segments exceeds that best by at least the slack of each of its cuts. So once any
such path is known, the positions with more slack than its own excess are ruled out.
"""

import math
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.change_points.dense import DenseSearch
from pardp.applications.change_points.layout import at
from pardp.applications.change_points.partition import GREATEST_PENALTY, LongSeries, Partitioner, Segmentation, as_cost
from pardp.applications.change_points.sums import prefix_sums
from pardp.core.monge import TOLERANCE
from pardp.phases.dense import TILE
from pardp.problems.glws.auto.planning import GROWTH
from pardp.problems.glws.windows import TabulatedWindows
from pardp.problems.k_glws.api import solve
from pardp.problems.k_glws.paths import KGLWSProblem, KGLWSSolution
from pardp.runtime.scheduler import Scheduler

# A search that goes well takes about as long as this many evaluations of a layer for each value.
SEARCH_PER_VALUE = 1500
# An evaluation within a search takes about as long as this many within a layer.
SEARCH_WEIGHT = 2
# An evaluation within a layer takes as long as this many additions in a dense layer, and its cost alone as
# `ADDITIONS_PER_COST` times the model's effort.
ADDITIONS_PER_EVALUATION = 20
ADDITIONS_PER_COST = 3


class _PricedPath(NamedTuple):
    cuts: Array
    cost: float  # without the penalties
    penalty: float = 0  # one under which it is the best path, or 0 if none is known

    @property
    def segments(self) -> int:
        return len(self.cuts) - 1


def solve_with_counts(
    partitioner: Partitioner, counts: int | range, scales: Array, penalties: Array | None
) -> tuple[Segmentation, Array | None]:
    """The paths, and for a range a table of the least cost of each count in each series.

    The penalties choose among a range. A count for which a series is too short has an infinite cost.
    """
    layout = partitioner.layout
    room = np.maximum(layout.lengths // partitioner.min_length - 1, 0)  # the most changes that each series can have
    if isinstance(counts, range):
        wanted = np.array(range(counts.start, min(counts.stop, room.max() + 1), counts.step))
    else:
        wanted = np.array([counts])
    most = int(wanted[-1])
    least_optimum = _least_optimum(partitioner, scales, wanted.take(wanted.searchsorted(room, "right") - 1))
    prices = np.zeros(layout.count) if penalties is None else np.minimum(penalties, GREATEST_PENALTY)
    is_start, costs = np.zeros(layout.size, bool), np.zeros((len(wanted), layout.count))

    def best_counts(least: Array, chosen: Array) -> Array:
        totals = least + (wanted - wanted[0])[:, None] * prices[chosen]
        return np.asarray(wanted.take(totals.argmin(axis=0)))

    for chosen, part, cost, omitted in partitioner.cost_groups(scales, least_optimum):
        series = None if partitioner.is_dense else LongSeries(partitioner, cost)
        if series is not None and len(wanted) == 1 and (path := _by_search(series, most + 1)) is not None:
            is_start[path[:-1]] = True  # the fit will give its cost
        elif series is None or _dense_work(series, most + 1) < _pruned_work(series, most + 1):
            least, paths = DenseSearch(partitioner.run, part, cost, partitioner.min_length).by_count(most)
            is_start[layout.rows_of(chosen)] = paths(best_counts(least[wanted], chosen))
            costs[:, chosen] = least[wanted] + omitted
        else:
            least, path = _by_layers(series, most + 1, all_costs=len(wanted) > 1)
            costs[:, 0] = least.take(wanted, mode="clip") + omitted
            if (count := best_counts(costs, chosen).item()) < most:
                path = _known_best(series, count + 1, prices.item())
            is_start[path[:-1]] = True
    return Segmentation(is_start, scales, least_optimum, penalties), costs if isinstance(counts, range) else None


def _least_optimum(partitioner: Partitioner, scales: Array, changes: Array) -> Array:
    """Each change can cut only two of the short runs, so a path pays for all but the most costly ones."""
    layout = partitioner.layout
    ascending = np.sort(layout.side_by_side(partitioner.least_costs(scales), 0), axis=0)
    totals = prefix_sums(Scheduler(), ascending)
    return at(totals, np.maximum(layout.longest - 2 * changes, 0))


def _pruned_work(series: LongSeries, k: int) -> float:
    """About the evaluations of the layers, apart from the first and the last, which take one for each value."""
    return max(k - 2, 0) * series.n * math.isqrt(series.n + TILE)


def _dense_work(series: LongSeries, k: int) -> float:
    """The number of those evaluations that would take as long as the dense layers."""
    if series.run.method != "auto":
        return math.inf
    per_cost = ADDITIONS_PER_COST * series.effort
    return series.n**2 / 2 * (k + per_cost) / (ADDITIONS_PER_EVALUATION + per_cost)


def _known_best(series: LongSeries, k: int, penalty: float) -> Array:
    """The best path of k segments, which is likely to be the best of all under the penalty."""
    if len(path := series.path_for(penalty)) == k + 1:
        return path
    found = _by_search(series, k)
    return _by_layers(series, k).path if found is None else found


def _by_layers(series: LongSeries, k: int, all_costs: bool = False) -> KGLWSSolution:
    windows, reachable = series.windows, series.reachable
    problem = KGLWSProblem(as_cost(series.cost, reachable), windows.n, k, 1, all_costs, "superadditive", windows)
    costs, path = solve(series.run, problem)
    return KGLWSSolution(costs, path if reachable is None else reachable.take(path))


def _by_search(series: LongSeries, k: int) -> Array | None:
    """The best path of k segments, or None if the layers are the quicker way or the only one."""
    n, min_length, cost = series.n, series.min_length, series.cost
    work_of_layers = min(_pruned_work(series, k), _dense_work(series, k))
    if work_of_layers <= SEARCH_PER_VALUE * n:
        return None
    last_work = series.run.work + work_of_layers / SEARCH_WEIGHT

    def priced(cuts: Array, penalty: float = 0) -> _PricedPath:
        return _PricedPath(cuts, float(cost(cuts[:-1], cuts[1:]).sum()), penalty)

    def best_under(penalty: float) -> _PricedPath:
        return priced(series.path_for(penalty), penalty)

    fewer = priced(np.array([0, n]))
    # The shortest possible segments show about how much cutting can gain at most. Lower the penalty from there.
    finest = priced(np.append(arange(0, n - min_length + 1, min_length), n))
    penalty = max(fewer.cost - finest.cost, 0) / k
    while (more := best_under(penalty)).segments < k:
        if penalty == 0 or series.run.work > last_work:  # under no penalty, even the best path has too few segments
            return None
        # Once the penalties are all that is left to gain, only a penalty of 0 remains to be tried.
        penalty = max(min(penalty, (more.cost - finest.cost) / more.segments), 0) / GROWTH
        if penalty * n < TOLERANCE * abs(more.cost):
            penalty = 0
        fewer = more

    is_guessing = False
    while more.segments > k:
        if series.run.work > last_work:
            return None
        tie = max(fewer.cost - more.cost, 0) / (more.segments - fewer.segments)  # the two paths tie under this penalty
        penalty = _interpolate(fewer, more, k) if is_guessing and fewer.penalty and more.penalty else tie
        found = best_under(penalty)
        # A guess may find nothing new. But if the tie finds nothing, no penalty gives a number between the two.
        is_guessing = fewer.segments < found.segments < more.segments
        if not is_guessing and penalty == tie:
            return _best_by_slack(series, k, penalty, more.cuts)
        fewer, more = (found, more) if found.segments < k else (fewer, found)
    return more.cuts


def _interpolate(fewer: _PricedPath, more: _PricedPath, k: int) -> float:
    """Guess the penalty for k segments. In noise, their number falls about exponentially as the penalty rises."""
    share = math.log(more.segments / k) / math.log(more.segments / fewer.segments)
    return more.penalty + share * (fewer.penalty - more.penalty)


def _best_by_slack(series: LongSeries, k: int, penalty: float, longer_path: Array) -> Array:
    """`longer_path` has more than k segments, so its cuts include those of a path of k."""
    n, min_length, cost = series.n, series.min_length, series.cost
    # The state t of a table, from 1 on, is the position `t + min_length - 1`. The second table is the series reversed.
    forwards = series.solve(cost, penalty).values
    backwards = series.solve(lambda j, i: cost(n - i, n - j), penalty).values
    inner = arange(min_length, n - min_length + 1)
    slack = forwards[1 : len(inner) + 1] + backwards[len(inner) : 0 : -1] - forwards[-1]

    promising = inner[slack.argsort(kind="stable")[: GROWTH * k]]
    path = _best_among(series, k, np.union1d(longer_path, promising))
    excess = cost(path[:-1], path[1:]).sum() + k * penalty - forwards[-1]
    rounding = k * float(np.finfo(float).eps) * GROWTH * np.abs(forwards).max()  # each segment rounds a few times
    if excess <= rounding:
        return path
    return _best_among(series, k, np.union1d(path, inner[slack <= excess + rounding]))


def _best_among(series: LongSeries, k: int, positions: Array) -> Array:
    """The best path of k segments whose cuts are among the ascending `positions`, which run from 0 to n."""
    latest = positions.searchsorted(positions - series.min_length, "right") - 1
    bounds = TabulatedWindows(np.zeros_like(latest), latest)
    problem = KGLWSProblem(
        as_cost(series.cost, positions), len(positions) - 1, k, 1, shape="superadditive", bounds=bounds
    )
    return np.asarray(positions.take(solve(series.run, problem).path))
