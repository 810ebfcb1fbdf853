"""The trend model, which stays exact however steep its lines are.

A steep line explains nearly all of the squares of its values, so no cost may be a difference of those two. Subtracting
a line from a segment changes no cost. So wherever digits would cancel, a line that nearly fits is subtracted first,
without rounding, and only what it leaves is squared.
"""

from functools import cached_property

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.models.mean import Column, Fit, MeanModel, about_means
from pardp.applications.change_points.sums import (
    RunningMeans,
    before_each,
    between,
    exact_difference,
    exact_product,
    local_summaries,
    prefix_sums,
)
from pardp.problems.glws.table import ROUNDING
from pardp.runtime.scheduler import Scheduler

# A fit is repeated without its line if that line explains more than this many times the error that it leaves.
STEEP = 1e8
# Two times that are closer than this share of the mean step say nothing of the slope around them.
CLOSEST_TIMES = 1e-6


class TrendModel(MeanModel):
    """A segment costs its squared error about its least-squares line in `times`."""

    default_min_length = 3
    parameter_names = ("level", "slope")
    takes_weights = False
    outliers_of_heavy_tails = 1  # a line predicts less sharply than a level, so only farther values are outliers
    effort = 3

    def __init__(self, column: Column) -> None:
        super().__init__(column)
        assert column.times is not None
        self.times = column.times

    @cached_property
    def _mean_steps(self) -> Array:
        layout = self.layout
        spans = self.times.take(layout.stops - 1) - self.times.take(layout.starts)
        return np.asarray(spans / np.maximum(layout.lengths - 1, 1))

    @cached_property
    def _is_even(self) -> Array:
        layout, steps = self.layout, self._mean_steps
        elapsed = self.times - layout.repeat(self.times.take(layout.starts))
        farthest = layout.greatest(np.abs(elapsed - layout.places * layout.repeat(steps)))
        return np.asarray(farthest < ROUNDING * steps * layout.lengths)

    @cached_property
    def magnitude(self) -> Array:
        """The quick cost has a formula for evenly spaced times, and cannot be used for others."""
        return np.where(self._is_even, self.whole.costs, np.inf)

    def least_costs(self) -> Array:
        """These are for even times. Three values cost a sixth of their second difference squared."""
        bends = self.layout.steps(self.layout.steps(self.values))
        return np.where(self.layout.places > 1, bends**2 / 18, 0)

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        sums = prefix_sums(scheduler, self.layout.side_by_side(self.whole.residuals))
        # The moments take the deviations as `sums` has rounded them, so that the two stay consistent. They grow with
        # the square of n, so what their own prefix sums lose to rounding is added up too.
        terms = (np.diff(sums, axis=0).T * (arange(self.layout.longest) + 0.5)).T
        moments = prefix_sums(scheduler, terms)
        lost = prefix_sums(scheduler, terms - np.diff(moments, axis=0))

        def cost(j: Array, i: Array) -> Array:
            lengths, totals = (i - j).astype(float), between(sums, j, i)
            about_middle = between(moments, j, i) - (i + j) / 2 * totals + between(lost, j, i)
            return np.asarray((totals**2 + 12 / np.maximum(lengths**2 - 1, 1) * about_middle**2) / -lengths)

        return cost

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        """Both halves of a segment lose the line through the two values at which they meet."""
        layout = self.layout
        time_steps = layout.steps(self.times)
        is_apart = time_steps > CLOSEST_TIMES * layout.repeat(self._mean_steps)
        step_slopes = layout.steps(self.values) / np.where(is_apart, time_steps, np.inf)
        values, times, slopes = (
            scheduler.share(layout.side_by_side(each)) for each in (self.values, self.times, step_slopes)
        )

        def summarize(rows: Array, middles: Array) -> list[Array]:
            own_times, origins = times[rows], times[middles]
            off_line = _off_line(values[rows], own_times, values[middles], origins, slopes[middles])
            return _running_lines(own_times - origins, off_line)

        halves = local_summaries(scheduler, layout, summarize)
        return lambda j, i: _joined_error(halves(j, i))

    def fit(self, segments: RowLayout) -> Fit:
        _, times = about_means(self.times, segments)
        spreads = segments.sums(times**2)
        first_values = self.values.take(segments.starts)

        def regress(deviations: Array) -> tuple[Array, Array, Array]:
            """The level at each segment's first row, its slope, and the residuals."""
            means, residuals = about_means(deviations, segments)
            slopes = segments.sums(times * residuals) / _as_divisors(spreads)
            residuals -= segments.repeat(slopes) * times
            return first_values + (means + slopes * times.take(segments.starts)), slopes, residuals

        levels, slopes, residuals = regress(self.values - segments.repeat(first_values))
        costs = segments.sums(np.square(residuals))
        if (is_steep := slopes**2 * spreads > STEEP * costs).any():
            steep_slopes = np.where(is_steep, slopes, 0)
            line = map(segments.repeat, (first_values, self.times.take(segments.starts), steep_slopes))
            levels, slopes, residuals = regress(_off_line(self.values, self.times, *line))
            slopes, costs = slopes + steep_slopes, segments.sums(np.square(residuals))
        return Fit(costs, {"level": levels, "slope": slopes}, residuals)

    @cached_property
    def rounding(self) -> Array:
        """Even a perfect line is stored with an error of a last digit in each value."""
        last_digits = np.finfo(float).eps * self.layout.greatest(np.abs(self.values))
        return np.asarray(self.layout.lengths * last_digits**2)

    def misses(self, items: Array, distance: int) -> Array:
        """The prediction continues the line through that row and the next one beyond it."""
        earlier, further = self.layout.earlier, distance + (1 if distance > 0 else -1)
        near, near_times = earlier(items, distance), earlier(self.times, distance)
        time_steps = near_times - earlier(self.times, further)
        reach = (self.times - near_times) / np.where(time_steps == 0, np.inf, time_steps)
        misses = items - near - reach * (near - earlier(items, further))
        return np.asarray(misses / np.sqrt(1 + (1 + reach) ** 2 + reach**2))


