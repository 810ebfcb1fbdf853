"""Scans, and the packing of marked items that a scan of their counts allows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import PASS_WEIGHT, allocate, blockwise, forks, gather, numbers, shared, tabulate
from pardp.phases.ranges import split, spread_part
from pardp.runtime.scheduler import Scheduler


def scan(scheduler: Scheduler, combine: np.ufunc, values: Array, out: Array | None = None) -> Array:
    """`combine.accumulate`, of integers. On the pool: each block's total, their scan, then each block's scan.

    `out` comes from `allocate`, and may be `values`.
    """
    out = allocate(scheduler, len(values), values.dtype) if out is None else out
    if not forks(len(values)) or scheduler.width(len(values) / 4) <= 2:  # on the pool it takes two passes
        scheduler.steps += 1 + forks(len(values))
        return np.asarray(combine.accumulate(values, out=out))
    values = scheduler.share(values)
    stops, totals = zip(*blockwise(scheduler, _total, len(values), combine, values, effort=0.3), strict=True)
    carries = dict(zip(stops, combine.accumulate(np.array(totals, out.dtype)).tolist(), strict=True))
    blockwise(scheduler, _scan, len(values), combine, values, carries, out, effort=0.5)
    return out


def _total(part: slice, combine: np.ufunc, values: Array) -> tuple[int, int]:
    return part.stop, combine.reduce(values[part]).item()


def _scan(part: slice, combine: np.ufunc, values: Array, carries: dict[int, int], out: Array) -> None:
    combine.accumulate(values[part], out=out[part])
    if part.start:
        combine(out[part], carries[part.start], out=out[part])


def marked(scheduler: Scheduler, mask: Array) -> Array:
    """`mask.nonzero()[0]`."""
    scheduler.steps += forks(len(mask))
    if not (
        scheduler.can_fork and forks(len(mask)) and forks(int(np.count_nonzero(mask)))
    ):  # few marks are found at once
        scheduler.steps += 1
        return mask.nonzero()[0].astype(np.int64, copy=False)
    parts, mask = split(len(mask), PASS_WEIGHT), scheduler.share(mask)
    firsts = np.cumsum([0, *(np.count_nonzero(mask[part]) for part in parts)]).tolist()
    out = scheduler.empty(firsts[-1])
    blockwise(
        scheduler,
        _list,
        len(mask),
        mask,
        {part.start: first for part, first in zip(parts, firsts, strict=False)},
        out,
        effort=0.5,
    )
    return out


def select(scheduler: Scheduler, values: Array, mask: Array) -> Array:
    """`values[mask]`."""
    return gather(scheduler, values, marked(scheduler, mask))


def _list(part: slice, mask: Array, firsts: dict[int, int], out: Array) -> None:
    places = mask[part].nonzero()[0]
    np.add(places, part.start, out=out[firsts[part.start] :][: len(places)])


def running_sums(scheduler: Scheduler, count: int, terms: Callable[[slice], Any]) -> Array:
    sums = tabulate(scheduler, count, terms)
    return scan(scheduler, np.add, sums, sums)


def spread_out(scheduler: Scheduler, starts: Array, sizes: Array) -> tuple[Array, Array]:
    """`spread`, and the range that each item comes from."""
    stops, ends = shared(scheduler, starts + sizes), shared(scheduler, sizes.cumsum())
    items, owners = (allocate(scheduler, ends.item(-1) if len(ends) else 0) for _ in range(2))

    def fill(part: slice) -> None:
        items[part], met, counts = spread_part(part, stops, ends)
        owners[part] = numbers(met).repeat(counts)

    blockwise(scheduler, fill, len(items))
    return items, owners


def concatenate(scheduler: Scheduler, pieces: Sequence[Array]) -> Array:
    """`np.concatenate`, into an array from `allocate`."""
    if not (scheduler.can_fork and forks(count := sum(map(len, pieces)))):
        return np.concatenate(pieces)
    out, firsts = scheduler.empty(count, np.result_type(*pieces)), np.cumsum([0, *map(len, pieces)]).tolist()
    scheduler.map(
        _place, [(scheduler.share(piece), out, first) for piece, first in zip(pieces, firsts, strict=False)], count / 2
    )
    return out


def _place(scheduler: Scheduler, piece: Array, out: Array, first: int) -> None:
    scheduler.copy(out[first : first + len(piece)], piece)
