"""Long sums of floats that keep their precision, and keep their temporaries within the cache.

A plain running sum of n terms can be off by n roundings. The prefix sums here also add up what each addition rounds
away, so every one is within about one rounding of the truth. The error bounds of the solvers rely on that.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.limits import CACHED_VALUES
from pardp.phases.blockwise import allocate, blockwise, each_part, forks, shared
from pardp.phases.ranges import groups, spread
from pardp.runtime.scheduler import Scheduler

# Takes an array with an item for each segment, and gives each of the current places the item of its segment.
Repeat: TypeAlias = Callable[[Array], Array]
# Computes the terms at some places.
Terms: TypeAlias = Callable[[Array | slice, Repeat], Array]


def segment_sums(scheduler: Scheduler, terms: Terms, start: Array, stop: Array) -> Array:
    """The sum of the `terms` over each of the ascending, non-empty segments `[start, stop)`."""
    sizes = stop - start
    total = int(sizes.sum())
    segment_of = None  # if long segments are cut into pieces, this holds the segment of each piece
    if total > CACHED_VALUES and sizes.max() > CACHED_VALUES:
        pieces = -(-sizes // CACHED_VALUES)
        segment_of = shared(scheduler, arange(len(start)).repeat(pieces))
        start = start[segment_of] + spread(np.zeros_like(pieces), pieces) * CACHED_VALUES
        sizes = np.minimum(stop[segment_of] - start, CACHED_VALUES)
    start, sizes = shared(scheduler, start), shared(scheduler, sizes)
    sums = scheduler.empty(len(start), float)

    def add_up(part: slice) -> None:
        firsts, counts = start[part], sizes[part]
        ends = counts.cumsum()
        has_no_holes = firsts[-1] + counts[-1] - firsts[0] == ends[-1]
        places = slice(firsts[0], firsts[0] + ends[-1]) if has_no_holes else spread(firsts, counts)
        segments = part if segment_of is None else segment_of[part]

        def repeat(items: Array) -> Array:
            return items[segments].repeat(counts) if len(counts) > 1 else items[segments]  # one item broadcasts

        sums[part] = np.add.reduceat(terms(places, repeat), ends - counts)

    each_part(scheduler, add_up, groups(sizes, CACHED_VALUES), total)
    return sums if segment_of is None else np.bincount(segment_of, sums)


class _PreciseSum(NamedTuple):
    """A sum of `rounded + lost`, where `lost` is what the first has rounded away."""

    rounded: Any
    lost: Any


def prefix_sums(terms: Array) -> Array:
    """The sums of the first 0, 1, 2 and so on of the terms, along the last axis."""
    sums = np.empty((*terms.shape[:-1], terms.shape[-1] + 1), np.result_type(terms, float))
    sums[..., 0] = 0
    so_far = _PreciseSum(sums[..., :1], sums[..., :1])
    for start in range(0, terms.shape[-1], CACHED_VALUES):
        block = np.s_[..., start : start + CACHED_VALUES]
        so_far = _accumulate(terms[block], so_far, out=sums[..., 1:][block])
    return sums


def long_prefix_sums(
    scheduler: Scheduler, count: int, terms: Callable[[slice], Array], out: Array | None = None
) -> Array:
    """`prefix_sums` of `count` terms as a parallel scan, which computes each term twice. `out` is from `allocate`."""
    sums = allocate(scheduler, count + 1, float) if out is None else out
    sums[0] = 0
    sum_before = {0: _PreciseSum(0.0, 0.0)}  # by the start of each part
    if forks(count):
        for part, total in blockwise(scheduler, lambda part: (part, _precise_total(terms(part))), count):
            addends = [*sum_before[part.start], *total]
            rounded = math.fsum(addends)
            sum_before[part.stop] = _PreciseSum(rounded, math.fsum([*addends, -rounded]))

    def fill(part: slice) -> None:
        rounded, lost = sum_before[part.start]
        _accumulate(terms(part), _PreciseSum([rounded], lost), out=sums[1:][part])

    blockwise(scheduler, fill, count)
    return sums


def _precise_total(terms: Array) -> _PreciseSum:
    # Adding and subtracting a power of two above the whole sum leaves each term's leading digits. Those add up exactly.
    large = math.ldexp(2, math.frexp(np.abs(terms).sum())[1])
    leading = terms + large
    leading -= large
    return _PreciseSum(float(leading.sum()), float((terms - leading).sum()))


def _accumulate(terms: Array, start: _PreciseSum, out: Array) -> _PreciseSum:
    """Write the running sums that continue from `start`, and return the last."""
    running = np.concatenate((start.rounded, terms), axis=-1).cumsum(axis=-1)
    lost = (terms - (running[..., 1:] - running[..., :-1])).cumsum(axis=-1)
    lost += start.lost
    np.add(running[..., 1:], lost, out=out)
    return _PreciseSum(running[..., -1:], lost[..., -1:])
