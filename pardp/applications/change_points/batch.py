"""A batch of series end to end: as the user gave them, and as the plain floats that the models take."""

from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.options import ChangeOptions
from pardp.core import checks
from pardp.core.containers import EXACT_IN_FLOAT
from pardp.core.frame import SAFE_FACTOR, Frame
from pardp.core.reals import missing_floats

# Weights beyond this size, or below its inverse, could take a sum of squares beyond the limits of floats.
HEAVIEST = 1e40
# A weight that is this many times lighter than another is lost in their sum.
WIDEST_WEIGHTS = 1e15


@dataclass(frozen=True)
class Batch:
    """Series whose values have one type and one number of columns. Each array has a row for each of their rows.

    `masked` marks any values that the container knew to be missing. Only a trend has `times`, in floats.
    """

    layout: RowLayout
    values: Array
    masked: Array | None = None
    weights: Array | None = None
    times: Array | None = None

    def part(self, series: slice) -> "Batch":
        rows = slice(self.layout.starts[series.start], self.layout.stops[series.stop - 1])
        return self._taking(RowLayout(self.layout.lengths[series]), rows)

    def of_rows(self, is_kept: Array) -> "Batch":
        """The marked rows. A series that has none of them is dropped."""
        lengths = self.layout.sums(is_kept)
        return self._taking(RowLayout(lengths[lengths > 0]), is_kept)

    def _taking(self, layout: RowLayout, rows: Array | slice) -> "Batch":
        masked, weights, times = (
            None if each is None else each[rows] for each in (self.masked, self.weights, self.times)
        )
        return Batch(layout, self.values[rows], masked, weights, times)


def present_rows(batch: Batch, options: ChangeOptions) -> Array | None:
    """Check the values and weights, and mark the rows that have all their values and some weight. None means all."""
    values, missing = batch.values, batch.masked
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        missing = missing_floats("values", values, missing, "no model fits an infinite value")
    if missing is not None and not missing.any():
        missing = None
    if missing is not None and options.nan_policy == "raise":
        raise ValueError(f'{checks.first_marked("values", missing)} is missing: fill it, or pass nan_policy="omit"')
    if options.model == "counts":
        is_negative = values < 0 if missing is None else (values < 0) & ~missing
        checks.refuse("values", values, is_negative, 'a count cannot be negative, so use model="mean"')
    is_present = None if missing is None else np.asarray(~missing.reshape(len(missing), -1).any(axis=1))
    return is_present if batch.weights is None else _rows_with_weight(batch.layout, batch.weights, is_present)


def _rows_with_weight(layout: RowLayout, weights: Array, is_present: Array | None) -> Array | None:
    """The weight of a row that is missing may be anything."""
    if is_present is not None:
        weights = np.where(is_present, weights, 0)
    checks.refuse(
        "weights", weights, ~(np.isfinite(weights) & (weights >= 0)), "weights must be finite and not negative"
    )
    has_weight, heaviest = weights > 0, layout.greatest(weights)
    if ((heaviest == 0) & (True if is_present is None else layout.sums(is_present) > 0)).any():
        raise ValueError("weights are all 0: give some value a positive weight")
    is_extreme = has_weight & ((weights > HEAVIEST) | (weights < 1 / HEAVIEST))
    is_lost = has_weight & (weights < layout.repeat(heaviest / WIDEST_WEIGHTS))
    checks.refuse("weights", weights, is_lost, f"that is under {1 / WIDEST_WEIGHTS:g} of the heaviest, so make it 0")
    checks.refuse("weights", weights, is_extreme, "that is too near the limits of floats, so rescale the weights")
    return None if has_weight.all() else has_weight


def in_floats(batch: Batch, options: ChangeOptions) -> tuple[Batch, Array]:
    """A batch with no missing value as a table of floats, and what was subtracted from each series and column.

    Large integers are moved near to 0, where floats hold them exactly. Counts must stay where they are. A huge
    constant becomes 0, so that it can be squared.
    """
    layout, table = batch.layout, batch.values.reshape(batch.layout.size, -1)
    least, greatest = layout.least(table), layout.greatest(table)
    with np.errstate(over="ignore"):
        spreads = greatest.astype(float) - least.astype(float)
    if (is_extreme := (spreads > 0) & ((spreads < 1 / SAFE_FACTOR) | (spreads > SAFE_FACTOR))).any():
        ends = f"{least[is_extreme][0]} to {greatest[is_extreme][0]}"
        raise ValueError(f"values range from {ends}, so their squares do not fit floats: rescale them")

    floats = np.asarray(table, float, order="F")  # each column is then contiguous
    origins = np.zeros(spreads.shape)
    if (is_huge := (spreads == 0) & (np.abs(least.astype(float)) > SAFE_FACTOR)).any():
        origins[is_huge] = least[is_huge]
        floats = floats - layout.repeat(origins)
    if table.dtype.kind != "f" and options.model != "counts":
        is_large = np.maximum(np.abs(least.astype(float)), greatest) >= EXACT_IN_FLOAT
        for series, column in np.argwhere(is_large).tolist():
            frame = Frame.around(np.array([least[series, column], greatest[series, column]]), 1, are_times=False)
            rows = slice(layout.starts[series], layout.stops[series])
            floats[rows, column], origins[series, column] = frame.inward(table[rows, column]), frame.origin
    return Batch(layout, floats, None, batch.weights, batch.times), origins
