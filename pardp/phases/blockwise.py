"""The parallel for: a task on each block of a range of items."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pardp._types import Array
from pardp.phases.ranges import blocks
from pardp.runtime.team import Team

T = TypeVar("T")

# Items in one block, whose temporaries then stay in the cache.
BLOCK = 1 << 15
# Blocks in one job. A pass over an item takes nanoseconds, so a job needs many to hide its message.
JOB_BLOCKS = 4


def blockwise(team: Team, task: Callable[..., T], count: int, *arguments: Any) -> list[T]:
    """`task(part, *arguments)` for slices that cover `count` items, in one step.

    It may fork if `count` is large enough that `allocate` and `shared` give arrays which workers reach.
    """
    team.steps += 1
    size = BLOCK if forks(count) and count < BLOCK * JOB_BLOCKS**2 else BLOCK * JOB_BLOCKS  # few jobs share unevenly
    jobs = [(task, start, stop, BLOCK, arguments) for start, stop in blocks(0, count, size)]
    return [result for results in team.map(_run_blocks, jobs, count) for result in results]


def forks(count: int) -> bool:
    return count > BLOCK * JOB_BLOCKS


def allocate(team: Team, count: int, dtype: DTypeLike = np.int64) -> Array:
    """An array that a `blockwise` over as many items may write."""
    return team.empty(count, dtype) if forks(count) else np.empty(count, dtype)


def shared(team: Team, array: Array) -> Array:
    """`array`, or a copy that travels by reference if it is long."""
    return team.share(array) if forks(len(array)) else array


def gather(team: Team, values: Array, places: Array) -> Array:
    """`values[places]`."""
    out = allocate(team, len(places), values.dtype)
    if forks(len(places)):
        values, places = shared(team, values), team.share(places)
    blockwise(team, _gather, len(places), values, places, out)
    return out


def _gather(part: slice, values: Array, places: Array, out: Array) -> None:
    out[part] = values.take(places[part])


def _run_blocks(
    team: Team, task: Callable[..., T], start: int, stop: int, block: int, arguments: tuple[Any, ...]
) -> list[T]:
    return [task(slice(*each), *arguments) for each in blocks(start, stop, block)]
