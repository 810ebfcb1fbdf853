"""The models that go by the order of the values."""

import math
from functools import cached_property

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.models.mean import Column, Fit, MeanModel
from pardp.applications.change_points.models.wavelet import absolute_error
from pardp.problems.glws.table import ROUNDING
from pardp.runtime.scheduler import Scheduler

# The mean absolute value of normal noise, over its standard deviation.
MEAN_ABSOLUTE = math.sqrt(2 / math.pi)
# A useless median gains about this many times the mean absolute value of normal noise. It gains less in heavier tails.
GAIN_OF_MEDIAN = math.pi / 4


class MedianModel(MeanModel):
    """A segment costs its absolute error about its median."""

    parameter_names = ("median",)
    outliers_of_heavy_tails = math.inf
    effort = 10

    @cached_property
    def _order(self) -> Array:
        return self.layout.order(self.values, "stable")

    @property
    def omitted(self) -> float:
        return 0.0

    def least_costs(self) -> Array:
        shares = np.abs(self.layout.steps(self.values)) / 2
        return shares if self.weights is None else shares * self._lighter_weights()

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        deviations = self.values - self.layout.repeat(self.whole.parameters["median"])
        return absolute_error(scheduler, self.layout, deviations, self.weights, self._order, is_precise=False)

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        return absolute_error(scheduler, self.layout, self.values, self.weights, self._order, is_precise=True)

    def fit(self, segments: RowLayout) -> Fit:
        lower, upper = _middle_values(self.layout, segments, self.values, self.weights, self._order)
        # Every level between the two has the same cost, but their midpoint may have been rounded.
        residuals = self.values - segments.repeat(lower) - segments.repeat((upper - lower) / 2)
        if self.weights is not None:
            residuals *= self.weights
        return Fit(segments.sums(np.abs(residuals)), {"median": (lower + upper) / 2}, residuals)

    def noise(self, residuals: Array) -> Array:
        """In rounded values, a segment gains a whole step of the rounding for each value by which one side outvotes.

        That lead is a random walk. It reaches about `ln(n) / ln(odds)` against its odds, and `sqrt(n)` if they are
        even.
        """
        layout, n = self.layout, self.layout.lengths
        outvoted = np.maximum(layout.sums(residuals > 0), layout.sums(residuals < 0))
        with np.errstate(divide="ignore"):
            leads = np.minimum(1 / np.abs(np.log((n - outvoted) / outvoted)), np.sqrt(2 * n) / np.log(n + 1))
        steps = layout.least_positive(np.abs(layout.steps(self.values)), otherwise=0)
        if self.weights is not None:
            steps = steps * layout.means(self.weights)
        # The penalty of one column is 3 ln(n) times the noise.
        return np.asarray(np.maximum(GAIN_OF_MEDIAN * layout.means(np.abs(residuals)), steps * leads / 3))

    def normal_noise(self, variances: Array) -> Array:
        return np.asarray(GAIN_OF_MEDIAN * MEAN_ABSOLUTE * np.sqrt(variances))

    def _row_variances(self, weights: Array) -> Array:
        return 1 / np.square(weights)

    def scores(self, residuals: Array) -> Array:
        return np.asarray(np.sign(residuals))


class RankModel(MeanModel):
    """The mean model on the ranks, from 1 to n. Equal values share the mean of their ranks."""

    parameter_names = ("median",)
    takes_weights = False
    outliers_of_heavy_tails = math.inf

    def __init__(self, column: Column) -> None:
        layout = column.layout
        self.unranked = column.values
        self._order = layout.order(column.values, "quicksort")
        ties = RowLayout.starting_at((layout.steps(column.values.take(self._order)) != 0) | layout.marked_starts())
        shared_ranks = ties.starts + (ties.lengths + 1) / 2
        ranks = np.empty(layout.size)
        ranks[self._order] = ties.repeat(shared_ranks) - layout.repeat(layout.starts)
        super().__init__(column._replace(values=ranks))

    def parameters(self, segments: RowLayout, fit: Fit) -> dict[str, Array]:
        lower, upper = _middle_values(self.layout, segments, self.unranked, None, self._order)
        return {"median": (lower + upper) / 2}

    def evened_values(self) -> Array:
        return self.unranked


def _middle_values(
    layout: RowLayout, segments: RowLayout, values: Array, weights: Array | None, order: Array
) -> tuple[Array, Array]:
    """The lower and the upper median of each segment. `order` sorts each of the series by its values."""
    if segments.count > layout.count:
        labels = arange(segments.count, dtype=np.min_scalar_type(segments.count)).repeat(segments.lengths)
        order = order.take(labels.take(order).argsort(kind="stable"))
    if weights is None:
        lower, upper = (segments.lengths - 1) >> 1, segments.lengths >> 1
    else:
        # Each weight counts as a share of its own segment, so that a heavy segment does not swamp a light one.
        shares = weights.take(order) / segments.repeat(segments.sums(weights))
        running = layout.running_sums(shares)
        totals = running.take(segments.stops - 1)
        halfway = (running.take(segments.starts) - shares.take(segments.starts) + totals) / 2
        slack = ROUNDING * totals * np.sqrt(segments.lengths)
        lower, upper = (segments.sums(running < segments.repeat(halfway + each)) for each in (-slack, slack))
    return values.take(order.take(segments.starts + lower)), values.take(order.take(segments.starts + upper))
