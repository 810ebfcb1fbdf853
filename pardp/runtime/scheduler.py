"""Fork-join as the algorithms see it: allocate arrays, map a task over parts, and count the effort.

An algorithm never needs to know whether there are workers. Without the pool, `empty` gives an ordinary array and `map`
is a loop. With the pool, `empty` gives a shared array and `map` may fork. The results and the counters are the same.

Importing and starting the pool takes tenths of a second, so it is loaded only when a large call asks for it.
"""

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pardp._errors import warn
from pardp._types import Array
from pardp.runtime import jobs, limits
from pardp.runtime.critical import delaying_os_fork

if TYPE_CHECKING:
    from pardp.runtime.session import Session

T = TypeVar("T")
Parts: TypeAlias = Sequence[tuple[Any, ...]]  # the arguments of each part

# A call of fewer array elements than this is over before shared memory and forks could pay.
CALL_GRAIN = 1 << 21
# A thread takes this many items at a time, a huge page of them, so that it seldom needs the interpreter's lock.
THREAD_GRAIN = 1 << 18
# With the default `workers`, the pool is loaded once this process's large calls add up to this long.
START_SECONDS = 0.4
# The time that a call is expected to take for each element of its size, which counts only its main passes.
SECONDS_PER_ELEMENT = 15e-9


class JobOutcome(NamedTuple):
    results: list[Any]  # one for each part
    work: int  # of all the parts together
    steps: int  # of the part that took the most


