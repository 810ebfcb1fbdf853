"""The best path with a given number of segments, k.

If the best path under some penalty has k segments, no other path of k segments is better. So Lagrangian relaxation
searches for such a penalty. But the least cost is not convex in k, so for some k there is none. The search then ends at
a penalty under which a path with fewer segments ties with a path with more, and the layers of k-GLWS take over.

The layers need not try every position. The *slack* of a position is how much the best penalized path through it exceeds
the best of all. A path of k segments exceeds that best by at least the slack of each of its cuts. So once any such path
is known, the positions with more slack than its own excess are ruled out.
"""

import math
from typing import NamedTuple

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.change_points.partition import Partitioner, Segmentation, as_cost
from pardp.core.monge import TOLERANCE
from pardp.problems.glws.auto.planning import GROWTH
from pardp.problems.glws.windows import TabulatedWindows
from pardp.problems.k_glws.api import solve
from pardp.problems.k_glws.paths import KGLWSProblem


class _PricedPath(NamedTuple):
    cuts: Array
    cost: float  # without the penalties
    penalty: float = 0  # one under which it is the best path, or 0 if none is known

    @property
    def segments(self) -> int:
        return len(self.cuts) - 1


def solve_with_count(partitioner: Partitioner, n_changes: int) -> Segmentation:
    weights = np.ones(len(partitioner.models))
    # The changes can cut only as many of the short runs, so a path pays for all but the most costly ones.
    least_costs = np.sort(partitioner.least_costs(weights))
    cost = partitioner.cost(weights, float(least_costs[: max(len(least_costs) - n_changes, 0)].sum()))
    return Segmentation(_best_path(partitioner, cost, n_changes + 1), cost, weights, None)


def _best_path(partitioner: Partitioner, cost: PairFunction, k: int) -> Array:
    n, min_length = partitioner.n, partitioner.min_length

    def priced(cuts: Array, penalty: float = 0) -> _PricedPath:
        return _PricedPath(cuts, float(cost(cuts[:-1], cuts[1:]).sum()), penalty)

    def best_under(penalty: float) -> _PricedPath:
        return priced(partitioner.path_of(partitioner.solve(cost, penalty)), penalty)

    fewer = priced(np.array([0, n]))
    if k == 1:
        return fewer.cuts
    # The shortest possible segments show about how much cutting can gain at most. Lower the penalty from there.
    finest = priced(np.append(arange(0, n - min_length + 1, min_length), n))
    penalty = max(fewer.cost - finest.cost, 0) / k
    while (more := best_under(penalty)).segments < k:
        if penalty == 0:  # the best of all paths has too few segments
            return _best_among(partitioner, cost, k, np.append(0, arange(min_length, n + 1)))
        # Once the penalties are all that is left to gain, only a penalty of 0 remains to be tried.
        penalty = max(min(penalty, (more.cost - finest.cost) / more.segments), 0) / GROWTH
        if penalty * n < TOLERANCE * abs(more.cost):
            penalty = 0
        fewer = more

    is_guessing = False
    while more.segments > k:
        tie = max(fewer.cost - more.cost, 0) / (more.segments - fewer.segments)  # the two paths tie under this penalty
        penalty = _interpolate(fewer, more, k) if is_guessing and fewer.penalty and more.penalty else tie
        found = best_under(penalty)
        # A guess may find nothing new. But if the tie finds nothing, no penalty gives a number between the two.
        is_guessing = fewer.segments < found.segments < more.segments
        if not is_guessing and penalty == tie:
            return _best_by_slack(partitioner, cost, k, penalty, more.cuts)
        fewer, more = (found, more) if found.segments < k else (fewer, found)
    return more.cuts


def _interpolate(fewer: _PricedPath, more: _PricedPath, k: int) -> float:
    """Guess the penalty for k segments. In noise, their number falls about exponentially as the penalty rises."""
    share = math.log(more.segments / k) / math.log(more.segments / fewer.segments)
    return more.penalty + share * (fewer.penalty - more.penalty)


def _best_by_slack(partitioner: Partitioner, cost: PairFunction, k: int, penalty: float, longer_path: Array) -> Array:
    """`longer_path` has more than k segments, so its cuts include those of a path of k."""
    n, min_length = partitioner.n, partitioner.min_length
    # The state t of a table, from 1 on, is the position `t + min_length - 1`. The second table is the series reversed.
    forwards = partitioner.solve(cost, penalty).values
    backwards = partitioner.solve(lambda j, i: cost(n - i, n - j), penalty).values
    inner = arange(min_length, n - min_length + 1)
    slack = forwards[1 : len(inner) + 1] + backwards[len(inner) : 0 : -1] - forwards[-1]

    promising = inner[slack.argsort(kind="stable")[: GROWTH * k]]
    path = _best_among(partitioner, cost, k, np.union1d(longer_path, promising))
    excess = cost(path[:-1], path[1:]).sum() + k * penalty - forwards[-1]
    rounding = k * float(np.finfo(float).eps) * GROWTH * np.abs(forwards).max()  # each segment rounds a few times
    if excess <= rounding:
        return path
    return _best_among(partitioner, cost, k, np.union1d(path, inner[slack <= excess + rounding]))


def _best_among(partitioner: Partitioner, cost: PairFunction, k: int, positions: Array) -> Array:
    """The best path of k segments whose cuts are among the ascending `positions`, which run from 0 to n."""
    latest = positions.searchsorted(positions - partitioner.min_length, "right") - 1
    bounds = TabulatedWindows(np.zeros_like(latest), latest)
    problem = KGLWSProblem(as_cost(cost, positions), len(positions) - 1, k, 1, shape="superadditive", bounds=bounds)
    return np.asarray(positions.take(solve(partitioner.run, problem).path))
