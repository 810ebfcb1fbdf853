"""The values that the default penalty sets aside, because they lie far from three of their four nearest neighbours.

The value at a step is far from only two of them, and so is a corner between two lines. So neither is an outlier, and
nor is a segment of three or more values. An outlier is *single* if it is far from both the values next to it. Two far
values in a row may be a short segment instead. They count as outliers only in a series that has more single outliers
than such pairs, since there they are likely to have met by chance.
"""

from statistics import NormalDist

import numpy as np

from pardp._types import Array
from pardp.applications.change_points.models.mean import MeanModel
from pardp.applications.change_points.partition import Partitioner
from pardp.problems.glws.table import ROUNDING

# The noise is judged from this quantile of the differences between neighbours. With the median, a series that mostly
# repeats its values, or that dips for two days of every week, would seem to have no noise and many outliers.
QUANTILE = 0.75
# Fewer values than this say too little of their noise.
FEWEST_VALUES = 12
# The threshold is set so that about one normal series in this many has an outlier.
RARITY = 20


def find_outliers(partitioner: Partitioner) -> Array:
    """A mask of the rows that have an outlier in any column. With `min_length=1`, a single value is a segment."""
    layout = partitioner.layout
    is_outlier = np.zeros(layout.size, bool)
    if partitioner.options.min_length == 1:
        return is_outlier
    # Normal noise misses both neighbours by t times the misses' own deviation with a chance below exp(-t^2 / 1.5).
    multiples = np.sqrt(1.5 * np.log(RARITY * len(partitioner.models) * layout.lengths))
    for model in partitioner.models:
        if (values := model.evened_values()) is not None:
            is_outlier |= _outliers_of_column(model, values, multiples)
    remaining = layout.lengths - layout.sums(is_outlier)
    return is_outlier & layout.repeat((layout.lengths >= FEWEST_VALUES) & (remaining >= partitioner.min_length))


def _outliers_of_column(model: MeanModel, values: Array, multiples: Array) -> Array:
    layout = model.layout
    before = model.misses(values, 1)
    deviations = layout.quantiles(np.abs(before), QUANTILE) / NormalDist().inv_cdf((1 + QUANTILE) / 2)
    # Values that differ only by their rounding are no outliers, and counts have noise of at least 1.
    least = ROUNDING * layout.greatest(np.abs(values)) if model.has_units else 1
    threshold = layout.repeat(multiples * np.maximum(deviations, least))

    def sides(misses: Array) -> Array:
        """1 for a value far above its prediction, -1 for one far below, and otherwise 0."""
        return np.asarray((misses > threshold).view(np.int8) - (misses < -threshold).view(np.int8))

    # A value near an end of its series is judged by the neighbours that it has.
    after = model.misses(values, -1)
    is_single = np.abs(sides(before) + sides(after)) + np.isnan(before) + np.isnan(after) == 2
    if not is_single.any():
        return np.asarray(is_single)
    all_misses = before, after, model.misses(values, 2), model.misses(values, -2)
    votes = np.abs(sum(map(sides, all_misses)))
    voters = sum((~np.isnan(misses)).view(np.int8) for misses in all_misses)
    is_far = votes >= np.minimum(voters, 3)
    is_single &= is_far
    are_pairs_rare = layout.sums(is_far & ~is_single) < 2 * layout.sums(is_single)
    return np.asarray(is_single | (is_far & layout.repeat(are_pairs_rare)))
