"""All the slices of an array in memory: lay them out as rows, solve them in independent parts, and restore the axis."""

import math

import numpy as np

from pardp._errors import warn
from pardp._types import INT_MIN, Array
from pardp.applications.cluster import routes
from pardp.applications.cluster.inputs.options import ClusterOptions
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.solve.by_slices import parts
from pardp.applications.cluster.solve.by_slices.fields import AxisFields, label_type
from pardp.applications.cluster.solve.by_slices.parts import SlicesPart
from pardp.core.clock import Clock
from pardp.core.rounds import Run
from pardp.phases.instances import solve_in_parts
from pardp.runtime.limits import require_memory

# A part has at most this many values, and at least half as many. That repays its NumPy calls, and takes about 10 MB.
PART_VALUES = 1 << 18
# A value takes about this many array elements. The scheduler decides from that whether to fork.
ELEMENTS_PER_VALUE = 32


def cluster(run: Run, values: Values, weights: Array | None, options: ClusterOptions, axis: int) -> AxisFields:
    """The arrays of the result. The `weights` have been checked, and have the shape of the values."""
    assert options.k is not None
    shape = values.array.shape
    other_axes, n = shape[:axis] + shape[axis + 1 :], shape[axis]
    slices = math.prod(other_axes)
    _require_memory(slices, n, options.k, values, weights)
    run.acquire_pool(ELEMENTS_PER_VALUE * slices * n if slices > 1 else 0)

    def as_rows(array: Array) -> Array:
        rows = np.moveaxis(array, axis, -1).reshape(slices, n)
        is_broadcast = slices > 1 and rows.strides[0] == 0  # then only one row has to reach the workers
        return np.broadcast_to(run.share(rows[0]), rows.shape) if is_broadcast else run.share(rows)

    def with_axis(rows: Array) -> Array:
        return np.moveaxis(rows.reshape(*other_axes, rows.shape[1]), -1, axis).copy()

    out = _allocate(run, slices, n, options.k, values.clock)
    _solve_rows(run, SlicesPart(values.map(as_rows), None if weights is None else as_rows(weights), options, out))
    out = _finished(out, values.clock)
    return AxisFields(
        labels=with_axis(out.labels),
        centers=with_axis(out.centers),
        sizes=with_axis(out.sizes),
        breaks=with_axis(out.breaks),
        cost=out.cost.reshape(other_axes).copy(),
        explained=out.explained.reshape(other_axes).copy(),
    )


def _require_memory(slices: int, n: int, k: int, values: Values, weights: Array | None) -> None:
    """The values and weights may be copied into rows, and each array of the result is copied once."""
    bytes_per_value = values.array.itemsize + 2 * label_type(k).itemsize + (0 if weights is None else weights.itemsize)
    bytes_per_class = 2 * 3 * np.dtype(float).itemsize  # a center, a size and a break
    needed = slices * (n * bytes_per_value + k * bytes_per_class)
    require_memory(needed, f"clustering {slices} slices of {n} values", "pass them as a Dask array")


def _allocate(run: Run, slices: int, n: int, k: int, clock: Clock | None) -> AxisFields:
    position_type = float if clock is None else np.int64  # times are held as ticks until the end
    return AxisFields(
        labels=run.empty((slices, n), label_type(k)),
        centers=run.empty((slices, k), position_type),
        sizes=run.empty((slices, k), np.int64),
        breaks=run.empty((slices, k + 1), position_type),
        cost=run.empty(slices, float),
        explained=run.empty(slices, float),
    )


def _solve_rows(run: Run, whole: SlicesPart) -> None:
    slices, n = whole.values.array.shape
    in_lockstep = routes.goes_in_lockstep(run.method, slices, n, whole.options)
    if run.method == "auto":
        run.route = "lockstep" if in_lockstep else "slice by slice"
    run.expect(slices * n)
    sizes, part_size = np.full(slices, ELEMENTS_PER_VALUE * n), ELEMENTS_PER_VALUE * PART_VALUES
    if in_lockstep:
        forks = solve_in_parts(run, parts.solve_in_lockstep, lambda rows: (whole.rows(rows),), sizes, part_size)
        for solved, rounds in forks:
            run.advance(n * (solved.stop - solved.start), max(rounds))
        return
    for solved, counts in solve_in_parts(
        run, parts.solve_one_by_one, lambda rows: (whole.rows(rows), run.method), sizes, part_size
    ):
        run.advance(n * (solved.stop - solved.start), sum(each.rounds for each in counts))
        run.frontiers += [frontier for each in counts for frontier in each.frontiers]


def _finished(out: AxisFields, clock: Clock | None) -> AxisFields:
    """Mark the slices that have no value, and give times their types back."""
    is_blank = out.sizes[:, 0] == 0
    out.centers[is_blank] = out.breaks[is_blank] = np.nan if clock is None else INT_MIN  # as a time, INT_MIN is NaT
    out.cost[is_blank] = out.explained[is_blank] = np.nan
    if clock is None:
        return out
    return out._replace(centers=out.centers.view(clock.fine), breaks=out.breaks.view(clock.kind))


def count_short_slices(fields: AxisFields, axis: int) -> int:
    """How many slices have fewer than k classes."""
    return int(np.count_nonzero(fields.sizes.take(-1, axis) == 0))


def warn_of_short_slices(short: int, slices: int, options: ClusterOptions) -> None:
    if short:
        warn(
            f"k={options.k}, but {short} of the {slices} slices have fewer distinct values of positive weight,"
            " so their last classes have size 0"
        )