def _off_line(values: Array, times: Array, level: Array, origin: Array, slope: Array) -> Array:
    """`values - level - slope * (times - origin)`, right to its own last digits."""
    rise, rise_lost = exact_difference(values, level)
    elapsed, elapsed_lost = exact_difference(times, origin)
    line, line_lost = exact_product(slope, elapsed)
    return np.asarray((rise - line) + (rise_lost - line_lost - slope * elapsed_lost))


def _running_lines(times: Array, values: Array) -> list[Array]:
    """The line of every prefix of each row, by recursive least squares, as the fields that `_joined_error` names."""
    in_time, in_value = RunningMeans.of(times), RunningMeans.of(values)
    shares = in_time.shares
    spreads = (shares * in_time.surprises**2).cumsum(axis=1)
    slopes = (shares * in_time.surprises * in_value.surprises).cumsum(axis=1) / _as_divisors(spreads)
    # Each point adds a share of its squared distance from the line of the points before it.
    distances = in_value.surprises - before_each(slopes) * in_time.surprises
    shares = shares * np.where(spreads > 0, before_each(spreads) / _as_divisors(spreads), 1)
    errors = (shares * distances * distances).cumsum(axis=1)
    return [1 / in_time.masses, in_time.means, in_value.means, spreads, slopes, errors]


def _joined_error(fields: list[tuple[Array, Array]]) -> Array:
    """The error of each half, plus what it costs to give them one line.

    Three slopes compete for that line: that of each half, and that between their two centers. Each weighs as much as
    its spread in time, and each pair of them pays for its disagreement.
    """
    inverse_masses, mean_times, mean_values, (left, right), (left_slope, right_slope), errors = fields
    mass = 1 / np.add(*inverse_masses)
    elapsed, rise = np.subtract(*mean_times), np.subtract(*mean_values)
    spread = left + right + mass * elapsed**2
    disagreement = left * (right * (left_slope - right_slope) ** 2 + mass * (rise - left_slope * elapsed) ** 2)
    disagreement += right * mass * (rise - right_slope * elapsed) ** 2
    if not spread.all():  # where all the times are equal, the line is a mean
        disagreement, spread = np.where(spread > 0, disagreement, mass * rise**2), np.where(spread > 0, spread, 1)
    return np.asarray(disagreement / spread + np.add(*errors))


def _as_divisors(spreads: Array) -> Array:
    """Times that are all equal get a slope of 0."""
    return np.where(spreads > 0, spreads, np.inf)
