"""Choose the penalty from the data, by estimating the noise and the changes in turn.

The penalty is `(parameters + 2) * ln(n)` times the variance of the noise, where `parameters` counts those of one
segment. The noise is not known until the changes are, so the first estimate takes the whole series for noise, and each
later one comes from the residuals of the last solution. Several columns are each weighted by their own noise.

Noise whose neighbours are correlated by `r` drifts as far as independent noise of `(1 + r) / (1 - r)` times the
variance, so the estimate is multiplied by that. Changes that have not been found yet also look like correlation. So the
factor waits for as long as each solution still halves the variance of the residuals.
"""

import math

import numpy as np

from pardp._types import Array
from pardp.applications.change_points.models import Fit, MeanModel
from pardp.applications.change_points.partition import Partitioner, Segmentation

# The search ends when no estimate moves by more than this share, or after this many solutions.
SETTLED = 0.02
MOST_SOLUTIONS = 8
# A correlation of 1 would make the penalty infinite.
MOST_CORRELATION = 0.99


def solve_with_default_penalty(partitioner: Partitioner) -> Segmentation:
    models, n = partitioner.models, partitioner.n
    factor = (len(models) * models[0].parameter_count + 2) * math.log(n)
    variances = np.array([_variance(model, model.fit(np.array([0, n]))) for model in models])
    noise = np.where(variances > 0, variances, 1)  # a constant column costs nothing, whatever its weight
    for _ in range(MOST_SOLUTIONS):
        if len(models) == 1:
            solution = partitioner.for_penalty(factor * noise.item(), np.ones(1))
        else:
            solution = partitioner.for_penalty(factor, 1 / noise)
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
    return solution


def _variance(model: MeanModel, fit: Fit) -> float:
    """The variance of the residuals. A likelihood has a unit of its own, and the noise is never taken to be less."""
    return max(float(np.square(fit.residuals).mean()), fit.rounding if model.has_units else 1)


def _correlation_factor(residuals: Array) -> float:
    squares = float(np.square(residuals).sum())
    correlation = float((residuals[1:] * residuals[:-1]).sum()) / squares if squares else 0
    correlation = min(max(correlation, 0), MOST_CORRELATION)
    return (1 + correlation) / (1 - correlation)
