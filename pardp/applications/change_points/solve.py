"""Solve a batch of series under any options, and describe its paths in the user's positions and values."""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.change_points.batch import Batch, in_floats, present_rows
from pardp.applications.change_points.default_penalty import solve_with_default_penalty
from pardp.applications.change_points.fixed_count import solve_with_counts
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.options import ChangeOptions
from pardp.applications.change_points.partition import Partitioner, Segmentation
from pardp.core.rounds import Run


class BatchFindings(NamedTuple):
    """The results of those series of a batch that have some values, end to end."""

    has_values: Array  # for each series of the batch
    # For each series that has values.
    segment_counts: Array
    outlier_counts: Array
    cost: Array
    penalties: Array | None
    costs: Array | None  # a row for each series, with the least cost of each count in the range of `n_changes`
    # For each segment. The gain of a series' first segment is NaN, and a slope is per unit of the batch's times.
    segments: Array
    parameters: dict[str, Array]
    gains: Array
    # For each row, and for each outlier.
    fitted: Array
    outliers: Array


def solve_batch(run: Run, batch: Batch, options: ChangeOptions) -> BatchFindings | None:
    """None if no series has a value."""
    has_values = np.ones(batch.layout.count, bool)
    kept = None  # the rows that are fitted, or None if all of them are
    present = batch
    if (is_present := present_rows(batch, options)) is not None:
        if not (has_values := batch.layout.sums(is_present) > 0).any():
            return None
        present, is_solved = batch.of_rows(is_present), batch.layout.rows_of(has_values)
        batch, kept = batch.of_rows(is_solved), is_present[is_solved].nonzero()[0]
    options.require_room(present.layout.lengths)
    present, origins = in_floats(present, options)

    partitioner, costs = Partitioner(run, present, options), None
    outliers = arange(0)
    if options.n_changes is None and options.penalty is None:
        is_outlier, partitioner, solution = solve_with_default_penalty(partitioner)
        if is_outlier.any():
            kept = arange(batch.layout.size) if kept is None else kept
            outliers, kept = kept[is_outlier], kept[~is_outlier]
    else:
        solution, costs = _solve_as_given(partitioner, options)

    layout, fitted_segments = batch.layout, RowLayout.starting_at(solution.is_start)
    by_series = RowLayout(partitioner.layout.sums(solution.is_start))  # the segments of each series
    parameters, cost = _fit(partitioner, solution, fitted_segments, by_series, origins)
    if batch.values.ndim == 1:
        parameters = {name: table[:, 0] for name, table in parameters.items()}
    gains = _gains(partitioner, solution, fitted_segments, by_series)
    if options.penalty and options.n_changes is None:
        _refuse_changes_of_rounding(partitioner, gains, by_series)

    # A row that was not fitted goes to the segment before it, if there is one.
    firsts = fitted_segments.starts if kept is None else kept.take(fitted_segments.starts)
    starts = firsts.copy()
    starts[by_series.starts] = layout.starts
    lengths = np.append(starts[1:], layout.size) - starts
    fitted = parameters[options.model_type.parameter_names[0]].repeat(lengths, axis=0)
    if batch.times is not None:
        since_first = batch.times - batch.times.take(firsts).repeat(lengths)
        fitted += (parameters["slope"].repeat(lengths, axis=0).T * since_first).T
    starts -= by_series.repeat(layout.starts)
    outlier_series = layout.runs_at(outliers)
    return BatchFindings(
        has_values=has_values,
        segment_counts=by_series.lengths,
        outlier_counts=np.bincount(outlier_series, minlength=layout.count),
        cost=cost,
        penalties=solution.penalties,
        costs=None if costs is None else costs.T,
        segments=np.column_stack((starts, starts + lengths)),
        parameters=parameters,
        gains=gains,
        fitted=fitted,
        outliers=outliers - layout.starts.take(outlier_series),
    )


def _solve_as_given(partitioner: Partitioner, options: ChangeOptions) -> tuple[Segmentation, Array | None]:
    """A given penalty is in the columns' own units. Without one, they are scaled as under the default penalty."""
    scales, penalties = partitioner.unscaled(), None
    is_range = isinstance(options.n_changes, range)
    if options.penalty is not None:
        penalties = np.full(partitioner.layout.count, options.penalty)
    elif is_range or len(partitioner.models) > 1:
        default = solve_with_default_penalty(partitioner).solution
        scales, penalties = default.scales, default.penalties if is_range else None
    if options.n_changes is not None:
        return solve_with_counts(partitioner, options.n_changes, scales, penalties)
    assert penalties is not None
    return partitioner.for_penalties(penalties, scales), None


def _fit(
    partitioner: Partitioner, solution: Segmentation, segments: RowLayout, by_series: RowLayout, origins: Array
) -> tuple[dict[str, Array], Array]:
    """Each parameter, with a row for each segment and a column for each column, and the cost of each series."""
    cost = np.zeros(by_series.count)
    of_columns = []
    for model, scales in zip(partitioner.models, solution.scales, strict=True):
        fit = model.fit(segments)
        cost += scales * by_series.sums(fit.costs)
        of_columns.append(model.parameters(segments, fit))
    parameters = {name: np.column_stack([own[name] for own in of_columns]) for name in of_columns[0]}
    parameters[partitioner.options.model_type.parameter_names[0]] += by_series.repeat(origins)
    return parameters, cost


def _gains(partitioner: Partitioner, solution: Segmentation, segments: RowLayout, by_series: RowLayout) -> Array:
    """What it would cost to join each segment to the one before it."""
    gains = np.full(segments.count, np.nan)
    if segments.count == by_series.count:
        return gains
    all_starts = segments.starts - by_series.repeat(partitioner.layout.starts)
    for chosen, _, cost, _ in partitioner.cost_groups(solution.scales, solution.least_optimum):
        paths, is_chosen = RowLayout(by_series.lengths[chosen]), by_series.rows_of(chosen)
        starts = all_starts[is_chosen]
        stops = paths.side_by_side(starts + segments.lengths[is_chosen])
        alone, joined = (
            paths.end_to_end(cost(paths.side_by_side(each), stops)) for each in (starts, starts - paths.steps(starts))
        )
        gains[is_chosen] = np.maximum(joined - paths.earlier(alone, 1) - alone, 0)
    return gains


def _refuse_changes_of_rounding(partitioner: Partitioner, gains: Array, by_series: RowLayout) -> None:
    rounding = by_series.repeat(np.sum([model.rounding for model in partitioner.models], axis=0))
    if (gains < rounding).any():
        raise ValueError(
            f"penalty={partitioner.options.penalty} makes changes that may come from the rounding of the values alone,"
            f" since the lines are so steep or so far from 0: raise it to {2 * rounding.max():.2g}"
        )
