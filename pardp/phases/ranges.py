"""Index arithmetic on many ranges at once, and ways to cut a range into parts. Nothing here forks or counts."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from pardp._types import Array, arange
from pardp.runtime.jobs import count_parts

# The size of NumPy's buffer, in elements, within `short_buffers`.
SHORT_BUFFER = 512


def spread(starts: Array, sizes: Array) -> Array:
    """The ranges `[start, start + size)`, one after the other.

    >>> spread(np.array([10, 20]), np.array([2, 3])).tolist()
    [10, 11, 20, 21, 22]
    """
    first_places = sizes.cumsum() - sizes  # where each range begins in the result
    flat: Array = (starts - first_places).repeat(sizes)
    flat += arange(len(flat))
    return flat


def spread_part(part: slice, stops: Array, ends: Array) -> tuple[Array, slice, Array]:
    """One part of a `spread`, without computing the rest.

    Range `r` runs up to the value `stops[r]`, and ends at the place `ends[r]` of the whole result. Returns the part's
    values, the slice of the ranges that the part meets, and how many values it has of each of those.
    """
    first, last = ends.searchsorted((part.start, part.stop - 1), "right").tolist()
    met = slice(first, last + 1)
    sizes = np.minimum(ends[met], part.stop)
    sizes[1:] -= ends[first:last]
    sizes[0] -= part.start
    flat: Array = (stops[met] - ends[met]).repeat(sizes)
    flat += arange(part.start, part.stop)
    return flat, met, sizes


def split(count: int, weight: float = 1) -> list[slice]:
    """The parts of `count` items, by the rule of `count_parts`."""
    parts = count_parts(count, weight)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts if count else 0)]


def split_by(sizes: Array, weight: float = 1) -> list[slice]:
    """`split` for items of different sizes, such as rows of different widths. No item is divided."""
    total = int(np.add.reduce(sizes))
    parts = count_parts(total, weight)
    return groups(sizes, max((total + parts - 1) // parts, 1))


def blocks(start: int, stop: int, most: int) -> list[tuple[int, int]]:
    """Cut `[start, stop)` into the fewest nearly equal blocks of at most `most` items."""
    count = (stop - start + most - 1) // most
    return list(pairwise(start + (stop - start) * index // count for index in range(count + 1))) if count else []


def groups(sizes: Array, target: int) -> list[slice]:
    """Cut the items into runs whose sizes add up to about `target`."""
    if len(sizes) == 0:
        return []
    ends = sizes.cumsum()
    if ends[-1] <= target:
        return [slice(0, len(sizes))]
    ideal_cuts = np.array([stop for _, stop in blocks(0, int(ends[-1]), target)[:-1]], np.int64)
    # An item that an ideal cut would divide goes to the side that has most of it.
    divided = ends.searchsorted(ideal_cuts, "right")
    goes_left = ends[divided] - sizes[divided] // 2 <= ideal_cuts
    cuts = dict.fromkeys([0, *(divided + goes_left).tolist(), len(sizes)])  # this drops repeated cuts
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def run_starts(keys: Array) -> Array:
    """A mask of the items that begin a run of equal keys."""
    mask = np.empty(len(keys), bool)
    mask[:1] = True
    np.not_equal(keys[1:], keys[:-1], out=mask[1:])
    return mask


@contextmanager
def short_buffers() -> Iterator[None]:
    """Speed up broadcasting over short rows. NumPy copies each row that is shorter than its buffer, so shrink that."""
    before = np.setbufsize(SHORT_BUFFER)
    try:
        yield
    finally:
        np.setbufsize(before)
