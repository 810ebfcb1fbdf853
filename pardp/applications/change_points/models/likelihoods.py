"""The models whose cost is twice a negative log-likelihood, and so has a unit of its own."""

from functools import cached_property

import numpy as np

from pardp._types import Array, PairFunction
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.models.mean import Column, Fit, MeanModel, about_means
from pardp.applications.change_points.sums import between, local_summaries, prefix_sums
from pardp.runtime.scheduler import Scheduler


class VarianceModel(MeanModel):
    """A segment costs its length times `log(variance + floor)`.

    The floor keeps the logarithm finite on equal values. It is the variance of rounding to the data's resolution.
    """

    default_min_length = 5
    parameter_names = ("mean", "variance")
    has_units = False
    takes_weights = False
    effort = 3

    def __init__(self, column: Column) -> None:
        super().__init__(column)
        self.min_length = column.min_length
        resolution = self.layout.least_positive(np.abs(self.layout.steps(self.values)), otherwise=np.sqrt(12))
        self.floor = np.maximum(resolution**2 / 12, np.finfo(float).tiny)

    @cached_property
    def magnitude(self) -> Array:
        """An error in a squared error is divided by the variance, so the quietest short segments count the most."""
        layout = self.layout
        jumps = layout.running_sums(np.square(layout.steps(self.values)))
        # A segment's squared error is at least a quarter of the squares of its jumps.
        least_variances = (jumps - layout.earlier(jumps, self.min_length - 1)) / (4 * self.min_length)
        with np.errstate(over="ignore"):
            ratios = layout.repeat(self.whole.parameters["variance"]) / (least_variances + layout.repeat(self.floor))
            return layout.sums(np.fmax(ratios, 0))  # the first few rows end no segment, and hold NaN

    @property
    def omitted(self) -> float:
        return 0.0

    def least_costs(self) -> Array:
        """A logarithm has no natural zero, so the accuracy is measured against a cost of 1 for each value."""
        return np.ones(len(self.values))

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        deviations = self.layout.side_by_side(self.values - self.layout.repeat(self.whole.parameters["mean"]))
        sums, squares = prefix_sums(scheduler, deviations), prefix_sums(scheduler, deviations**2)
        return _logarithmic(lambda j, i: between(squares, j, i) - between(sums, j, i) ** 2 / (i - j), self.floor)

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        return _logarithmic(super().local_cost(scheduler), self.floor)

    def fit(self, segments: RowLayout) -> Fit:
        means, residuals = about_means(self.values, segments)
        variances = segments.means(residuals**2)
        floored = variances + self.floor.take(self.layout.runs_at(segments.starts))
        residuals /= segments.repeat(np.sqrt(floored))
        return Fit(segments.lengths * np.log(floored), {"mean": means, "variance": variances}, residuals)

    def evened_values(self) -> None:
        """Large values are what this model looks for."""


def _logarithmic(squared_error: PairFunction, floor: Array) -> PairFunction:
    def cost(j: Array, i: Array) -> Array:
        lengths = (i - j).astype(float)
        return np.asarray(lengths * np.log(np.maximum(squared_error(j, i), 0) / lengths + floor))

    return cost


class CountsModel(MeanModel):
    """A segment costs its Poisson deviance about its mean rate.

    For any origin, that is the deviance of its values about the origin, less that of as many copies of the mean.
    """

    parameter_names = ("rate",)
    has_units = False
    takes_weights = False
    effort = 4

    def least_costs(self) -> Array:
        steps = self.layout.steps(self.values)
        totals = 2 * self.values - steps
        # The deviance of two counts is at least their Pearson statistic.
        return np.asarray(steps**2 / np.where(totals > 0, totals, 1) / 2)

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        rates = _positive(self.whole.parameters["rate"])
        sums = prefix_sums(scheduler, self.layout.side_by_side(self.values) - self.whole.parameters["rate"])
        return lambda j, i: -_deviance(between(sums, j, i), (i - j) * rates)

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        values = scheduler.share(self.layout.side_by_side(self.values))
        # An origin must be a positive rate, so the least positive count stands in for a zero.
        least_rates = self.layout.least_positive(self.values, otherwise=1)

        def summarize(rows: Array, middles: Array) -> list[Array]:
            origins = np.maximum(values[middles], least_rates)
            deviations = values[rows] - origins
            deviances = _deviance(deviations, origins)
            return [np.broadcast_to(origins, deviations.shape), deviations.cumsum(axis=1), deviances.cumsum(axis=1)]

        halves = local_summaries(scheduler, self.layout, summarize)

        def cost(j: Array, i: Array) -> Array:
            (origins, _), totals, deviances = halves(j, i)
            lengths = np.maximum(i - j, 2)  # a single value is both of its own halves
            return np.asarray(np.add(*deviances) - _deviance(np.add(*totals), lengths * origins))

        return cost

    def fit(self, segments: RowLayout) -> Fit:
        rates, residuals = about_means(self.values, segments)
        expected = segments.repeat(_positive(rates))
        return Fit(segments.sums(_deviance(residuals, expected)), {"rate": rates}, residuals / np.sqrt(expected))

    def evened_values(self) -> Array:
        """Twice the square root of a Poisson count has a variance of about 1."""
        return np.asarray(2 * np.sqrt(self.values))


def _positive(rates: Array) -> Array:
    """Counts that are all 0 have no residuals, so any rate will do for them."""
    return np.where(rates > 0, rates, 1)


def _deviance(excess: Array, expected: Array) -> Array:
    """The Poisson deviance of the count `expected + excess`, in a form that stays accurate for large counts."""
    share = np.maximum(excess / expected, np.nextafter(-1, 0))  # a count of 0 would give 0 times infinity
    return np.asarray(2 * ((expected + excess) * np.log1p(share) - excess))
