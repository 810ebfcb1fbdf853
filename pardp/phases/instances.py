"""Cut many independent instances of a problem, such as the slices of an array or many series, into parts that fork.

A part is a run of consecutive instances, which one task solves together. The parts depend only on the sizes of the
instances, so the number of workers changes no result and no counter. No instance is divided, so an instance that is
larger than a part should be is left nearly alone in its part.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pardp._types import Array
from pardp.phases.ranges import groups
from pardp.runtime.scheduler import Scheduler

T = TypeVar("T")

# One fork takes this many parts, and the caller can move its progress bar after each fork.
PARTS_PER_FORK = 256


def solve_in_parts(
    scheduler: Scheduler,
    task: Callable[..., T],
    arguments_of: Callable[[slice], tuple[Any, ...]],
    sizes: Array,
    part_size: int,
) -> Iterator[tuple[slice, list[T]]]:
    """Call `task(scheduler, *arguments_of(part))` for slices `part` that cover the instances, as `Scheduler.map` does.

    `sizes[t]` is the number of array elements that instance t is expected to take. A part holds between half of
    `part_size` elements and all of it, as far as whole instances allow. After each fork, this yields the slice of the
    instances that the fork has solved, and the results of its parts in order.

    >>> import numpy as np
    >>> sizes = np.array([1, 1, 1, 1, 8, 2, 2])
    >>> list(solve_in_parts(Scheduler(), lambda _, some: some.tolist(), lambda part: (sizes[part],), sizes, 4))
    [(slice(0, 7, None), [[1, 1, 1, 1], [8], [2, 2]])]
    """
    total = max(int(sizes.sum()), 1)
    part_count = 1 << ((total - 1) // part_size).bit_length()  # a power of two divides evenly among the workers
    parts = groups(sizes, -(-total // part_count))
    for first in range(0, len(parts), PARTS_PER_FORK):
        forked = parts[first : first + PARTS_PER_FORK]
        solved = slice(forked[0].start, forked[-1].stop)
        yield solved, scheduler.map(task, [arguments_of(part) for part in forked], int(sizes[solved].sum()))
