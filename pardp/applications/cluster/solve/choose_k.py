"""The number of classes with the highest Bayesian information criterion, as Ckmeans.1d.dp defines it."""

import math
from dataclasses import replace

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.sample import Sample
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.solve import in_memory
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks

# Densities evaluated at a time, which keeps them within the cache.
CELLS = 1 << 16


def best(run: Run, sample: Sample, job: Job) -> ClusterResult:
    """The fewest classes win a tie. If no candidate can be met, each distinct value gets a class."""
    candidates, n = job.candidates, len(sample.framed)
    assert candidates is not None
    points, counts = np.unique(sample.present, return_counts=True)
    points = sample.frame.inward(points)
    tried = range(candidates.start, min(candidates.stop, len(points) + 1), candidates.step) or [len(points)]
    scores: dict[int, float] = {}
    untaken = run.route
    for k in tried:
        run.route = untaken
        answer = in_memory.cluster(run, sample, replace(job, k=k))
        stops = counts.cumsum().searchsorted(answer.sizes.cumsum()) + 1
        likelihood = _log_likelihood(points, counts, np.append(0, stops[:-1])) + n * math.log(sample.frame.scale)
        score = 2 * likelihood - (3 * k - 1) * math.log(n)
        if not scores or score > max(scores.values()):
            chosen = answer
        scores[k] = score
    run.route = chosen.stats.method
    return replace(chosen, stats=run.stats(), bic=scores)


def _log_likelihood(points: Array, counts: Array, starts: Array) -> float:
    """Of `counts` copies of the ascending `points`, under one normal for each class that `starts` begins."""
    if points[0] == points[-1]:
        return math.inf
    sizes, offsets, deviations = _normals(points, counts, starts)
    base, heights = points[starts, None], (np.log(sizes / sizes.sum()) - np.log(deviations))[:, None]
    total = -math.log(2 * math.pi) / 2 * float(sizes.sum())
    for start, stop in blocks(0, len(points), max(CELLS // len(starts), 1)):
        with np.errstate(over="ignore", under="ignore"):
            logs = heights - ((points[start:stop] - base - offsets[:, None]) / deviations[:, None]) ** 2 / 2
            peak = logs.max(axis=0)
            total += float(((peak + np.log(np.exp(logs - peak).sum(axis=0))) * counts[start:stop]).sum())
    return total


def _normals(points: Array, counts: Array, starts: Array) -> tuple[Array, Array, Array]:
    """Each class's size, its mean less its least value, and its standard deviation."""
    lengths, sizes = np.diff(starts, append=len(points)), np.add.reduceat(counts, starts)
    least, greatest = points[starts], points[starts + lengths - 1]
    widths = np.where(greatest > least, greatest - least, 1)  # as a unit, so that no square overflows
    shares = (points - least.repeat(lengths)) / widths.repeat(lengths)
    means = np.add.reduceat(shares * counts, starts) / sizes
    squares = np.add.reduceat((shares - means.repeat(lengths)) ** 2 * counts, starts)
    gaps = np.concatenate(([np.inf], least[1:] - greatest[:-1], [np.inf]))
    nearest = np.minimum(gaps[:-1], gaps[1:]) / np.where(sizes > 1, 6, 1)
    deviations = np.where(greatest > least, widths * np.sqrt(squares / np.maximum(sizes - 1, 1)), nearest)
    return sizes, means * widths, np.maximum(deviations, np.finfo(float).smallest_subnormal)
