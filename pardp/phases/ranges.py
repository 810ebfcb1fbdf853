"""Index arithmetic on many ranges at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from pardp._types import Array


def spread(starts: Array, sizes: Array) -> Array:
    """The ranges `[start, start + size)`, end to end."""
    ends = sizes.cumsum()
    flat: Array = (starts - ends + sizes).repeat(sizes)
    flat += np.arange(len(flat))
    return flat


def blocks(start: int, stop: int, most: int) -> list[tuple[int, int]]:
    """`[start, stop)` in the fewest near-equal blocks of at most `most`."""
    count = -((start - stop) // most)
    return list(pairwise(start + (stop - start) * index // count for index in range(count + 1))) if count else []


def groups(sizes: Array, target: int) -> list[slice]:
    """Runs of consecutive items whose sizes add up to about `target`."""
    ends = sizes.cumsum()
    if len(ends) == 0 or ends[-1] <= target:
        return [slice(0, len(ends))] if len(ends) else []
    marks = [stop for _, stop in blocks(0, int(ends[-1]), target)[:-1]]
    cuts = dict.fromkeys([0, *(ends - sizes // 2).searchsorted(marks, "right").tolist(), len(ends)])
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def run_starts(keys: Array) -> Array:
    """A mask of the items that differ from the one before. The first does."""
    mask = np.empty(len(keys), bool)
    mask[:1] = True
    np.not_equal(keys[1:], keys[:-1], out=mask[1:])
    return mask


def trace(best: Array, state: int) -> Array:
    """The chain of decisions that ends at `state`, from a state whose decision is -1."""
    earlier, path = best.data, []
    while state >= 0:
        path.append(state)
        state = earlier[state]
    return np.array(path[::-1], np.int64)


@contextmanager
def short_buffers() -> Iterator[None]:
    """NumPy copies a broadcast row that is shorter than its buffer. A short buffer spares the copy."""
    before = np.setbufsize(512)
    try:
        yield
    finally:
        np.setbufsize(before)
