"""The mean model, on which the others build."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pardp._types import Array, PairFunction
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.sums import RunningMeans, between, local_summaries, prefix_sums
from pardp.runtime.scheduler import Scheduler

# A running total of weights that are on average this many times the lightest one has lost too many of its digits.
MOST_UNEVENNESS = 1e5


class Column(NamedTuple):
    """One column of the series of a batch, end to end. Only a trend has `times`."""

    values: Array
    layout: RowLayout
    weights: Array | None
    times: Array | None
    min_length: int


class Fit(NamedTuple):
    """The fit of some segments. `costs` and `parameters` have an item for each segment, and `residuals` for each row.

    The residuals are scaled so that noise gives them all the same variance.
    """

    costs: Array
    parameters: dict[str, Array]
    residuals: Array


class MeanModel:
    """A segment costs its squared error about its mean. Arrays have an item for each series, unless they say more."""

    default_min_length = 2
    parameter_names: tuple[str, ...] = ("mean",)  # the first gives the fitted values
    has_units = True  # whether the cost depends on the unit of the values
    takes_weights = True
    outliers_of_heavy_tails: float = 2  # this many outliers show tails that could pay for segments of their own
    effort = 1  # about how many times as long a cost takes as the mean's

    def __init__(self, column: Column) -> None:
        self.values, self.layout, self.weights = column.values, column.layout, column.weights

    # The cost.

    @cached_property
    def whole(self) -> Fit:
        """The fit of each series as a single segment."""
        return self.fit(self.layout)

    @cached_property
    def magnitude(self) -> Array:
        """The size of the numbers that the quick cost subtracts. Its rounding is in proportion to this."""
        if self.weights is None:
            return self.whole.costs
        unevenness = self.layout.means(self.weights) / self.layout.least(self.weights)
        return np.where(unevenness > MOST_UNEVENNESS, np.inf, self.whole.costs * unevenness)

    @property
    def omitted(self) -> Array | float:
        """What the quick cost leaves out of the total of every path."""
        return self.whole.costs

    def least_costs(self) -> Array:
        """For each row, a share of the cost of a run of up to three rows that ends there.

        A path costs at least the total of the shares of the runs that it does not cut. One change cuts at most two.
        """
        shares = np.square(self.layout.steps(self.values)) / 4
        return shares if self.weights is None else shares * self._lighter_weights()

    def _lighter_weights(self) -> Array:
        """The lesser of each row's weight and that of the row before."""
        assert self.weights is not None
        return np.asarray(np.fmin(self.weights, self.layout.earlier(self.weights, 1)))

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        layout, weights = self.layout, self.weights
        terms = self.whole.residuals if weights is None else self.whole.residuals * np.sqrt(weights)
        sums = prefix_sums(scheduler, layout.side_by_side(terms))
        masses = None if weights is None else prefix_sums(scheduler, layout.side_by_side(weights))

        def cost(j: Array, i: Array) -> Array:
            totals = between(sums, j, i)
            totals *= totals
            totals /= (j - i).astype(float) if masses is None else between(masses, i, j)
            return totals

        return cost

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        values = scheduler.share(self.layout.side_by_side(self.values))
        weights = None if self.weights is None else scheduler.share(self.layout.side_by_side(self.weights))

        def summarize(rows: Array, middles: Array) -> list[Array]:
            running = RunningMeans.of(values[rows] - values[middles], None if weights is None else weights[rows])
            return [1 / running.masses, running.means, (running.shares * running.surprises**2).cumsum(axis=1)]

        halves = local_summaries(scheduler, self.layout, summarize)

        def cost(j: Array, i: Array) -> Array:
            """The cost of each half, plus what it costs to move their two means together."""
            inverse_masses, means, errors = halves(j, i)
            return np.asarray(np.subtract(*means) ** 2 / np.add(*inverse_masses) + np.add(*errors))

        return cost

    # The fit.

    def fit(self, segments: RowLayout) -> Fit:
        means, residuals = about_means(self.values, segments, self.weights)
        if self.weights is not None:
            residuals *= np.sqrt(self.weights)
        return Fit(segments.sums(np.square(residuals)), {"mean": means}, residuals)

    def parameters(self, segments: RowLayout, fit: Fit) -> dict[str, Array]:
        """The parameters that the user sees."""
        return fit.parameters

    @property
    def rounding(self) -> Array:
        """The most that the rounding of the values themselves can add to the cost of a perfect fit."""
        return np.zeros(self.layout.count)

    # The noise, for the default penalty.

    def noise(self, residuals: Array) -> Array:
        """About what a useless parameter gains by fitting such noise, if the noise is independent."""
        return self.layout.means(np.square(residuals))

    def normal_noise(self, variances: Array) -> Array:
        """`noise` for normal residuals with these variances."""
        return variances

    def scores(self, residuals: Array) -> Array:
        """How hard each residual pulls on the fit. A segment gains by the square of the sum of these."""
        return residuals

    def evened_values(self) -> Array | None:
        """The values in a form whose noise does not depend on their level, or None if no value is an outlier."""
        return self.values

    def misses(self, items: Array, distance: int) -> Array:
        """Each row's item, less what the item that many rows earlier predicts. It is NaN where there is no such row.

        It is scaled so that it has the variance of the noise in a row of weight 1.
        """
        misses = items - self.layout.earlier(items, distance)
        if self.weights is None:
            return np.asarray(misses / math.sqrt(2))
        variances = self._row_variances(self.weights)
        return np.asarray(misses / np.sqrt(variances + self.layout.earlier(variances, distance)))

    def _row_variances(self, weights: Array) -> Array:
        """The variances of noise for which these weights are the right ones."""
        return 1 / weights


def about_means(values: Array, segments: RowLayout, weights: Array | None = None) -> tuple[Array, Array]:
    """The mean of each segment, and each value less its mean. Subtracting a first value first keeps both accurate."""
    firsts = values.take(segments.starts)
    deviations = values - segments.repeat(firsts)
    if weights is None:
        shifts = segments.means(deviations)
    else:
        shifts = segments.sums(weights * deviations) / segments.sums(weights)
    deviations -= segments.repeat(shifts)
    return firsts + shifts, deviations
