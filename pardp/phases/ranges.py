"""Index arithmetic on many ranges at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from pardp._types import Array, arange

# A path is followed this far before its pace is judged.
FIRST_STEPS = 1000
# With a longer mean step, following the path costs less than a pass over all the states.
LONGEST_JUMPED = 12
# Pointer jumping doubles the step this many times.
DOUBLINGS = 3


def spread(starts: Array, sizes: Array) -> Array:
    """The ranges `[start, start + size)`, end to end."""
    ends = sizes.cumsum()
    flat: Array = (starts - ends + sizes).repeat(sizes)
    flat += arange(len(flat))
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


def trace_cuts(best: Array, state: int) -> Array:
    """`trace` where every decision is an earlier state, and state 0 is the origin. Short steps go by jumps."""
    ahead = state
    for _ in range(FIRST_STEPS):
        if (ahead := best.item(ahead)) <= 0:
            break
    if ahead <= 0 or state - ahead > FIRST_STEPS * LONGEST_JUMPED:
        return trace(best, state)
    far = best[: state + 1].astype(np.int64)
    for _ in range(DOUBLINGS):
        far = far.take(far, mode="clip")  # -1 reads state 0, and so stays -1
    # Row k holds the k-th state before each landing of a jump.
    steps = [trace(far, state)]
    for _ in range(2**DOUBLINGS - 1):
        steps.append(best.take(steps[-1], mode="clip"))
    path = np.stack(steps[::-1], axis=1).ravel()
    return path[path.searchsorted(0) :]


@contextmanager
def short_buffers() -> Iterator[None]:
    """NumPy copies a broadcast row that is shorter than its buffer. A short buffer spares the copy."""
    before = np.setbufsize(512)
    try:
        yield
    finally:
        np.setbufsize(before)
