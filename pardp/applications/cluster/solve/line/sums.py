"""Sums over sorted values that keep their precision, and their temporaries small."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import allocate, blockwise, each_part, forks, shared
from pardp.phases.ranges import groups, spread
from pardp.runtime.scheduler import Scheduler

BLOCK = 1 << 15
EPSILON = float(np.finfo(float).eps)

# The terms of some places, given those places and a function that repeats each segment's datum for its places.
Terms = Callable[[Array | slice, Callable[[Array], Array]], Array]


def segment_sums(scheduler: Scheduler, terms: Terms, start: Array, stop: Array) -> Array:
    """The sum of `terms` over each of the ascending, non-empty segments `[start, stop)`."""
    sizes = stop - start
    owner = None
    if (total := int(sizes.sum())) > BLOCK and sizes.max() > BLOCK:
        pieces = -(-sizes // BLOCK)
        owner = shared(scheduler, arange(len(start)).repeat(pieces))
        start = start[owner] + spread(np.zeros_like(pieces), pieces) * BLOCK
        sizes = np.minimum(stop[owner] - start, BLOCK)
    start, sizes, sums = shared(scheduler, start), shared(scheduler, sizes), scheduler.empty(len(start), float)

    def add_up(part: slice) -> None:
        first, counts = start[part], sizes[part]
        ends = counts.cumsum()
        adjoining = first[-1] + counts[-1] - first[0] == ends[-1]
        places = slice(first[0], first[0] + ends[-1]) if adjoining else spread(first, counts)
        chosen = part if owner is None else owner[part]

        def each(data: Array) -> Array:
            return data[chosen].repeat(counts) if len(counts) > 1 else data[chosen]

        sums[part] = np.add.reduceat(terms(places, each), ends - counts)

    each_part(scheduler, add_up, groups(sizes, BLOCK), total)
    return sums if owner is None else np.bincount(owner, sums)


def prefix_sums(terms: Array) -> Array:
    """The sums of the first 0, 1, 2... terms along the last axis, each within about one rounding of the truth."""
    sums = np.empty((*terms.shape[:-1], terms.shape[-1] + 1), np.result_type(terms, float))
    sums[..., 0] = 0
    carry = sums[..., :1], sums[..., :1]
    for start in range(0, terms.shape[-1], BLOCK):
        carry = _accumulate(terms[..., start : start + BLOCK], *carry, sums[..., start + 1 : start + 1 + BLOCK])
    return sums


def long_prefix_sums(
    scheduler: Scheduler, count: int, terms: Callable[[slice], Array], out: Array | None = None
) -> Array:
    """`prefix_sums` as a scan on the pool. `out` is from `allocate`."""
    sums = allocate(scheduler, count + 1, float) if out is None else out
    sums[0], carries = 0, {0: (0.0, 0.0)}  # by a block's start: the sum before it, and what that rounds away
    if forks(count):
        for start, stop, *total in blockwise(
            scheduler, lambda part: (part.start, part.stop, *_total(terms(part))), count
        ):
            high = math.fsum(pieces := [*carries[start], *total])
            carries[stop] = high, math.fsum([*pieces, -high])

    def fill(part: slice) -> None:
        high, low = carries[part.start]
        _accumulate(terms(part), [high], low, sums[1:][part])

    blockwise(scheduler, fill, count, effort=3)
    return sums


def _total(terms: Array) -> tuple[float, float]:
    """Their sum as two floats. The first adds their leading digits, which no addition rounds."""
    vast = math.ldexp(2, math.frexp(np.abs(terms).sum())[1])
    leading = terms + vast
    leading -= vast
    return float(leading.sum()), float((terms - leading).sum())


def _accumulate(terms: Array, high: Any, low: Any, out: Array) -> tuple[Array, Array]:
    """Running sums that start from `high + low`. Returns the last one in that form."""
    running = np.concatenate((high, terms), axis=-1).cumsum(axis=-1)
    lost = (terms - (running[..., 1:] - running[..., :-1])).cumsum(axis=-1)  # what the additions rounded away
    lost += low
    np.add(running[..., 1:], lost, out=out)
    return running[..., -1:], lost[..., -1:]
