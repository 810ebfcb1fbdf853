"""Choose the penalty from the data, by estimating the noise and the changes in turn.

The penalty is `(parameters + 2) * ln(n)` times the variance of the noise, where `parameters` counts those of one
segment. The noise is not known until the changes are, so the first estimate takes the whole series for noise, and each
later one comes from the residuals of the last solution. Several columns are each scaled by their own noise.

Noise that is correlated, in time or between the columns, adds up to larger false changes than independent noise does.
The estimate allows for both. But changes that have not been found yet also look like correlation, so the search can
mistake a staircase, or a signal that switches on and off, for noise. The sign of it is that the estimate ends far above
the *local noise*, which is judged from the typical difference between neighbours. One more solution is then tried with
the local noise. It is kept if its own residuals confirm that noise, which those of truly correlated noise do not.

Arrays of noise have a row for each column of the values, and a column for each series.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.models.mean import MeanModel
from pardp.applications.change_points.outliers import find_outliers
from pardp.applications.change_points.partition import Partitioner, Segmentation
from pardp.problems.glws.table import ROUNDING

# The search ends when no estimate moves by more than this share, or after this many solutions.
SETTLED = 0.02
MOST_SOLUTIONS = 8
# A correlation of 1 would make the penalty infinite.
MOST_CORRELATION = 0.99
# A series must be this many times as long as a run of residuals, to show how the sums of such runs vary.
FEWEST_RUNS = 8
# Such sums vary less than those of the noise, since the fit has taken out its longest swings. They get this allowance.
ALLOWANCE = 1.5
# The local noise is tried if the estimate is this many times as large, for each parameter of a column, since more
# parameters fit wandering noise more closely. It is confirmed if its own residuals give an estimate of at most
# `CONFIRMING_RATIO` times as much, in segments that are on average at least `CONFIRMING_LENGTH` long.
SUSPICIOUS_RATIO = 6
CONFIRMING_RATIO = 1.5
CONFIRMING_LENGTH = 5
# Several outliers are a sign of heavy tails, in which the values that were nearly outliers would often make short
# segments. The noise is then multiplied by this, unless its factor for correlation is greater.
HEAVY_TAILS = 2


class DefaultSolution(NamedTuple):
    """The `partitioner` and the `solution` hold the rows that are no outliers."""

    is_outlier: Array
    partitioner: Partitioner
    solution: Segmentation


class _Prices(NamedTuple):
    """What the penalties are made of. The last axis of each array is the series."""

    noise: Array
    dependence: Array  # how many of the columns move as one
    margins: Array  # the least factor that `noise` includes, for heavy tails

    def of_series(self, chosen: Array) -> "_Prices":
        return _Prices(*(each[..., chosen] for each in self))

    def solve(self, partitioner: Partitioner) -> Segmentation:
        parameters = len(partitioner.models) * len(partitioner.models[0].parameter_names)
        factors = (parameters + 2 * self.dependence) * np.log(partitioner.layout.lengths)
        if len(partitioner.models) == 1:
            return partitioner.for_penalties(factors * self.noise[0], partitioner.unscaled())
        return partitioner.for_penalties(factors, 1 / self.noise)


def solve_with_default_penalty(partitioner: Partitioner) -> DefaultSolution:
    is_outlier = find_outliers(partitioner)
    outliers = partitioner.layout.sums(is_outlier)
    if outliers.any():
        partitioner = partitioner.of_rows(~is_outlier)
    layout, models = partitioner.layout, partitioner.models
    margins = np.where(outliers >= models[0].outliers_of_heavy_tails, HEAVY_TAILS, 1)
    local_noise, least_noise = margins * np.swapaxes([_local_noise(model, outliers > 0) for model in models], 0, 1)

    noise = np.maximum([margins * model.noise(model.whole.residuals) for model in models], least_noise)
    prices = _Prices(
        noise=np.where(noise > 0, noise, 1),  # a constant column costs nothing, whatever its scale
        dependence=_dependence(layout, [model.scores(model.whole.residuals) for model in models]),
        margins=margins,
    )
    solution, is_perfect = _search(partitioner, prices, least_noise)
    _try_local_noise(partitioner, solution, prices, np.where(is_perfect, np.inf, local_noise))
    return DefaultSolution(is_outlier, partitioner, solution)


def _search(partitioner: Partitioner, prices: _Prices, least_noise: Array) -> tuple[Segmentation, Array]:
    """Update the `prices` until they settle. Returns their solution, and marks the columns that it fits perfectly."""
    layout = partitioner.layout
    solution = latest = prices.solve(partitioner)
    is_perfect = np.zeros(prices.noise.shape, bool)
    is_moving = np.ones(layout.count, bool)  # `partitioner` and `latest` hold only these series
    for _ in range(MOST_SOLUTIONS - 1):
        old = prices.of_series(is_moving)
        noise, dependence = _estimate_from(partitioner, latest, old.margins)
        is_perfect[:, is_moving] = fits_perfectly = noise <= [model.rounding for model in partitioner.models]
        noise = np.maximum(noise, least_noise[:, is_moving])
        noise = np.where(fits_perfectly, old.noise, noise)  # a perfect fit leaves nothing to estimate
        ratios = np.vstack((noise / old.noise, dependence / old.dependence))
        moves = np.asarray((np.abs(ratios - 1) > SETTLED).any(axis=0))
        if not moves.any():
            break
        is_moving[is_moving.nonzero()[0][~moves]] = False
        prices.noise[:, is_moving], prices.dependence[is_moving] = noise[:, moves], dependence[moves]
        partitioner = partitioner.of_series(moves)
        latest = prices.of_series(is_moving).solve(partitioner)
        solution.replace_some(layout, is_moving, latest)
    return solution, is_perfect


def _try_local_noise(partitioner: Partitioner, solution: Segmentation, prices: _Prices, local_noise: Array) -> None:
    """Replace the solution of each series by that under its local noise, if that solution confirms it."""
    # Where most neighbours are equal the local noise is 0, but the penalty must outweigh the rounding of the costs.
    local_noise = np.maximum(local_noise, prices.noise * math.sqrt(ROUNDING))
    is_suspicious = prices.noise > SUSPICIOUS_RATIO * len(partitioner.models[0].parameter_names) * local_noise
    is_tried = np.asarray(is_suspicious.any(axis=0))
    if not is_tried.any():
        return
    tried = partitioner.of_series(is_tried)
    prices = prices._replace(noise=np.where(is_suspicious, local_noise, prices.noise)).of_series(is_tried)
    trial = prices.solve(tried)
    estimates, _ = _estimate_from(tried, trial, prices.margins)
    is_confirmed = estimates <= CONFIRMING_RATIO * prices.noise
    is_long = tried.layout.lengths >= CONFIRMING_LENGTH * tried.layout.sums(trial.is_start)
    is_kept = is_long & (is_confirmed | ~is_suspicious[:, is_tried]).all(axis=0)
    is_tried[is_tried.nonzero()[0][~is_kept]] = False
    solution.replace_some(partitioner.layout, is_tried, trial.of_series(tried.layout, is_kept))


def _local_noise(model: MeanModel, has_outliers: Array) -> tuple[Array, Array]:
    """The local noise of each series, and the least that any estimate of its noise may be.

    The local noise is that of independent normal values whose neighbours typically differ as these do. A median ignores
    the few differences that span a change.
    """
    layout = model.layout
    items = model.values if model.has_units else model.whole.residuals
    before, after = model.misses(items, 1), model.misses(items, -1)
    misses = np.abs(before)
    # On a smooth curve, the misses on the two sides cancel. In noise, their sum has at least 7/3 times their variance.
    typical = np.fmin(layout.quantiles(misses, 0.5), layout.quantiles(np.abs(before + after), 0.5) / math.sqrt(7 / 3))
    variances = np.nan_to_num(typical / NormalDist().inv_cdf(0.75)) ** 2
    # A likelihood has a unit of its own, and its noise is never taken to be less.
    least = model.rounding if model.has_units else np.ones(layout.count)
    if model.has_units and has_outliers.any():
        # In rounded values, the outliers may have been all that showed of the noise. Rounding to a resolution of d adds
        # a variance of d^2 / 12, and a difference of d is a miss of d / sqrt(2).
        resolutions = layout.least_positive(misses, otherwise=0)
        least = np.maximum(least, has_outliers * model.normal_noise(resolutions**2 / 6))
    return np.maximum(model.normal_noise(variances), least), least


def _estimate_from(partitioner: Partitioner, solution: Segmentation, margins: Array) -> tuple[Array, Array]:
    """The noise and the dependence that the residuals show."""
    layout, segments = partitioner.layout, RowLayout.starting_at(solution.is_start)
    noise, scores = [], []
    for model in partitioner.models:
        residuals = (model.whole if segments.count == layout.count else model.fit(segments)).residuals
        scores.append(model.scores(residuals))
        own_noise = np.maximum(model.noise(residuals), 0 if model.has_units else 1)
        noise.append(own_noise * np.maximum(_correlation_factors(layout, scores[-1]), margins))
    return np.array(noise), _dependence(layout, scores)


def _correlation_factors(layout: RowLayout, scores: Array) -> Array:
    """The variance of a long sum of the scores, over what it would be if they were independent.

    If neighbours are correlated by r, and that correlation fades in the usual way, the factor is `(1 + r) / (1 - r)`.
    The sums of a cycle cancel, however, so the factor is bounded by the most that sums of any length really show.
    """
    squares = layout.sums(np.square(scores))
    squares[squares == 0] = np.inf
    products = scores * layout.earlier(scores, 1)
    products[layout.starts] = 0
    correlations = np.clip(layout.sums(products) / squares, 0, MOST_CORRELATION)
    factors = (1 + correlations) / (1 - correlations)

    bounds = np.full(layout.count, ALLOWANCE)
    sums, length = scores, 1  # `sums` holds the sum of the `length` scores that end at each row, or NaN
    while (is_open := (bounds < factors) & (FEWEST_RUNS * 2 * length <= layout.lengths)).any():
        sums, length = sums + layout.earlier(sums, length), 2 * length
        mean_squares = layout.sums(np.fmax(np.square(sums), 0)) / np.maximum(layout.lengths - length + 1, 1)
        ratios = mean_squares / (length * squares / layout.lengths)
        np.maximum(bounds, ALLOWANCE * ratios, out=bounds, where=is_open)
    return np.asarray(np.minimum(factors, bounds))


def _dependence(layout: RowLayout, scores: list[Array]) -> Array:
    """The largest eigenvalue of the columns' correlations. It is 1 if they are independent."""
    if len(scores) == 1:
        return np.ones(layout.count)
    norms = [np.sqrt(layout.sums(np.square(each))) for each in scores]
    table = np.column_stack(
        [each / layout.repeat(np.where(norm, norm, 1)) for each, norm in zip(scores, norms, strict=True)]
    )
    series = np.split(table, layout.starts[1:])
    eigenvalues = np.linalg.eigvalsh([rows.T @ rows for rows in series])[:, -1]
    # The last digits of a product of matrices may depend on the number of threads that computed it.
    return np.asarray(np.maximum(eigenvalues.round(3), 1))
