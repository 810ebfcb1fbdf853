"""The parallel for: a task on each part of a range of items."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pardp._types import Array, arange
from pardp.runtime.closures import portable
from pardp.runtime.jobs import count_parts
from pardp.runtime.scheduler import Scheduler

T = TypeVar("T")

# A plain pass has few steps to hide a fork behind, so it is cut as if its items were this light.
PASS_WEIGHT = 0.25


def blockwise(scheduler: Scheduler, task: Callable[..., T], count: int, *arguments: Any, effort: float = 2) -> list[T]:
    """`task(part, *arguments)` for slices that cover `count` items, of `effort` array elements each, in one step.

    It may fork if `count` is large enough that `allocate` and `shared` give arrays which workers reach. The task
    may be a lambda or a nested function, and then takes along all that it names.
    """
    scheduler.steps += 1
    if not forks(count):
        return [task(slice(0, count), *arguments)] if count else []
    return scheduler.map(_pass, _Slices(_Even(count, PASS_WEIGHT), (portable(task), arguments)), effort * count)


def each_part(scheduler: Scheduler, task: Callable[[slice], T], parts: Sequence[slice], size: float) -> list[T]:
    """`blockwise` for adjoining parts that the caller has cut, of `size` array elements in all."""
    scheduler.steps += 1
    if len(parts) == 1:
        return [task(parts[0])]
    return scheduler.map(_pass, _Slices([0, *(part.stop for part in parts)], (portable(task), ())), size)


def in_parts(
    scheduler: Scheduler, task: Callable[..., T], count: int, *arguments: Any, weight: float, effort: float
) -> list[T]:
    """`task(scheduler, part, *arguments)`, for a task that counts its steps. `weight` is as in `count_parts`."""
    return scheduler.map(task, _Slices(_Even(count, weight), arguments), effort * count) if count else []


def forks(count: int) -> bool:
    return count_parts(count, PASS_WEIGHT) > 1


def allocate(scheduler: Scheduler, count: int, dtype: DTypeLike = np.int64) -> Array:
    """An array that a `blockwise` over as many items may write."""
    return scheduler.empty(count, dtype) if scheduler.can_fork and forks(count) else np.empty(count, dtype)


def shared(scheduler: Scheduler, array: Array) -> Array:
    """`array`, or a copy that travels by reference if it is long."""
    return scheduler.share(array) if scheduler.can_fork and forks(len(array)) else array


def tabulate(scheduler: Scheduler, count: int, items: Callable[[slice], Any], dtype: DTypeLike = np.int64) -> Array:
    """The array whose every part is `items(part)`, which is a new array."""
    if not forks(count):
        scheduler.steps += 1
        return np.asarray(items(slice(0, count)), dtype)
    out = allocate(scheduler, count, dtype)

    def fill(part: slice) -> None:
        out[part] = items(part)

    blockwise(scheduler, fill, count)
    return out


def numbers(part: slice) -> Array:
    return arange(part.start, part.stop)


def gather(scheduler: Scheduler, values: Array, places: Array) -> Array:
    """`values[places]`."""
    if scheduler.can_fork and forks(len(places)):
        values, places = shared(scheduler, values), scheduler.share(places)
    return tabulate(scheduler, len(places), lambda part: values.take(places[part]), values.dtype)


def scatter(scheduler: Scheduler, out: Array, places: Array, items: Callable[[slice], Any]) -> None:
    """`out[places] = items(...)`, where no two places are the same, and `out` is from `allocate`."""
    places = shared(scheduler, places)

    def put(part: slice) -> None:
        out[places[part]] = items(part)

    blockwise(scheduler, put, len(places))


def extremes(scheduler: Scheduler, values: Array) -> tuple[Any, Any]:
    """The least and the greatest of some values, as Python numbers. A NaN among them is both."""
    ends = scheduler.map_in_threads(lambda part: (values[part].min(), values[part].max()), len(values))
    least, greatest = ends[0] if len(ends) == 1 else (np.min(ends), np.max(ends))
    return least.item(), greatest.item()


def _pass(scheduler: Scheduler, part: slice, task: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    return task(part, *arguments)


class _Even:
    """The edges of the parts of `count` items. However many they are, they travel as two numbers."""

    def __init__(self, count: int, weight: float) -> None:
        self.count, self.parts = count, count_parts(count, weight)

    def __len__(self) -> int:
        return self.parts + 1

    def __getitem__(self, edge: int) -> int:
        return self.count * edge // self.parts


class _Slices(Sequence[tuple[Any, ...]]):
    """The parts between some edges, each with the same arguments."""

    def __init__(self, edges: list[int] | _Even, arguments: tuple[Any, ...]) -> None:
        self.edges, self.arguments = edges, arguments

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __getitem__(self, part: Any) -> Any:
        return slice(self.edges[part], self.edges[part + 1]), *self.arguments
