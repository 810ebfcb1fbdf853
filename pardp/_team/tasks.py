"""Running a user's task on each part of a phase, and deciding whether that is worth a fork.

The solvers tell the scheduler how heavy each of their phases is. A user gives no such hint, so the first part is run in
the caller and timed, and the rest fork if they would take long enough. The clock decides only which process runs a
part. The parts themselves depend on the size alone, so results and counters never depend on the clock.
"""

import inspect
import time
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

from pardp.runtime.critical import delaying_os_fork
from pardp.runtime.jobs import FORK_GRAIN
from pardp.runtime.scheduler import SECONDS_PER_ELEMENT, Scheduler, run_parts

# Copying an unshared array for a fork, and checking in the worker that it has not changed, takes this long for a byte.
SECONDS_PER_COPIED_BYTE = 2e-9


class RunningPart(NamedTuple):
    """The part that this thread is running. A task that uses its team counts on the part's own scheduler."""

    team_key: int
    scheduler: Scheduler


running_part: ContextVar[RunningPart | None] = ContextVar("running_part", default=None)


class _LocalTask:
    """Stands in for an `OutgoingTask` where there is no pool, so that nothing of the pool has to be imported."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def bytes_to_copy(self) -> int:
        return 0

    def export_result(self, result: Any) -> Any:
        return result

    import_result = export_result


def for_workers(scheduler: Scheduler, function: Callable[..., Any], users_objects: list[Any]) -> Any:
    """`function` in a form that a fork can carry."""
    if scheduler.session is None or not scheduler.can_fork:
        return _LocalTask(function)
    with delaying_os_fork():
        from pardp.runtime.user_tasks import OutgoingTask

    return OutgoingTask(function, users_objects, scheduler.session.segments)


def run_heavy_parts(scheduler: Scheduler, team_key: int, task: Any, arguments: Sequence[Any]) -> list[Any]:
    """Call `task`, which is from `for_workers`, on each argument, with a process for each as far as there are any."""
    # The number of workers grows as the square root of a fork's size.
    return _fork(scheduler, team_key, task, arguments, FORK_GRAIN * len(arguments) ** 2)


def run_parts_where_it_pays(scheduler: Scheduler, team_key: int, task: Any, arguments: Sequence[Any]) -> list[Any]:
    """Call `task`, which is from `for_workers`, on each argument, and fork if the first call takes long enough."""
    if not arguments:
        return []
    began = time.perf_counter()
    first = run_parts(_run_part, [(team_key, task, arguments[0])], 0, 1)
    seconds_left = (time.perf_counter() - began) * (len(arguments) - 1)
    if seconds_left >= FORK_GRAIN * SECONDS_PER_ELEMENT:  # finding the bytes takes time too, so it is not done in vain
        seconds_left -= task.bytes_to_copy() * SECONDS_PER_COPIED_BYTE

    steps_before = scheduler.steps
    rest = _fork(scheduler, team_key, task, arguments[1:], max(seconds_left, 0) / SECONDS_PER_ELEMENT)
    # The first part ran alone only in order to be timed. It counts as if it had run beside the others.
    scheduler.work += first.work
    scheduler.steps = max(scheduler.steps, steps_before + first.steps)
    return first.results + rest


def _fork(scheduler: Scheduler, team_key: int, task: Any, arguments: Sequence[Any], size: float) -> list[Any]:
    if not arguments:
        return []
    results = scheduler.map(_run_part, [(team_key, task, argument) for argument in arguments], size)
    return list(map(task.import_result, results))


def _run_part(scheduler: Scheduler, team_key: int, task: Any, argument: Any) -> Any:
    token = running_part.set(RunningPart(team_key, scheduler))
    try:
        result = task(argument)
    finally:
        running_part.reset(token)
    if inspect.iscoroutine(result):
        result.close()  # otherwise Python would also warn that it was never awaited
    if inspect.isgenerator(result) or inspect.iscoroutine(result) or inspect.isasyncgen(result):
        raise TypeError(
            f"a task returned a {type(result).__name__}, so its code has not run: write the task without yield and"
            " async, and return a list in place of a generator"
        )
    return task.export_result(result)
