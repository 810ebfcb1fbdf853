"""The parallel for loop, and the whole-array operations that are made of it.

A loop over many items is cut into parts, and each part is a `slice`. A task may run in a worker, so the arrays that it
writes must be shared, and the large arrays that it reads should be. `allocate` and `shared` give such arrays exactly
when a loop over that many items can fork. Otherwise they give ordinary arrays, which cost less.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pardp._types import Array, arange
from pardp.runtime.closures import portable
from pardp.runtime.jobs import count_parts
from pardp.runtime.scheduler import Scheduler

T = TypeVar("T")

# The weight, for `count_parts`, of an item in a plain pass over an array. Such a pass does little for each item, so
# its parts must be long to be worth their fixed cost.
PASS_WEIGHT = 0.25


def blockwise(scheduler: Scheduler, task: Callable[..., T], count: int, *arguments: Any, effort: float = 2) -> list[T]:
    """Call `task(part, *arguments)` for slices that cover `count` items, in one step. Returns the results in order.

    `effort` is the number of array elements that the task processes for each item, which decides how many workers are
    worth using. The task may be a lambda or a nested function, and everything that it names then travels with it.
    """
    scheduler.steps += 1
    if not forks(count):
        return [task(slice(0, count), *arguments)] if count else []
    parts = _Slices(_EvenBoundaries(count, PASS_WEIGHT), (portable(task), arguments))
    return scheduler.map(_pass, parts, effort * count)


def each_part(scheduler: Scheduler, task: Callable[[slice], T], parts: Sequence[slice], size: float) -> list[T]:
    """`blockwise` for adjoining parts that are already cut, and that process `size` array elements in all."""
    scheduler.steps += 1
    if len(parts) == 1:
        return [task(parts[0])]
    boundaries = [0, *(part.stop for part in parts)]
    return scheduler.map(_pass, _Slices(boundaries, (portable(task), ())), size)


def in_parts(
    scheduler: Scheduler, task: Callable[..., T], count: int, *arguments: Any, weight: float, effort: float
) -> list[T]:
    """`blockwise` for a task of several steps, which is called as `task(scheduler, part, *arguments)` and counts them.

    `weight` decides how long the parts are, as in `count_parts`.
    """
    return scheduler.map(task, _Slices(_EvenBoundaries(count, weight), arguments), effort * count) if count else []


def forks(count: int) -> bool:
    """Whether a `blockwise` over `count` items has several parts, and so can fork."""
    return count_parts(count, PASS_WEIGHT) > 1


def allocate(scheduler: Scheduler, count: int, dtype: DTypeLike = np.int64) -> Array:
    """An empty array that a `blockwise` over `count` items may write."""
    return scheduler.empty(count, dtype) if scheduler.can_fork and forks(count) else np.empty(count, dtype)


def shared(scheduler: Scheduler, array: Array) -> Array:
    """`array` for tasks to read. A long one is copied to shared memory, and a short one travels in the message."""
    return scheduler.share(array) if scheduler.can_fork and forks(len(array)) else array


def tabulate(scheduler: Scheduler, count: int, items: Callable[[slice], Any], dtype: DTypeLike = np.int64) -> Array:
    """A new array of `count` items, each part of which is `items(part)`. That function must not return a view."""
    if not forks(count):
        scheduler.steps += 1
        return np.asarray(items(slice(0, count)), dtype)
    out = allocate(scheduler, count, dtype)

    def fill(part: slice) -> None:
        out[part] = items(part)

    blockwise(scheduler, fill, count)
    return out


def numbers(part: slice) -> Array:
    """The indices of a part's items."""
    return arange(part.start, part.stop)


def gather(scheduler: Scheduler, values: Array, places: Array) -> Array:
    """`values[places]`."""
    if scheduler.can_fork and forks(len(places)):
        values, places = shared(scheduler, values), scheduler.share(places)
    return tabulate(scheduler, len(places), lambda part: values.take(places[part]), values.dtype)


def scatter(scheduler: Scheduler, out: Array, places: Array, items: Callable[[slice], Any]) -> None:
    """Set `out[places[part]] = items(part)` for every part. The places all differ, and `out` is from `allocate`."""
    places = shared(scheduler, places)

    def put(part: slice) -> None:
        out[places[part]] = items(part)

    blockwise(scheduler, put, len(places))


def extremes(scheduler: Scheduler, values: Array) -> tuple[Any, Any]:
    """The least and the greatest of one or more values, as Python numbers. If any is NaN, both are."""
    of_parts = scheduler.map_in_threads(lambda part: (values[part].min(), values[part].max()), len(values))
    least, greatest = of_parts[0] if len(of_parts) == 1 else (np.min(of_parts), np.max(of_parts))
    return least.item(), greatest.item()


def _pass(scheduler: Scheduler, part: slice, task: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    return task(part, *arguments)


# A fork can have thousands of parts. These two classes compute them on demand, so that its message stays short.


class _EvenBoundaries:
    """The boundaries of the equal parts of `count` items, from 0 to `count`."""

    def __init__(self, count: int, weight: float) -> None:
        self.count = count
        self.parts = count_parts(count, weight)

    def __len__(self) -> int:
        return self.parts + 1

    def __getitem__(self, boundary: int) -> int:
        return self.count * boundary // self.parts


class _Slices(Sequence[tuple[Any, ...]]):
    """The arguments of each part: the slice between two boundaries, followed by the arguments that all parts share."""

    def __init__(self, boundaries: list[int] | _EvenBoundaries, arguments: tuple[Any, ...]) -> None:
        self.boundaries = boundaries
        self.arguments = arguments

    def __len__(self) -> int:
        return len(self.boundaries) - 1

    def __getitem__(self, part: Any) -> Any:
        return slice(self.boundaries[part], self.boundaries[part + 1]), *self.arguments
