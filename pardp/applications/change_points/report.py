"""Cut the findings of a batch into a result for each series, which owns its arrays and knows its times."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pardp._stats import Stats
from pardp._types import Array, arange
from pardp.applications.change_points.options import ChangeOptions
from pardp.applications.change_points.result import ChangePointResult
from pardp.applications.change_points.series import Series
from pardp.applications.change_points.solve import BatchFindings
from pardp.applications.change_points.times import Times


def results_of(
    findings: BatchFindings | None, members: list[Series], options: ChangeOptions, stats: Stats
) -> Iterator[ChangePointResult]:
    """The result of each of the `members` of a batch, in order."""
    if findings is None:
        yield from (without_segments(series, options, stats) for series in members)
        return
    segments, gains, fitted, outliers = findings.segments, findings.gains, findings.fitted, findings.outliers
    starts, lengths = segments[:, 0], segments[:, 1] - segments[:, 0]
    numbers = arange(findings.segment_counts.max())
    parameters = list(findings.parameters.items())
    nothing = [None] * len(findings.cost)
    of_series = zip(
        findings.segment_counts.tolist(),
        findings.outlier_counts.tolist(),
        findings.cost.tolist(),
        nothing if findings.penalties is None else findings.penalties.tolist(),
        nothing if findings.costs is None else findings.costs.tolist(),
        strict=True,
    )
    segment = row = outlier = 0  # where the next series begins in the arrays
    for series, has_values in zip(members, findings.has_values.tolist(), strict=True):
        if not has_values:
            yield without_segments(series, options, stats)
            continue
        count, outlier_count, cost, penalty, costs = next(of_series)
        own, later = slice(segment, segment + count), slice(segment + 1, segment + count)
        n, times = len(series.values), series.times
        changes, own_segments = starts[later].copy(), segments[own].copy()
        own_parameters = {name: table[own].copy() for name, table in parameters}
        if times.tick_length != 1:
            own_parameters["slope"] = _per_unit_of_time(own_parameters["slope"], times)
        change_times, edge_times = (changes.copy(), None) if times.labels is None else _times_of(own_segments, times)
        yield ChangePointResult(
            changes=changes,
            times=change_times,
            segments=own_segments,
            labels=numbers[:count].repeat(lengths[own]),
            parameters=own_parameters,
            fitted=fitted if len(fitted) == n and fitted.flags.owndata else fitted[row : row + n].copy(),
            gains=gains[later].copy(),
            cost=cost,
            penalty=penalty,
            stats=stats,
            outliers=outliers[outlier : outlier + outlier_count].copy(),
            costs=None if costs is None else _by_count(costs, options, count - 1, cost),
            _axis=None if times.numeric is None else times.numeric.copy(),
            _edge_times=edge_times,
            _names=series.names,
        )
        segment, row, outlier = segment + count, row + n, outlier + outlier_count


def _times_of(segments: Array, times: Times) -> tuple[Any, Any]:
    """The times of the changes, and those of all the segments' first rows followed by those of their last rows."""
    edges = times.at(np.concatenate((segments[:, 0], segments[:, 1] - 1)))
    changes = edges[1 : len(segments)]  # pandas takes far longer to index than to slice
    return changes.copy() if isinstance(changes, np.ndarray) else changes, edges


def _per_unit_of_time(slopes: Array, times: Times) -> Array:
    with np.errstate(over="ignore"):
        slopes = slopes / times.tick_length
    if not np.isfinite(slopes).all():
        raise OverflowError(f"{times.name} are so close together that a slope overflows float64: rescale them")
    return slopes


def _by_count(costs: list[float], options: ChangeOptions, best_count: int, best_cost: float) -> dict[int, float]:
    """The counts for which the series has room. The best count has the cost that was measured on its fit."""
    assert isinstance(options.n_changes, range)
    by_count = {count: cost for count, cost in zip(options.n_changes, costs, strict=False) if cost < np.inf}
    return by_count | {best_count: best_cost}


def without_segments(series: Series, options: ChangeOptions, stats: Stats) -> ChangePointResult:
    """The result of a series that has no values."""
    shape, times, segments = series.values.shape, series.times, np.zeros((0, 2), np.int64)
    change_times, edge_times = (arange(0), None) if times.labels is None else _times_of(segments, times)
    return ChangePointResult(
        changes=arange(0),
        times=change_times,
        segments=segments,
        labels=np.full(shape[0], -1, np.int64),
        parameters={name: np.zeros((0, *shape[1:])) for name in options.model_type.parameter_names},
        fitted=np.full(shape, np.nan),
        gains=np.zeros(0),
        cost=0.0,
        penalty=options.penalty,
        stats=stats,
        outliers=arange(0),
        costs={} if isinstance(options.n_changes, range) else None,
        _axis=None if times.numeric is None else times.numeric.copy(),
        _edge_times=edge_times,
        _names=series.names,
    )
