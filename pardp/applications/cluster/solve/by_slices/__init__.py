"""One clustering for each slice along an axis.

A short slice is too small for NumPy, so hundreds go in lockstep. Each gets its own penalty for a class, under
which one pass finds the best path of some number of classes. If that is not k, each further pass adds or drops a
class. Both are exact for a Monge cost; a slice whose prefix sums round too much goes alone, as a single call.
Long slices go alone too, since pruning then skips most of their values.
"""

import math

import numpy as np

from pardp._errors import warn
from pardp._types import INT_MIN, Array
from pardp.applications.cluster import routes
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.solve.by_slices import jobs
from pardp.applications.cluster.solve.by_slices.block import Fields
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks
from pardp.runtime.limits import require_memory

# A part of half to all of so many values spreads the cost of its NumPy calls, and holds about 10 MB.
JOB_VALUES = 1 << 18
# A value costs about as much as so many array elements.
ELEMENTS_PER_VALUE = 32
# Jobs between two reports of progress.
JOBS_PER_WAVE = 256


def label_type(k: int) -> np.dtype:
    return np.min_scalar_type(-k - 1)


def cluster(run: Run, values: Values, weights: Array | None, job: Job, axis: int) -> Fields:
    """The fields of the result, with `axis` in its place. `weights` are checked, and have the values' shape."""
    assert job.k is not None
    k, n = job.k, values.array.shape[axis]
    others = values.array.shape[:axis] + values.array.shape[axis + 1 :]
    rows = math.prod(others)
    needed = rows * (n * (values.array.itemsize + 2 + 8 * (weights is not None)) + 48 * k)
    require_memory(needed, f"clustering {rows} slices of {n} values", "pass them as a Dask array")
    run.acquire_pool(ELEMENTS_PER_VALUE * rows * n if rows > 1 else 0)

    def as_rows(array: Array) -> Array:
        array = np.moveaxis(array, axis, -1).reshape(rows, n)
        repeated = rows > 1 and array.strides[0] == 0
        return np.broadcast_to(run.share(array[0]), array.shape) if repeated else run.share(array)

    ticks = float if values.clock is None else np.int64
    shapes = [(rows, n), (rows, k), (rows, k), (rows, k + 1), (rows,), (rows,)]
    out = Fields(*map(run.empty, shapes, [label_type(k), ticks, np.int64, ticks, float, float]))
    _run_jobs(run, values.map(as_rows), None if weights is None else as_rows(weights), job, out)
    blank = out.sizes[:, 0] == 0
    out.centers[blank] = out.breaks[blank] = np.nan if values.clock is None else INT_MIN
    out.cost[blank] = out.explained[blank] = np.nan
    if values.clock is not None:
        out = out._replace(centers=out.centers.view(values.clock.fine), breaks=out.breaks.view(values.clock.kind))
    placed = [np.moveaxis(field.reshape(*others, field.shape[1]), -1, axis) for field in out[:4]]
    return Fields(*(field.copy() for field in (*placed, out.cost.reshape(others), out.explained.reshape(others))))


def _run_jobs(run: Run, values: Values, weights: Array | None, job: Job, out: Fields) -> None:
    (rows, n), k = values.array.shape, out.sizes.shape[1]
    lockstep = routes.in_lockstep(run.method, rows, n, k)
    run.route = "lockstep" if lockstep else "slice by slice" if run.method == "auto" else run.method
    run.expect(rows * n)
    count = 1 << (max(rows * n - 1, 0) // JOB_VALUES).bit_length()  # a power of two divides evenly
    parts = [slice(*each) for each in blocks(0, rows, -(-rows // count))] if rows else []
    for start in range(0, len(parts), JOBS_PER_WAVE):
        wave = [
            (values[part], None if weights is None else weights[part], job, out.rows(part))
            for part in parts[start : start + JOBS_PER_WAVE]
        ]
        size = sum(each[0].array.size for each in wave)
        if lockstep:
            run.advance(size, max(run.map(jobs.in_lockstep, wave, ELEMENTS_PER_VALUE * size)))
            continue
        counted = run.map(jobs.one_by_one, [(run.method, *each) for each in wave], ELEMENTS_PER_VALUE * size)
        run.advance(size, sum(rounds for rounds, _ in counted))
        run.frontiers += [frontier for _, frontiers in counted for frontier in frontiers]


def short_slices(fields: Fields, axis: int) -> int:
    return int(np.count_nonzero(fields.sizes.take(-1, axis) == 0))


def warn_of_short_slices(short: int, slices: int, job: Job) -> None:
    if short:
        warn(
            f"k={job.k}, but {short} of the {slices} slices have fewer distinct values of positive weight,"
            " so their last classes have size 0"
        )
