"""Quicksort's partition on the pool, in place, until there is a bucket of values for each worker."""

import math
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import blocks, split
from pardp.runtime.scheduler import Scheduler

# Its multiples spread evenly, and keep in step with no pattern.
GOLDEN = (5**0.5 - 1) / 2


class Bucket(NamedTuple):
    """The places of some values, and the keys that are still to divide them."""

    start: int
    stop: int
    splitters: list[Any]


def into_buckets(scheduler: Scheduler, values: Array) -> list[tuple[int, int]]:
    """Reorder shared values into ranges that need only be sorted apart. Those follow the workers, so count nothing."""
    ways, sampled = scheduler.width(len(values)), math.isqrt(len(values)) // 4 + 1
    sample = np.sort(values.take((arange(sampled * ways) * GOLDEN % 1 * len(values)).astype(np.int64)))
    buckets, done = [Bucket(0, len(values), sample[sampled::sampled].tolist())], []
    while True:
        done += [(start, stop) for start, stop, splitters in buckets if not splitters]
        if not (buckets := [bucket for bucket in buckets if bucket.splitters]):
            return done
        buckets = _halved(scheduler, values, buckets)


def _halved(scheduler: Scheduler, values: Array, buckets: list[Bucket]) -> list[Bucket]:
    """Each block of a bucket is partitioned alone. The values then on the wrong side of its middle trade places."""
    pivots = [bucket.splitters[len(bucket.splitters) // 2] for bucket in buckets]
    pieces = [blocks(start, stop, (stop - start) // (len(keys) + 1) + 1) for start, stop, keys in buckets]
    parts = [(values, *block, pivot) for own, pivot in zip(pieces, pivots, strict=True) for block in own]
    borders, halves, trades = iter(scheduler.map(_partition, parts, len(values))), list[Bucket](), []
    for (start, stop, splitters), own in zip(buckets, pieces, strict=True):
        runs = [(first, next(borders), last) for first, last in own]
        middle, half = start + sum(border - first for first, border, _ in runs), len(splitters) // 2
        high = [range(border, min(last, middle)) for _, border, last in runs if border < min(last, middle)]
        low = [range(max(first, middle), border) for first, border, _ in runs if max(first, middle) < border]
        while high:
            one, other = high.pop(), low.pop()
            size = min(len(one), len(other))
            trades += [(values, one[at], other[at], end - at) for at, end in blocks(0, size, -(-size // 2))]
            high += [one[size:]] * (size < len(one))
            low += [other[size:]] * (size < len(other))
        halves += Bucket(start, middle, splitters[:half]), Bucket(middle, stop, splitters[half + 1 :])
    if trades:
        scheduler.map(_trade, trades, len(values) / 8)
    return halves


def _partition(scheduler: Scheduler, values: Array, start: int, stop: int, pivot: Any) -> int:
    """Returns where the values from `pivot` on begin."""
    below = int(np.count_nonzero(values[start:stop] < pivot))
    if 0 < below < stop - start:
        values[start:stop].partition(below)
    return start + below


def _trade(scheduler: Scheduler, values: Array, one: int, other: int, size: int) -> None:
    for part in split(size):
        first, second = values[one:][part], values[other:][part]
        first[:], second[:] = second, first.copy()