class Scheduler:
    """The processes and the counters of one call. Use it as a context manager, which releases the pool.

    `workers` is the most processes to use, the caller included. With None, that is every usable core, and the call
    never waits for a worker to start: it works alone until one is ready.

    `work` counts the elementary operations of all the processes, in the solver's own unit. `steps` counts the
    vectorized steps that had to follow one another. A scan or a sort is one step, so this is less than the span.
    """

    # The time that this process has spent in large calls without the pool, before the pool was loaded.
    _seconds_without_pool: ClassVar[float] = 0

    def __init__(self, workers: int | None = 1) -> None:
        self.work = 0
        self.steps = 0
        self.spare_work: int | None = None  # the limit of `afford`, if there is one
        self.used = 1  # the most processes that one fork has had
        self.session: Session | None = None
        self._workers = workers
        self._without_pool_since: float | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        if self._without_pool_since is not None:
            Scheduler._seconds_without_pool += time.perf_counter() - self._without_pool_since
        if self.session is not None:
            session, self.session = self.session, None
            session.close(check_samples=error_type is None)

    @property
    def can_fork(self) -> bool:
        """Whether this call has the pool. If not, a phase may take a plainer way to the same result and counters."""
        return self.session is not None and self._workers != 1

    def width(self, size: float) -> int:
        """The number of processes that a fork of this size may take.

        It differs between machines, so it may decide only what changes no result and no counter.
        """
        return jobs.count_workers(size, self.session.most) if self.session is not None and self.can_fork else 1

    def acquire_pool(self, size: float) -> None:
        """Acquire the pool if a call of about `size` array elements could gain from it.

        Call this before allocating, because only arrays that are allocated afterwards are shared.
        """
        _keep_freed_memory()
        if size < CALL_GRAIN or self._workers == 1:
            return
        if self.session is None and self._is_worth_loading(size):
            self.open_session()
        if self.session is not None:
            self.session.expect(size)

    def open_session(self) -> None:
        """Acquire the pool whatever the size of the call, unless only one core may be used or another call has it."""
        most = self._workers or limits.default_workers()
        if most == 1:
            self._workers = 1
            return
        with delaying_os_fork():
            from pardp.runtime.session import Session

        # The session is recorded before it is opened, so that `__exit__` releases the pool even after an interrupt.
        self.session = Session(most, waits=self._workers is not None)
        if not self.session.open():
            self.session = None

    def _is_worth_loading(self, size: float) -> bool:
        if self._workers is not None or "pardp.runtime.session" in sys.modules:
            return True
        now = time.perf_counter()
        self._without_pool_since = self._without_pool_since or now
        spent = Scheduler._seconds_without_pool + now - self._without_pool_since
        return spent + size * SECONDS_PER_ELEMENT >= START_SECONDS

    def count(self, work: int, steps: int = 1) -> None:
        self.work += work
        self.steps += steps

    def afford(self, elements: int) -> int:
        """How many elements a step may take beyond its need, if taking `elements` would save it NumPy calls."""
        return elements if self.spare_work is None else min(elements, self.spare_work)

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike = np.int64) -> Array:
        """`np.empty`, in memory that every task can write."""
        if self.session is not None and self.can_fork:
            lengths = tuple(map(int, shape)) if isinstance(shape, tuple) else (int(shape),)
            try:
                return self.session.segments.empty(lengths, np.dtype(dtype))
            except OSError as error:
                self.stop_forking(limits.describe_shortage(error))
        return np.empty(shape, dtype)

    def full(self, shape: int | tuple[int, ...], value: Any, dtype: DTypeLike = np.int64) -> Array:
        """`np.full`, in memory that every task can write."""
        return self.copy(self.empty(shape, dtype), np.array(value, dtype))

    def share(self, array: Array) -> Array:
        """`array` itself if every task can reach it, and otherwise a copy that they can."""
        if self.session is None or not self.can_fork or self.session.segments.holding(array):
            return array
        return self.copy(self.empty(array.shape, array.dtype), array)

    def keep(self, array: Array, dtype: DTypeLike | None = None) -> Array:
        """`array` in a form that a result can keep: it is copied unless it owns its memory and has the `dtype`."""
        if array.flags.owndata and (dtype is None or array.dtype == dtype):
            return array
        if self.session is not None:
            self.session.segments.trim()  # this lowers the call's peak of memory
        return self.copy(np.empty_like(array, dtype, subok=False), array)

    def copy(self, target: Array, source: Any) -> Array:
        """Set `target[...] = source`, and return `target`. Neither array needs to be shared."""
        if self.session is None:
            target[...] = source
        else:
            self.session.threads.copy(target, source)
        return target

    def map_in_threads(self, task: Callable[[slice], T], count: int) -> list[T]:
        """Call `task` on slices that cover `count` items, in one step, and return the results in order.

        The task runs in threads of the caller, so it can read arrays that are not shared, such as a user's input. It
        should make only a few NumPy calls, because the threads take turns at everything else.
        """
        self.steps += 1
        parts = [slice(start, min(start + THREAD_GRAIN, count)) for start in range(0, count, THREAD_GRAIN)]
        if self.session is None or len(parts) <= 1:
            return [task(part) for part in parts]
        return self.session.threads.each(task, parts)

    def map(self, task: Callable[..., T], parts: Parts, size: float) -> list[T]:
        """Call `task(scheduler, *arguments)` for the arguments of each part, and return the results in order.

        The parts must be independent, and `size` is the number of array elements that they process in all. A task
        writes its output to arrays from `empty`, `full` or `share`, and returns only small values. It counts on the
        scheduler that it is given. The work of the parts adds up, but their steps overlap, so only the most count.
        """
        if len(parts) == 1:
            return [task(self, *parts[0])]
        if self.session is not None and self.can_fork and size >= jobs.FORK_GRAIN and parts:
            outcomes = self.session.fork_join(partial(run_parts, task, parts), len(parts), size)
            self.used = self.session.workers_used + 1
            if self.session.obstacle is not None:
                self.stop_forking(self.session.obstacle)
        else:
            outcomes = [run_parts(task, parts, 0, len(parts))]
        self.count(sum(outcome.work for outcome in outcomes), max(outcome.steps for outcome in outcomes))
        return [result for outcome in outcomes for result in outcome.results]

    def stop_forking(self, reason: str) -> None:
        """Run the rest of the call in the caller, and tell the user why."""
        self._workers = 1
        warn(f"running in one process, because {reason}. Pass workers=1 to do so without this warning")


def run_parts(task: Callable[..., Any], parts: Parts, start: int, stop: int) -> JobOutcome:
    """One job. Its tasks get a scheduler without a pool, so a phase inside a task never forks again."""
    scheduler = Scheduler()
    results = []
    most_steps = 0
    for part in range(start, stop):
        scheduler.steps = 0
        results.append(task(scheduler, *parts[part]))
        most_steps = max(most_steps, scheduler.steps)
    return JobOutcome(results, scheduler.work, most_steps)


def shutdown() -> None:
    """Stop the worker processes.

    Workers sleep between calls and end with your program, so you need this only to get their memory back sooner. The
    next call that needs workers starts new ones, and earlier results stay valid. If another thread is in a call that
    uses the workers, they stop when that call returns.

    Examples
    --------
    >>> import pardp
    >>> pardp.shutdown()
    """
    if "pardp.runtime.session" in sys.modules:
        with delaying_os_fork():
            from pardp.runtime.session import stop_pool

        stop_pool()


@cache
def _keep_freed_memory() -> None:
    """Make glibc reuse the memory of NumPy's temporaries, where it would return it to the kernel each time.

    Once a program has freed one large block, of up to 32 MiB, glibc keeps freed blocks up to that size. New temporaries
    then cause no page faults, which can make a phase several times as fast.
    """
    with suppress(MemoryError):
        np.empty(31 << 20, np.uint8)
