"""Index arithmetic on many ranges at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from pardp._types import Array, arange
from pardp.runtime.jobs import count_parts


def spread(starts: Array, sizes: Array) -> Array:
    """The ranges `[start, start + size)`, end to end."""
    ends = sizes.cumsum()
    flat: Array = (starts - ends + sizes).repeat(sizes)
    flat += arange(len(flat))
    return flat


def spread_part(part: slice, stops: Array, ends: Array) -> tuple[Array, slice, Array]:
    """One part of a `spread` whose ranges stop at `stops`, and end at the places `ends`.

    Also returns which ranges it meets, and how many items of each it holds.
    """
    low, high = ends.searchsorted((part.start, part.stop - 1), "right").tolist()
    met = slice(low, high + 1)
    sizes = np.minimum(ends[met], part.stop)
    sizes[1:] -= ends[low:high]
    sizes[0] -= part.start
    flat: Array = (stops[met] - ends[met]).repeat(sizes)
    flat += arange(part.start, part.stop)
    return flat, met, sizes


def split(count: int, weight: float = 1) -> list[slice]:
    """The parts of `count` items, by the rule of `count_parts`."""
    parts = count_parts(count, weight)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts if count else 0)]


def split_by(sizes: Array, weight: float = 1) -> list[slice]:
    """`split` for items that each hold several, and stay whole."""
    total = int(np.add.reduce(sizes))
    if (parts := count_parts(total, weight)) == 1 and len(sizes):
        return [slice(0, len(sizes))]
    return groups(sizes, max(-(-total // parts), 1))


def blocks(start: int, stop: int, most: int) -> list[tuple[int, int]]:
    """`[start, stop)` in the fewest near-equal blocks of at most `most`."""
    count = -((start - stop) // most)
    return list(pairwise(start + (stop - start) * index // count for index in range(count + 1))) if count else []


def groups(sizes: Array, target: int) -> list[slice]:
    """Runs of consecutive items whose sizes add up to about `target`."""
    ends = sizes.cumsum()
    if len(ends) == 0 or ends[-1] <= target:
        return [slice(0, len(ends))] if len(ends) else []
    marks = np.array([stop for _, stop in blocks(0, int(ends[-1]), target)[:-1]], np.int64)
    across = ends.searchsorted(marks, "right")  # an item that a mark divides goes with its larger share
    cuts = dict.fromkeys([0, *(across + (ends[across] - sizes[across] // 2 <= marks)).tolist(), len(ends)])
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def run_starts(keys: Array) -> Array:
    """A mask of the items that differ from the one before. The first does."""
    mask = np.empty(len(keys), bool)
    mask[:1] = True
    np.not_equal(keys[1:], keys[:-1], out=mask[1:])
    return mask


@contextmanager
def short_buffers() -> Iterator[None]:
    """NumPy copies a broadcast row that is shorter than its buffer. A short buffer spares the copy."""
    before = np.setbufsize(512)
    try:
        yield
    finally:
        np.setbufsize(before)
