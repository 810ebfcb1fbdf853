"""Choosing the number of classes from a range, by the Bayesian information criterion (BIC).

The values are clustered once for each k. Each clustering is read as a mixture of normal distributions, one for each
class, and is scored by `2 ln L - (3k - 1) ln n`, where L is the likelihood. This is the definition of Ckmeans.1d.dp.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.options import ClusterOptions
from pardp.applications.cluster.inputs.prepared import PreparedValues
from pardp.applications.cluster.limits import CACHED_VALUES
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.solve import in_memory
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks


def cluster(run: Run, values: PreparedValues, options: ClusterOptions) -> ClusterResult:
    """The fewest classes win a tie. If every candidate exceeds the distinct values, each of those gets a class."""
    candidates, n = options.candidates, len(values.framed)
    assert candidates is not None
    distinct, counts = np.unique(values.present, return_counts=True)
    points = values.frame.inward(distinct)
    feasible = range(candidates.start, min(candidates.stop, len(points) + 1), candidates.step)

    scores: dict[int, float] = {}
    route_at_start = run.route
    for k in feasible or [len(points)]:
        run.route = route_at_start
        result = in_memory.cluster(run, values, replace(options, k=k))
        stops = counts.cumsum().searchsorted(result.sizes.cumsum()) + 1  # of the classes, among the distinct points
        # A density in the user's units is the frame's scale times the density in the frame.
        log_likelihood = _log_likelihood(points, counts, np.append(0, stops[:-1])) + n * math.log(values.frame.scale)
        parameters = 3 * k - 1  # each class has a mean, a variance and a share, and the shares add up to 1
        score = 2 * log_likelihood - parameters * math.log(n)
        if not scores or score > max(scores.values()):
            chosen = result
        scores[k] = score
    run.route = chosen.stats.method
    return replace(chosen, stats=run.stats(), bic=scores)


class _Normals(NamedTuple):
    """A normal distribution for each class. Its mean is `least + offsets`, kept apart so that no digit is lost."""

    sizes: Array
    least: Array
    offsets: Array
    deviations: Array


def _log_likelihood(points: Array, counts: Array, starts: Array) -> float:
    """For `counts` copies of each of the ascending `points`, in classes that begin at the places `starts`."""
    if points[0] == points[-1]:
        return math.inf
    sizes, least, offsets, deviations = (field[:, None] for field in _fit_normals(points, counts, starts))
    log_peaks = np.log(sizes / sizes.sum()) - np.log(deviations)
    total = -math.log(2 * math.pi) / 2 * float(sizes.sum())
    for start, stop in blocks(0, len(points), max(CACHED_VALUES // len(starts), 1)):
        with np.errstate(over="ignore", under="ignore"):
            log_densities = log_peaks - ((points[start:stop] - least - offsets) / deviations) ** 2 / 2  # [class, point]
            # The greatest density is factored out of each point's sum, so that the sum cannot vanish.
            greatest = log_densities.max(axis=0)
            log_mixture = greatest + np.log(np.exp(log_densities - greatest).sum(axis=0))
            total += float((log_mixture * counts[start:stop]).sum())
    return total


def _fit_normals(points: Array, counts: Array, starts: Array) -> _Normals:
    lengths = np.diff(starts, append=len(points))
    sizes = np.add.reduceat(counts, starts)
    least, greatest = points[starts], points[starts + lengths - 1]
    # Each class is measured in units of its own width, so that no square overflows.
    widths = np.where(greatest > least, greatest - least, 1)
    shares = (points - least.repeat(lengths)) / widths.repeat(lengths)
    means = np.add.reduceat(shares * counts, starts) / sizes
    squares = np.add.reduceat((shares - means.repeat(lengths)) ** 2 * counts, starts)
    sample_deviations = widths * np.sqrt(squares / np.maximum(sizes - 1, 1))

    # A class of equal values has no spread. By Ckmeans's definition, its deviation is then a sixth of the gap to the
    # nearest class, or that whole gap if it holds a single value.
    gaps = np.concatenate(([np.inf], least[1:] - greatest[:-1], [np.inf]))
    stand_in_deviations = np.minimum(gaps[:-1], gaps[1:]) / np.where(sizes > 1, 6, 1)
    deviations = np.where(greatest > least, sample_deviations, stand_in_deviations)
    return _Normals(sizes, least, means * widths, np.maximum(deviations, np.finfo(float).smallest_subnormal))
