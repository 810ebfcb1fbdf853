"""Fork-join as the algorithms see it: allocate arrays, map a task over jobs, count the effort."""

import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pardp._errors import warn
from pardp._types import Array
from pardp.runtime import limits

if TYPE_CHECKING:
    from pardp.runtime.session import Session

T = TypeVar("T")

# A call of fewer array elements than this ends before shared memory and a fork could pay.
CALL_GRAIN = 1 << 21
# Likewise for one fork, which costs about as much as 10,000 elements.
FORK_GRAIN = 1 << 16


class Team:
    """The processes of one call. A task is `task(team, *job)`, and gets a team of one.

    Tasks write to arrays from `empty`, `full` or `share`, and return small values. Jobs are
    split by size alone, so the number of workers changes no result and no counter.
    """

    def __init__(self, workers: int | None = 1) -> None:
        self.work = 0
        self.steps = 0
        self.used = 1
        self._workers = workers
        self._session: Session | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        if self._session is not None:
            session, self._session = self._session, None
            session.close(audit=error_type is None)

    def enlist(self, size: float) -> None:
        """Take the pool if a job of about `size` array elements could gain. Call before allocating."""
        if size >= FORK_GRAIN:
            _keep_temporaries()
        if size < CALL_GRAIN or self._session is not None:
            return
        if self._workers is None:
            self._workers = limits.default_workers()
        if self._workers > 1:
            from pardp.runtime.session import Session

            self._session = Session()  # set first, so that an interrupt cannot leave the pool taken
            if not self._session.open():
                self._session = None

    def count(self, work: int, steps: int = 1) -> None:
        self.work += work
        self.steps += steps

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike = np.int64) -> Array:
        if self._session is not None and self._workers != 1:
            try:
                return self._session.segments.empty(tuple(np.atleast_1d(shape).tolist()), np.dtype(dtype))
            except OSError as error:
                self._go_alone(limits.shortage(error))
        return np.empty(shape, dtype)

    def full(self, shape: int | tuple[int, ...], value: Any, dtype: DTypeLike = np.int64) -> Array:
        array = self.empty(shape, dtype)
        array.fill(value)
        return array

    def share(self, array: Array) -> Array:
        """`array` itself, or a copy that the workers can reach."""
        if self._session is not None and self._workers != 1 and not self._session.segments.holding(array):
            try:
                return self._session.segments.copy(array)
            except OSError as error:
                self._go_alone(limits.shortage(error))
        return array

    def keep(self, array: Array, dtype: DTypeLike | None = None) -> Array:
        """`array` as a result: owning its memory, which is private."""
        return array.astype(array.dtype if dtype is None else dtype, copy=not array.flags.owndata)

    def map(self, task: Callable[..., T], jobs: Sequence[tuple[Any, ...]], size: float) -> list[T]:
        """Run independent jobs of `size` array elements in all. Their work adds up; their steps overlap."""
        if len(jobs) == 1:
            return [task(self, *jobs[0])]
        outcomes = self._fork(task, jobs) if size >= FORK_GRAIN else []
        outcomes += [run_job(task, job) for job in jobs[len(outcomes) :]]
        self.count(sum(each[1] for each in outcomes), max((each[2] for each in outcomes), default=0))
        return [each[0] for each in outcomes]

    def _fork(self, task: Callable[..., T], jobs: Sequence[tuple[Any, ...]]) -> list[tuple[T, int, int]]:
        """The outcomes of as many of the first jobs as the pool can run."""
        outcomes: list[tuple[T, int, int]] = []
        if self._session is None or self._workers is None or self._workers == 1:
            return outcomes
        session = self._session
        for start in range(0, len(jobs), session.most_jobs):
            outcomes += session.fork_join(self._workers, run_job, task, jobs[start : start + session.most_jobs])
            if session.obstacle is not None:
                self._go_alone(session.obstacle)
                break
        self.used = session.helpers + 1
        return outcomes

    def _go_alone(self, reason: str) -> None:
        self._workers = 1
        warn(f"running in one process, because {reason}. Pass workers=1 to do so without this warning")


def run_job(task: Callable[..., T], job: tuple[Any, ...]) -> tuple[T, int, int]:
    alone = Team()
    result = task(alone, *job)
    return result, alone.work, alone.steps


def shutdown() -> None:
    """Stop the worker processes. The next call that needs them starts them again.

    Earlier results stay valid. If a call is using the workers, they stop when it returns.

    >>> import pardp
    >>> pardp.shutdown()
    """
    if "pardp.runtime.session" in sys.modules:
        from pardp.runtime import interpreter
        from pardp.runtime.pool import POOL
        from pardp.runtime.session import Session

        interpreter.forgive()
        if (running := POOL.owner) is not None:
            running.stop_on_close = True
        idle = Session()
        idle.stop_on_close = True
        try:
            idle.open()
        finally:
            idle.close()


@cache
def _keep_temporaries() -> None:
    """Freeing one large block makes glibc keep blocks up to that size, which spares their page faults."""
    np.empty(31 << 20, np.uint8)
