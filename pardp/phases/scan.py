"""The scan (all prefix sums, or prefix minima), and the operations that pack items together by one.

On the pool, each of these takes two passes. The first sums up each part. The caller then knows what comes before each
part, so that in the second pass every part can write its own share of the result. Both passes are counted as steps
even where one process takes a shorter way, so that the counters do not depend on the number of workers.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import PASS_WEIGHT, allocate, blockwise, forks, gather, numbers, shared, tabulate
from pardp.phases.ranges import split, spread_part
from pardp.runtime.scheduler import Scheduler


def scan(scheduler: Scheduler, combine: np.ufunc, values: Array, out: Array | None = None) -> Array:
    """`combine.accumulate(values)`, for a `combine` that is exactly associative and commutative on these values.

    `out` must come from `allocate`, and may be `values` itself.
    """
    if out is None:
        out = allocate(scheduler, len(values), values.dtype)
    # Two passes do twice the work of one, so they gain only with more than two processes.
    if not forks(len(values)) or scheduler.width(PASS_WEIGHT * len(values)) <= 2:
        scheduler.steps += 2 if forks(len(values)) else 1
        return np.asarray(combine.accumulate(values, out=out))
    values = scheduler.share(values)
    stops, totals = zip(*blockwise(scheduler, _total_of_part, len(values), combine, values, effort=0.3), strict=True)
    total_before = dict(zip(stops, combine.accumulate(np.array(totals, out.dtype)), strict=True))  # by a part's start
    blockwise(scheduler, _scan_part, len(values), combine, values, total_before, out, effort=0.5)
    return out


def _total_of_part(part: slice, combine: np.ufunc, values: Array) -> tuple[int, Any]:
    return part.stop, combine.reduce(values[part])


def _scan_part(part: slice, combine: np.ufunc, values: Array, total_before: dict[int, Any], out: Array) -> None:
    combine.accumulate(values[part], out=out[part])
    if part.start > 0:
        combine(total_before[part.start], out[part], out=out[part])


def running_sums(scheduler: Scheduler, count: int, terms: Callable[[slice], Any]) -> Array:
    """The prefix sums of `count` integers, each part of which is `terms(part)`."""
    sums = tabulate(scheduler, count, terms)
    return scan(scheduler, np.add, sums, sums)


def marked(scheduler: Scheduler, mask: Array) -> Array:
    """`np.flatnonzero(mask)`."""
    if forks(len(mask)):
        scheduler.steps += 1  # for the first pass, which counts the marks
    # The time goes into listing the marks, so a long mask with few of them is not worth a fork.
    if not (scheduler.can_fork and forks(len(mask)) and forks(int(np.count_nonzero(mask)))):
        scheduler.steps += 1
        return mask.nonzero()[0].astype(np.int64, copy=False)
    mask = scheduler.share(mask)
    parts = split(len(mask), PASS_WEIGHT)
    offsets = list(accumulate((int(np.count_nonzero(mask[part])) for part in parts), initial=0))
    marks_before = {part.start: offset for part, offset in zip(parts, offsets, strict=False)}
    out = scheduler.empty(offsets[-1])
    blockwise(scheduler, _list_marks, len(mask), mask, marks_before, out, effort=0.5)
    return out


def _list_marks(part: slice, mask: Array, marks_before: dict[int, int], out: Array) -> None:
    places = mask[part].nonzero()[0]
    offset = marks_before[part.start]
    np.add(places, part.start, out=out[offset : offset + len(places)])


def select(scheduler: Scheduler, values: Array, mask: Array) -> Array:
    """`values[mask]`."""
    return gather(scheduler, values, marked(scheduler, mask))


def spread_out(scheduler: Scheduler, starts: Array, sizes: Array) -> tuple[Array, Array]:
    """The ranges `[start, start + size)` one after the other, and for each item the index of its range."""
    stops, ends = shared(scheduler, starts + sizes), shared(scheduler, sizes.cumsum())
    count = ends.item(-1) if len(ends) else 0
    items, owners = allocate(scheduler, count), allocate(scheduler, count)

    def fill(part: slice) -> None:
        items[part], met, sizes_in_part = spread_part(part, stops, ends)
        owners[part] = numbers(met).repeat(sizes_in_part)

    blockwise(scheduler, fill, count)
    return items, owners


def concatenate(scheduler: Scheduler, pieces: Sequence[Array]) -> Array:
    """`np.concatenate(pieces)`, into an array like one from `allocate`. This only moves data, so it counts no step."""
    offsets = list(accumulate(map(len, pieces), initial=0))
    count = offsets[-1]
    if not (scheduler.can_fork and forks(count)):
        return np.concatenate(pieces)
    out = scheduler.empty(count, np.result_type(*pieces))
    parts = [(scheduler.share(piece), out, offset) for piece, offset in zip(pieces, offsets, strict=False)]
    scheduler.map(_copy_piece, parts, count / 2)
    return out


def _copy_piece(scheduler: Scheduler, piece: Array, out: Array, offset: int) -> None:
    scheduler.copy(out[offset : offset + len(piece)], piece)
