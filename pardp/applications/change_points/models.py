"""The models. Each object holds one column, and gives the cost of any segment and the fit of a path.

A model has two forms of its cost. The *quick* one reads prefix sums, and may leave out a term that has the same total
on every path. The *local* one reads `LocalSums`, and stays accurate where the quick one would cancel. `partition.py`
chooses between them. The costs that the user sees come from `fit`, which works on the values themselves.
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.change_points.sums import LocalSums, between, prefix_sums
from pardp.problems.glws.table import ROUNDING
from pardp.runtime.scheduler import Scheduler


class Fit(NamedTuple):
    """The fit of a path. `parameters` has an item for each segment, and `residuals` has one for each value.

    The residuals are scaled so that their variance is the unit in which noise changes the cost.
    """

    cost: float
    parameters: dict[str, Array]
    residuals: Array
    rounding: float = 0  # about the greatest error in the cost of one of its segments, if local sums do not cure it


class MeanModel:
    """A segment costs its squared error about its mean. The other models change parts of this one."""

    default_min_length = 2
    parameter_count = 1
    level_name = "mean"  # the parameter that gives the fitted values
    has_units = True  # whether the cost depends on the unit of the values

    def __init__(self, values: Array) -> None:
        self.values = values

    @cached_property
    def magnitude(self) -> float:
        """The size of the numbers that the quick cost subtracts. Its rounding is in proportion to this."""
        return float(self.values.var()) * len(self.values)

    def least_costs(self) -> Array:
        """The costs of disjoint short runs. A path costs at least the total of those that it does not cut."""
        return np.asarray((self.values[1::2] - self.values[:-1:2]) ** 2 / 2)

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        sums = prefix_sums(scheduler, self.values - self.values.mean())

        def cost(j: Array, i: Array) -> Array:
            totals = between(sums, j, i)
            totals *= totals
            totals /= j - i
            return totals

        return cost

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        def terms(rows: Array, origins: Array) -> list[Array]:
            deviations = self.values[rows] - self.values[origins]
            return [deviations, deviations**2]

        sums = LocalSums(scheduler, len(self.values), terms)

        def cost(j: Array, i: Array) -> Array:
            totals, squares = sums.between(j, i)
            return np.asarray(squares - totals**2 / (i - j))

        return cost

    def fit(self, path: Array) -> Fit:
        means, residuals = _about_means(self.values, path)
        return Fit(float(np.square(residuals).sum()), {"mean": means}, residuals)


class RankModel(MeanModel):
    """The mean model on the ranks, from 1 to n. Equal values share the mean of their ranks."""

    level_name = "median"

    def __init__(self, values: Array) -> None:
        _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
        super().__init__((counts.cumsum() - (counts - 1) / 2).take(which))
        self.unranked = values

    def medians(self, path: Array) -> Array:
        return np.array([np.median(self.unranked[start:stop]) for start, stop in pairwise(path.tolist())])


class VarianceModel(MeanModel):
    """A segment costs its length times `log(variance + floor)`.

    The floor keeps the logarithm finite on equal values. It is the variance of rounding to the data's resolution.
    """

    default_min_length = 5
    parameter_count = 2
    has_units = False

    def __init__(self, values: Array, min_length: int) -> None:
        super().__init__(values)
        self.min_length = min_length
        jumps = np.abs(np.diff(values))
        resolution = float(jumps.min(where=jumps > 0, initial=np.inf))
        self.floor = max(resolution**2 / 12, float(np.finfo(float).tiny)) if resolution < np.inf else 1.0

    @cached_property
    def magnitude(self) -> float:
        """An error in a squared error is divided by the variance, so the quietest short segments count the most."""
        span = self.min_length - 1
        jumps = np.append(0, np.square(np.diff(self.values)).cumsum())
        # A segment's squared error is at least a quarter of the squares of its jumps.
        least_variances = (jumps[span:] - jumps[: len(jumps) - span]) / (4 * self.min_length)
        with np.errstate(over="ignore"):
            return float((self.values.var() / (least_variances + self.floor)).sum())

    def least_costs(self) -> Array:
        """A logarithm has no natural zero, so the accuracy is measured against a cost of 1 for each value."""
        return np.ones(len(self.values))

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        deviations = self.values - self.values.mean()
        sums, squares = prefix_sums(scheduler, deviations), prefix_sums(scheduler, deviations**2)
        return _logarithmic(lambda j, i: between(squares, j, i) - between(sums, j, i) ** 2 / (i - j), self.floor)

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        return _logarithmic(super().local_cost(scheduler), self.floor)

    def fit(self, path: Array) -> Fit:
        lengths = np.diff(path)
        means, residuals = _about_means(self.values, path)
        variances = np.add.reduceat(residuals**2, path[:-1]) / lengths
        residuals /= np.sqrt(variances + self.floor).repeat(lengths)
        cost = float((lengths * np.log(variances + self.floor)).sum())
        return Fit(cost, {"mean": means, "variance": variances}, residuals)


def _logarithmic(squared_error: PairFunction, floor: float) -> PairFunction:
    def cost(j: Array, i: Array) -> Array:
        lengths = (i - j).astype(float)
        return np.asarray(lengths * np.log(np.maximum(squared_error(j, i), 0) / lengths + floor))

    return cost


class CountsModel(MeanModel):
    """A segment costs its Poisson deviance about its mean rate.

    For any origin, that is the deviance of its values about the origin, less that of as many copies of the mean.
    """

    level_name = "rate"
    has_units = False

    @cached_property
    def magnitude(self) -> float:
        rate = self.values.mean()
        return float(_deviance(self.values - rate, rate).sum()) if rate else 0.0

    def least_costs(self) -> Array:
        first, second = self.values[:-1:2], self.values[1::2]
        # The deviance of two counts is at least their Pearson statistic.
        return np.asarray((first - second) ** 2 / np.where(first + second > 0, first + second, 1))

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        rate = float(self.values.mean()) or 1.0
        sums = prefix_sums(scheduler, self.values - rate)
        return lambda j, i: -_deviance(between(sums, j, i), (i - j) * rate)

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        # An origin must be a positive rate, so the least positive count stands in for a zero.
        rates = np.maximum(self.values, self.values.min(where=self.values > 0, initial=self.values.max() or 1))

        def terms(rows: Array, origins: Array) -> list[Array]:
            deviations = self.values[rows] - rates[origins]
            return [deviations, _deviance(deviations, rates[origins])]

        sums = LocalSums(scheduler, len(rates), terms)

        def cost(j: Array, i: Array) -> Array:
            totals, deviances = sums.between(j, i)
            return np.asarray(deviances - _deviance(totals, (i - j) * rates.take(sums.origins(j, i))))

        return cost

    def fit(self, path: Array) -> Fit:
        rates, residuals = _about_means(self.values, path)
        expected = np.where(rates > 0, rates, 1).repeat(np.diff(path))  # a segment of zeros has no residuals
        return Fit(float(_deviance(residuals, expected).sum()), {"rate": rates}, residuals / np.sqrt(expected))


def _deviance(excess: Array, expected: Array | float) -> Array:
    """The Poisson deviance of the count `expected + excess`, in a form that stays accurate for large counts."""
    share = np.maximum(excess / expected, np.nextafter(-1, 0))  # a count of 0 would give 0 times infinity
    return np.asarray(2 * ((expected + excess) * np.log1p(share) - excess))


class TrendModel(MeanModel):
    """A segment costs its squared error about its least-squares line in `times`.

    Subtracting one line from the whole series changes no cost, and both forms do so to keep their sums small.
    """

    default_min_length = 3
    parameter_count = 2
    level_name = "level"

    def __init__(self, values: Array, times: Array) -> None:
        super().__init__(values)
        self.times = times

    @cached_property
    def magnitude(self) -> float:
        """The quick cost has a formula for evenly spaced times, and cannot be used for others."""
        even = np.linspace(self.times[0], self.times[-1], len(self.times))
        is_even = np.abs(self.times - even).max() < ROUNDING * self.times[-1] and even[0] < even[-1]
        return self._one_line.cost if is_even else np.inf

    @cached_property
    def _usual_slope(self) -> float:
        """The median slope between neighbours, which a jump in the level does not disturb."""
        steps = np.diff(self.times)
        slopes = np.diff(self.values)[steps > 0] / steps[steps > 0]
        return float(np.median(slopes)) if len(slopes) else 0.0

    @cached_property
    def _one_line(self) -> Fit:
        return self.fit(np.array([0, len(self.values)]))

    def least_costs(self) -> Array:
        return np.asarray((self.values[:-2:3] - 2 * self.values[1:-1:3] + self.values[2::3]) ** 2 / 6)

    def quick_cost(self, scheduler: Scheduler) -> PairFunction:
        sums = prefix_sums(scheduler, self._one_line.residuals)
        # The moments take the deviations as `sums` has rounded them, so that the two stay consistent. They grow with
        # the square of n, so what their own prefix sums lose to rounding is added up too.
        terms = np.diff(sums) * (arange(len(self.values)) + 0.5)
        moments = prefix_sums(scheduler, terms)
        lost = prefix_sums(scheduler, terms - np.diff(moments))

        def cost(j: Array, i: Array) -> Array:
            lengths, totals = (i - j).astype(float), between(sums, j, i)
            about_middle = between(moments, j, i) - (i + j) / 2 * totals + between(lost, j, i)
            return np.asarray((totals**2 + 12 * about_middle**2 / np.maximum(lengths**2 - 1, 1)) / -lengths)

        return cost

    def local_cost(self, scheduler: Scheduler) -> PairFunction:
        def terms(rows: Array, origins: Array) -> list[Array]:
            t = self.times[rows] - self.times[origins]
            y = self.values[rows] - self.values[origins] - self._usual_slope * t
            return [t, y, t * t, t * y, y * y]

        sums = LocalSums(scheduler, len(self.values), terms)

        def cost(j: Array, i: Array) -> Array:
            t, y, tt, ty, yy = sums.between(j, i)
            lengths = i - j
            spread, covariance = tt - t * t / lengths, ty - t * y / lengths
            return np.asarray(yy - y * y / lengths - covariance**2 / np.where(spread > 0, spread, np.inf))

        return cost

    def fit(self, path: Array) -> Fit:
        starts, lengths = path[:-1], np.diff(path)
        means, residuals = _about_means(self.values, path)
        _, times = _about_means(self.times, path)
        spreads = np.add.reduceat(times**2, starts)
        slopes = np.add.reduceat(times * residuals, starts) / np.where(spreads > 0, spreads, np.inf)
        residuals -= slopes.repeat(lengths) * times
        parameters = {"level": means + slopes * times.take(starts), "slope": slopes}
        # A cost subtracts what the slope explains. Besides, the values of even a perfect line have been rounded.
        explained = (slopes - self._usual_slope) ** 2 * spreads
        rounding = ROUNDING * explained.max() + lengths.max() * (ROUNDING * np.abs(self.values).max()) ** 2
        return Fit(float(np.square(residuals).sum()), parameters, residuals, rounding)


def _about_means(values: Array, path: Array) -> tuple[Array, Array]:
    """The mean of each segment, and each value less its mean. Subtracting a first value first keeps both accurate."""
    starts, lengths = path[:-1], np.diff(path)
    firsts = values.take(starts)
    deviations = values - firsts.repeat(lengths)
    shifts = np.add.reduceat(deviations, starts) / lengths
    deviations -= shifts.repeat(lengths)
    return firsts + shifts, deviations


MODELS: dict[str, type[MeanModel]] = {
    "mean": MeanModel,
    "trend": TrendModel,
    "variance": VarianceModel,
    "counts": CountsModel,
    "rank": RankModel,
}
