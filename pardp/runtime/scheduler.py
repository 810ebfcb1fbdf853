"""Fork-join as the algorithms see it: allocate arrays, map a task over parts, count the effort."""

import sys
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pardp._errors import warn
from pardp._types import Array
from pardp.runtime import jobs, limits

if TYPE_CHECKING:
    from pardp.runtime.session import Session

T = TypeVar("T")
Parts: TypeAlias = Sequence[tuple[Any, ...]]  # the arguments of each
Outcome: TypeAlias = tuple[list[Any], int, int]  # of a job: its parts' results, their work, and their most steps

# A call of fewer array elements than this ends before shared memory and a fork could pay.
CALL_GRAIN = 1 << 21
# Items that a survey takes at once: a page's worth, so that its threads seldom hold the interpreter's lock.
SURVEY_GRAIN = 1 << 18
# Loading the pool and starting its workers pays only in calls that take this long in all.
START_SECONDS = 0.4
# Solvers give a call's size by its main passes alone, so each of those elements stands for this long.
SECONDS_PER_ELEMENT = 15e-9


class Scheduler:
    """The processes of one call. A task is `task(scheduler, *part)`, and gets a scheduler of one.

    Tasks write to arrays from `empty`, `full` or `share`, and return small values. With `workers=None` a call never
    waits for a worker to start: it works alone until one is ready.
    """

    _unaided_seconds: ClassVar[float] = 0  # of this process's calls that did without a pool which was not yet loaded

    def __init__(self, workers: int | None = 1) -> None:
        self.work = 0
        self.steps = 0
        self.used = 1
        self._workers = workers
        self._session: Session | None = None
        self._unaided_since: float | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        if self._unaided_since is not None:
            Scheduler._unaided_seconds += time.perf_counter() - self._unaided_since
        if self._session is not None:
            session, self._session = self._session, None
            session.close(audit=error_type is None)

    @property
    def can_fork(self) -> bool:
        """Whether it may fork. If not, a phase may take a plainer way to the same result and counts."""
        return self._session is not None and self._workers != 1

    def width(self, size: float) -> int:
        """The processes that a fork of this size may take. Only for a cut that changes no result and no count."""
        return jobs.count_workers(size, self._session.most) if self._session is not None and self.can_fork else 1

    def acquire_pool(self, size: float) -> None:
        """Take the pool if a call of about `size` array elements could gain. Call before allocating."""
        _keep_temporaries()
        if size < CALL_GRAIN or self._workers == 1:
            return
        if self._session is None and self._worth_loading(size):
            most = self._workers or limits.default_workers()
            if most == 1:
                self._workers = 1
                return
            from pardp.runtime.session import Session

            # Set first, so that an interrupt cannot leave the pool taken.
            self._session = Session(most, waits=self._workers is not None)
            if not self._session.open():
                self._session = None
        if self._session is not None:
            self._session.expect(size)

    def _worth_loading(self, size: float) -> bool:
        if self._workers is not None or "pardp.runtime.session" in sys.modules:
            return True
        now = time.perf_counter()
        self._unaided_since = self._unaided_since or now
        return Scheduler._unaided_seconds + now - self._unaided_since + size * SECONDS_PER_ELEMENT >= START_SECONDS

    def count(self, work: int, steps: int = 1) -> None:
        self.work += work
        self.steps += steps

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike = np.int64) -> Array:
        if self._session is not None and self.can_fork:
            lengths = tuple(map(int, shape)) if isinstance(shape, tuple) else (int(shape),)
            try:
                return self._session.segments.empty(lengths, np.dtype(dtype))
            except OSError as error:
                self._go_alone(limits.shortage(error))
        return np.empty(shape, dtype)

    def full(self, shape: int | tuple[int, ...], value: Any, dtype: DTypeLike = np.int64) -> Array:
        return self.copy(self.empty(shape, dtype), np.array(value, dtype))

    def share(self, array: Array) -> Array:
        """`array` itself, or a copy that the workers can reach."""
        if self._session is None or not self.can_fork or self._session.segments.holding(array):
            return array
        return self.copy(self.empty(array.shape, array.dtype), array)

    def keep(self, array: Array, dtype: DTypeLike | None = None) -> Array:
        """`array` as a result: owning its memory, which is private."""
        if array.flags.owndata and (dtype is None or array.dtype == dtype):
            return array
        if self._session is not None:
            self._session.segments.trim()
        return self.copy(np.empty_like(array, dtype, subok=False), array)

    def copy(self, target: Array, source: Any) -> Array:
        """`target[...] = source`, where either may be the caller's own. Returns `target`."""
        if self._session is None:
            target[...] = source
        else:
            self._session.threads.copy(target, source)
        return target

    def map_in_threads(self, task: Callable[[slice], T], count: int) -> list[T]:
        """`task` on slices that cover `count` items, for a check of arrays that may be the caller's own.

        It runs in threads, so it must make few NumPy calls.
        """
        self.steps += 1
        if 0 < count <= SURVEY_GRAIN:
            return [task(slice(0, count))]
        parts = [slice(start, min(start + SURVEY_GRAIN, count)) for start in range(0, count, SURVEY_GRAIN)]
        return list(map(task, parts)) if self._session is None else self._session.threads.each(task, parts)

    def map(self, task: Callable[..., T], parts: Parts, size: float) -> list[T]:
        """Run independent parts of `size` array elements in all. Their work adds up; their steps overlap."""
        if len(parts) == 1:
            return [task(self, *parts[0])]
        if self._session is not None and self.can_fork and size >= jobs.FORK_GRAIN and parts:
            outcomes = self._session.fork_join(partial(run_job, task, parts), len(parts), size)
            self.used = self._session.helpers + 1
            if self._session.obstacle is not None:
                self._go_alone(self._session.obstacle)
        else:
            outcomes = [run_job(task, parts, 0, len(parts))]
        results, work, steps = zip(*outcomes, strict=True)
        self.count(sum(work), max(steps))
        return list(chain.from_iterable(results))

    def _go_alone(self, reason: str) -> None:
        self._workers = 1
        warn(f"running in one process, because {reason}. Pass workers=1 to do so without this warning")


def run_job(task: Callable[..., Any], parts: Parts, start: int, stop: int) -> Outcome:
    alone, results, steps = Scheduler(), [], 0
    for part in range(start, stop):
        results.append(task(alone, *parts[part]))
        steps, alone.steps = max(steps, alone.steps), 0
    return results, alone.work, steps


def shutdown() -> None:
    """Stop the worker processes. The next call that needs them starts them again.

    Earlier results stay valid. If a call is using the workers, they stop when it returns.

    >>> import pardp
    >>> pardp.shutdown()
    """
    if "pardp.runtime.session" in sys.modules:
        from pardp.runtime.pool import POOL
        from pardp.runtime.session import Session

        if (running := POOL.owner) is not None:
            running.stop_on_close = True
        idle = Session(1, waits=False)
        idle.stop_on_close = True
        try:
            idle.open()
        finally:
            idle.close()


@cache
def _keep_temporaries() -> None:
    """Freeing one large block makes glibc keep blocks up to that size, which spares their page faults."""
    np.empty(31 << 20, np.uint8)
