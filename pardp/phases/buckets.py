"""The first levels of a parallel quicksort, in place, which leave one bucket of values for each worker to sort.

Pivots are chosen from a sample. A level splits every bucket at its middle pivot, in two forks:

1. The bucket is cut into blocks, and each block moves its own values below the pivot to its front.
2. That shows where the bucket's border will be. The high values before the border and the low values after it are
   equally many, and are swapped.

The buckets depend on the number of workers, so nothing here is counted. The sorted result is the same for any buckets.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import blocks, split
from pardp.runtime.scheduler import Scheduler

# The multiples of this number spread evenly over the array, and keep in step with no pattern in the data.
GOLDEN_RATIO = (5**0.5 - 1) / 2


class Bucket(NamedTuple):
    """A range of places, and the ascending pivots that are still to divide its values."""

    start: int
    stop: int
    pivots: list[Any]


def into_buckets(scheduler: Scheduler, values: Array) -> list[tuple[int, int]]:
    """Reorder the shared `values` into ranges, such that sorting each range sorts them all. Returns the ranges."""
    bucket_count = scheduler.width(len(values))
    samples_each = math.isqrt(len(values)) // 4 + 1
    places = (arange(samples_each * bucket_count) * GOLDEN_RATIO % 1 * len(values)).astype(np.int64)
    sample = np.sort(values.take(places))
    buckets = [Bucket(0, len(values), sample[samples_each::samples_each].tolist())]
    finished = []
    while True:
        finished += [(bucket.start, bucket.stop) for bucket in buckets if not bucket.pivots]
        buckets = [bucket for bucket in buckets if bucket.pivots]
        if not buckets:
            return finished
        buckets = _split_each(scheduler, values, buckets)


def _split_each(scheduler: Scheduler, values: Array, buckets: list[Bucket]) -> list[Bucket]:
    """One level. Each bucket has as many blocks as it will in the end have buckets, so every worker gets one."""
    blocks_of = [blocks(start, stop, (stop - start) // (len(pivots) + 1) + 1) for start, stop, pivots in buckets]
    parts = [
        (values, *block, bucket.pivots[len(bucket.pivots) // 2])
        for bucket, its_blocks in zip(buckets, blocks_of, strict=True)
        for block in its_blocks
    ]
    block_borders = iter(scheduler.map(_partition, parts, len(values)))

    halves, swaps = [], []
    for (start, stop, pivots), its_blocks in zip(buckets, blocks_of, strict=True):
        partitioned = [(block_start, next(block_borders), block_stop) for block_start, block_stop in its_blocks]
        border = start + sum(block_border - block_start for block_start, block_border, _ in partitioned)
        swaps += [(values, *swap) for swap in _plan_swaps(partitioned, border)]
        middle = len(pivots) // 2
        halves += [Bucket(start, border, pivots[:middle]), Bucket(border, stop, pivots[middle + 1 :])]
    if swaps:
        scheduler.map(_swap, swaps, len(values) / 8)  # few values move, and a swap is cheap
    return halves


def _plan_swaps(partitioned: list[tuple[int, int, int]], border: int) -> list[tuple[int, int, int]]:
    """Pair the misplaced high values with the misplaced low ones. Each swap is two places and a length."""
    highs = [range(own_border, min(stop, border)) for _, own_border, stop in partitioned]
    lows = [range(max(start, border), own_border) for start, own_border, _ in partitioned]
    highs, lows = list(filter(None, highs)), list(filter(None, lows))
    swaps = []
    while highs:
        high, low = highs.pop(), lows.pop()
        length = min(len(high), len(low))
        # Two halves give two workers something to do, even if this is the only pair.
        swaps += [(high[start], low[start], stop - start) for start, stop in blocks(0, length, (length + 1) // 2)]
        if length < len(high):
            highs.append(high[length:])
        if length < len(low):
            lows.append(low[length:])
    return swaps


def _partition(scheduler: Scheduler, values: Array, start: int, stop: int, pivot: Any) -> int:
    """Move a block's values below `pivot` to its front, and return the place where the others begin."""
    below = int(np.count_nonzero(values[start:stop] < pivot))
    if 0 < below < stop - start:
        values[start:stop].partition(below)
    return start + below


def _swap(scheduler: Scheduler, values: Array, one: int, other: int, length: int) -> None:
    for part in split(length):  # in parts, so that the temporary copy stays in the cache
        first, second = values[one:][part], values[other:][part]
        first[:], second[:] = second, first.copy()
