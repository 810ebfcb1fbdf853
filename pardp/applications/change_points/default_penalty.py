"""Choose the penalty from the data, by estimating the noise and the changes in turn.

The penalty is `(parameters + 2) * ln(n)` times the variance of the noise, where `parameters` counts those of one
segment. The noise is not known until the changes are, so the first estimate takes the whole series for noise, and each
later one comes from the residuals of the last solution. Several columns are each weighted by their own noise.

Noise whose neighbours are correlated by `r` drifts as far as independent noise of `(1 + r) / (1 - r)` times the
variance, so the estimate is multiplied by that. Changes that have not been found yet also look like correlation. So the
factor waits for as long as each solution still halves the variance of the residuals.

That search can mistake frequent changes, such as those of a signal that switches on and off, for correlated noise. The
sign of it is that the estimate ends far above the *local noise*, which is judged from the typical difference between
neighbours. One more solution is then tried with the local noise. It is kept if its own residuals confirm that noise,
which those of truly correlated noise do not.
"""

import math
from statistics import NormalDist

import numpy as np

from pardp._types import Array
from pardp.applications.change_points.models import Fit, MeanModel
from pardp.applications.change_points.partition import Partitioner, Segmentation
from pardp.problems.glws.table import ROUNDING

# The search ends when no estimate moves by more than this share, or after this many solutions.
SETTLED = 0.02
MOST_SOLUTIONS = 8
# A correlation of 1 would make the penalty infinite.
MOST_CORRELATION = 0.99
# The local noise is tried if the estimate is this many times as large. It is confirmed if its own residuals give an
# estimate of at most `CONFIRMING_RATIO` times as much.
SUSPICIOUS_RATIO = 8
CONFIRMING_RATIO = 1.5


def solve_with_default_penalty(partitioner: Partitioner) -> Segmentation:
    solution, noise = _search_from_the_whole_series(partitioner)
    return _try_local_noise(partitioner, solution, noise)


def _solve(partitioner: Partitioner, noise: Array) -> Segmentation:
    """The best path under the penalty for this variance of the noise in each column."""
    models = partitioner.models
    factor = (len(models) * models[0].parameter_count + 2) * math.log(partitioner.n)
    if len(models) == 1:
        return partitioner.for_penalty(factor * noise.item(), np.ones(1))
    return partitioner.for_penalty(factor, 1 / noise)


def _search_from_the_whole_series(partitioner: Partitioner) -> tuple[Segmentation, Array]:
    """The last solution, and the last estimate of each column's noise."""
    models, n = partitioner.models, partitioner.n
    variances = np.array([_variance(model, model.fit(np.array([0, n]))) for model in models])
    noise = np.where(variances > 0, variances, 1)  # a constant column costs nothing, whatever its weight
    for _ in range(MOST_SOLUTIONS):
        solution = _solve(partitioner, noise)
        estimates = noise.copy()
        for column, model in enumerate(models):
            fit = model.fit(solution.path)
            variance = _variance(model, fit)
            if variance > 0:  # a perfect fit leaves nothing to estimate
                is_falling = 2 * variance < variances[column]
                estimates[column] = variance * (1 if is_falling else _correlation_factor(fit.residuals))
            variances[column] = variance
        if (np.abs(estimates - noise) <= SETTLED * noise).all():
            break
        noise = estimates
    return solution, noise


def _try_local_noise(partitioner: Partitioner, solution: Segmentation, noise: Array) -> Segmentation:
    """The solution under the local noise if it confirms that noise, and otherwise the given one."""
    models = partitioner.models
    local_noise = np.array([_local_noise(model, model.fit(solution.path)) for model in models])
    is_suspicious = noise > SUSPICIOUS_RATIO * local_noise
    if not is_suspicious.any():
        return solution
    trial = _solve(partitioner, np.where(is_suspicious, local_noise, noise))
    for column in np.flatnonzero(is_suspicious):
        fit = models[column].fit(trial.path)
        if _variance(models[column], fit) * _correlation_factor(fit.residuals) > CONFIRMING_RATIO * local_noise[column]:
            return solution
    return trial


def _local_noise(model: MeanModel, fit: Fit) -> float:
    """The variance of independent normal noise whose neighbours typically differ as those of the residuals do.

    A median ignores the few differences that span a change. A perfect fit has no noise to find, and gives infinity.
    """
    if not fit.residuals.any() or float(np.square(fit.residuals).mean()) <= fit.rounding:
        return math.inf
    median_difference = NormalDist(sigma=math.sqrt(2)).inv_cdf(0.75)  # for noise of variance 1
    variance = (float(np.median(np.abs(np.diff(fit.residuals)))) / median_difference) ** 2
    # Where most neighbours are equal the median is 0, but the penalty must still outweigh the rounding of the costs.
    least = _variance(model, fit) * math.sqrt(ROUNDING) if model.has_units else 1
    return max(variance, least, fit.rounding)


def _variance(model: MeanModel, fit: Fit) -> float:
    """The variance of the residuals. A likelihood has a unit of its own, and the noise is never taken to be less."""
    return max(float(np.square(fit.residuals).mean()), fit.rounding if model.has_units else 1)


def _correlation_factor(residuals: Array) -> float:
    squares = float(np.square(residuals).sum())
    correlation = float((residuals[1:] * residuals[:-1]).sum()) / squares if squares else 0
    correlation = min(max(correlation, 0), MOST_CORRELATION)
    return (1 + correlation) / (1 - correlation)
