"""One job: a share of the slices, from their values to their rows of the result."""

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.sample import Sample
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.solve import in_memory
from pardp.applications.cluster.solve.by_slices.block import Block, Fields
from pardp.applications.cluster.solve.by_slices.lines import KEY_RANGE, Lines
from pardp.applications.cluster.solve.by_slices.search import best_paths
from pardp.applications.cluster.solve.line.class_costs import TOLERANCE
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks
from pardp.runtime.scheduler import Scheduler

# Sorting and measuring take so many values at a time, which keeps their temporaries within the cache.
BLOCK_VALUES = 1 << 15
# An offer rounds a few times, and each level of the search for the best may be misled by that much.
ROUNDINGS_PER_CLASS = 16
ROUNDINGS_OF_SUMS = 4
# Where `longdouble` is more precise, it is the second try. Many classes need it, since they cost so little.
PRECISIONS = (np.float64, np.longdouble)[: 1 + bool(np.finfo(np.longdouble).eps < np.finfo(float).eps)]
# Fewer slices than this are quicker alone than by a second try. But weighted medians alone cost as much as a try.
FEWEST_RETRIED = 12


def in_lockstep(scheduler: Scheduler, values: Values, weights: Array | None, job: Job, out: Fields) -> int:
    """Fill `out`, and return the rounds: a try for each precision, and those of the slices that go alone."""
    left, rounds = _solve(scheduler, values, weights, job, out, PRECISIONS[0]), 1
    for precision in PRECISIONS[1:]:
        if len(left) >= (FEWEST_RETRIED if job.power == 2 or weights is None else 1):
            again = Fields(*(field[left] for field in out))
            still = _solve(scheduler, values[left], None if weights is None else weights[left], job, again, precision)
            for field, part in zip(out, again, strict=True):
                field[left] = part
            left, rounds = left[still], rounds + 1
    return rounds + sum(_alone(scheduler, "auto", values, weights, job, out, row)[0] for row in left.tolist())


def one_by_one(
    scheduler: Scheduler, method: str, values: Values, weights: Array | None, job: Job, out: Fields
) -> tuple[int, list[int]]:
    """Fill `out` by a single call for each slice, and return their rounds and frontiers."""
    counted = [_alone(scheduler, method, values, weights, job, out, row) for row in range(len(values.array))]
    return sum(rounds for rounds, _ in counted), [size for _, frontiers in counted for size in frontiers]


def _solve(
    scheduler: Scheduler, values: Values, weights: Array | None, job: Job, out: Fields, precision: type
) -> Array:
    """Fill `out`, and return the rows for which rounding prevents the proof."""
    (rows, n), k = values.array.shape, out.sizes.shape[1]
    parts = [slice(*each) for each in blocks(0, rows, max(BLOCK_VALUES // n, 1))]
    ordered = [Block(values[part], None if weights is None else weights[part], job.power, precision) for part in parts]
    lines = _lines(ordered, job.power, k, precision)
    points = lines.last - lines.first
    cuts = np.minimum(arange(k + 1), points[:, None])
    cuts[:, k] = points
    searched = ((points > k) & (k > 1)).nonzero()[0]
    error = np.zeros(rows)
    if len(searched):
        paths, penalty, passes = best_paths(scheduler, lines, searched, k)
        found = passes < np.inf
        cuts[searched[found]] = (paths - lines.first[searched, None])[found]
        spread, noise = (
            np.concatenate([getattr(each, name) for each in ordered])[searched] for name in ("spread", "noise")
        )
        magnitude = ROUNDINGS_PER_CLASS * k * (spread + k * penalty) + ROUNDINGS_OF_SUMS * noise
        rounding = np.finfo(precision).eps
        misplaced = 0 if job.power == 2 else ROUNDINGS_OF_SUMS * noise * (2 * rows / KEY_RANGE + rounding)
        error[searched] = passes * (rounding * magnitude + misplaced)
    del lines
    for part, block in zip(parts, ordered, strict=True):
        block.measure(cuts[part], out.rows(part))
    # A class across a narrowed gap would cost more than the search saw, so the cost alone cannot vouch for the error.
    tame, bound = (np.concatenate([getattr(each, name) for each in ordered]) for name in ("tame", "bound"))
    return np.flatnonzero(~tame | (error > TOLERANCE * np.minimum(out.cost, bound)))


def _lines(ordered: list[Block], power: int, k: int, precision: type) -> Lines:
    points = np.concatenate([block.points for block in ordered])
    last = (points + 1).cumsum() - 1
    fields = np.empty((2 if power == 2 else 3, last[-1] + 1), precision)
    start = 0
    for block in ordered:
        stop = start + int((block.points + 1).sum())
        for field, part in zip(fields, block.line_sums(k), strict=True):
            field[start:stop] = part
        start = stop
    return Lines(last - points, last, power, *fields)


def _alone(
    scheduler: Scheduler, method: str, values: Values, weights: Array | None, job: Job, out: Fields, row: int
) -> tuple[int, list[int]]:
    line = values[row]
    if line.missing is not None and line.missing.all():
        out.labels[row], out.sizes[row], out.cost[row] = -1, 0, 0
        return 0, []
    with Run(method, 1, False) as run:
        result = in_memory.cluster(run, Sample.of(run, line, None if weights is None else weights[row]), job)
    scheduler.count(run.work, run.steps)
    count, k = len(result.sizes), out.sizes.shape[1]
    out.labels[row], out.cost[row], out.explained[row] = result.labels, result.cost, result.explained
    out.sizes[row, :count], out.sizes[row, count:] = result.sizes, 0
    out.centers[row] = result.centers.view(out.centers.dtype).take(arange(k), mode="clip")
    out.breaks[row] = result.breaks.view(out.breaks.dtype).take(arange(k + 1), mode="clip")
    return run.rounds, run.frontiers
