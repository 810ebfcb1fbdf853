"""The worker processes, which are started on first need, reused by later calls, and stopped after any failure.

A worker runs pardp's own entry point and never imports the caller's `__main__`. That is why a script needs no
`if __name__ == "__main__"` guard, and why `python -c` and notebooks work. Each worker inherits three handles:

- Its *link* to the caller carries messages in both directions.
- The *job queue* is one pipe that all the processes read. A fork writes the numbers of its jobs there, and whichever
  process is free takes the next number.
- The *lifeline* is a pipe whose other end only the caller holds. A worker exits when it closes, so no worker outlives
  the caller, however the caller ends.

A new worker sends two messages. It *greets* before it imports anything, which shows that the program really is
Python, and it reports *ready* when its imports are done.
"""

import atexit
import os
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pardp._errors import WorkerError
from pardp.runtime import interpreter, limits
from pardp.runtime.channel import Channel
from pardp.runtime.critical import delaying_ctrl_c, delaying_os_fork
from pardp.runtime.jobs import MOST_JOBS
from pardp.runtime.system import native

# The job queue holds each number in this many bytes, which one read takes whole.
JOB_NUMBER_BYTES = 2
JOB_NUMBERS = b"".join(job.to_bytes(JOB_NUMBER_BYTES) for job in range(MOST_JOBS))
# A call waits this long for a new worker to greet. After twice as long, no call waits for that worker any more. It is
# left running, because Python itself can be that slow to start, and it serves later calls once it is ready.
GREETING_SECONDS = 6.0
# A worker that has greeted has this long from its start to become ready.
IMPORT_SECONDS = 60.0
# Starting a worker takes the caller a millisecond or two. A call that does not wait for workers therefore starts them
# in waves: this many at first, and then twice as many as are ready.
FIRST_WAVE = 8
ENVIRONMENT = {
    limits.WORKER_MARK: "1",
    # There is one worker for each core, so a numerical library must not add threads of its own.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    **dict.fromkeys(("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"), "1"),
    # Without these, glibc returns each large temporary to the kernel, and the next one has its page faults again.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}
# The program that a worker runs. Its arguments are the three handles, and then the caller's `sys.path`.
ENTRY_POINT = f"""import sys
try:
    {native.GREETING}
except ConnectionError:  # the caller has gone
    sys.exit()
sys.path[:] = sys.argv[4:]
from pardp.runtime.worker import main
main(*map(int, sys.argv[1:4]))"""
PACKAGE_FOLDER = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))


def import_path() -> list[str]:
    """The `sys.path` for a worker, on which it finds pardp however the caller found it."""
    return [*map(str, sys.path), PACKAGE_FOLDER]


@dataclass
class SentState:
    """What a worker has been sent of the current call."""

    segments: int = 0  # it has the first so many
    parcels: set[int] = field(default_factory=set)
    float_errors: object = None  # the caller's `np.geterr()`
    has_surroundings: bool = False


class Worker:
    """The caller's handle on one worker process."""

    def __init__(self, program: str, job_queue: int, lifeline: int) -> None:
        ours, theirs = native.Link.pair()
        handles = (theirs.handle, job_queue, lifeline)
        try:
            command = [program, "-c", ENTRY_POINT, *map(str, handles), *import_path()]
            self.process = native.launch(command, handles, os.environ | ENVIRONMENT)
        except BaseException:
            ours.close()
            raise
        finally:
            theirs.close()
        self.channel = Channel(ours)
        self.program = program
        self.started_at = time.monotonic()
        self.has_greeted = False
        self.is_ready = False
        # A user's function may import modules, and the worker then keeps them as they were in that earlier call.
        self.has_run_user_code = False
        self.sent: SentState | None = None  # None until it takes part in the current call

    def read_startup_messages(self) -> None:
        """Note whether it has greeted, or has become ready, without waiting. Raises if it has ended."""
        try:
            while not self.is_ready and self.channel.link.ready(0):
                self.channel.link.receive()
                if self.has_greeted:
                    self.is_ready = True
                self.has_greeted = True
        except (EOFError, ConnectionError):
            error = self.death_error()
            was_killed = (self.process.returncode or 0) < 0
            if was_killed:
                raise error from None
            raise OSError(f"a worker exited with status {self.process.returncode} at once") from None

    def is_overdue(self, waiting_since: float | None) -> bool:
        """Whether it has taken too long to start, for a call that has been waiting since then, or does not wait."""
        now = time.monotonic()
        age = now - self.started_at
        if self.has_greeted:
            return age > IMPORT_SECONDS
        waited = 0 if waiting_since is None else min(now - waiting_since, age)
        return waited > GREETING_SECONDS or age > 2 * GREETING_SECONDS

    def has_ended(self) -> bool:
        with delaying_ctrl_c():  # an interrupt inside `poll` can leave a lock held, so that `wait` never reaps
            return self.process.poll() is not None

    def send(self, message: object, segment: native.Memory | None = None) -> None:
        try:
            self.channel.send(message)
            if segment is not None:
                self.channel.link.send_segment(segment)
        except ConnectionError:
            raise self.death_error() from None

    def receive(self) -> Any:
        try:
            return self.channel.receive(POOL.require_alive)
        except (EOFError, ConnectionError):
            raise self.death_error() from None

    def death_error(self) -> WorkerError:
        """The error that says how this worker ended."""
        with delaying_ctrl_c(), suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        code = self.process.returncode
        how = f"was killed by signal {-code}" if code and code < 0 else f"exited with status {code}"
        return WorkerError(
            f"worker process {self.process.pid} {how}. Call again to start new workers,"
            " or pass workers=1 if memory ran out or the cost function ends its process"
        )


class Pool:
    """The workers of this process, which have one owner at a time.

    Ctrl-C can end an owner anywhere, even with messages under way. So the pool holds its owner by a weak reference,
    and the next owner replaces the workers unless the last one released them as idle.
    """

    def __init__(self) -> None:
        self.workers: list[Worker] = []
        # The reading and the writing end of each pipe. They are open while there are workers.
        self._job_queue: tuple[int, ...] = ()
        self._lifeline: tuple[int, ...] = ()
        self._lock = threading.Lock()
        self._owner: weakref.ref[Any] | None = None
        self._is_idle = True  # no message and no job is under way

    @property
    def owner(self) -> Any:
        return None if self._owner is None else self._owner()

    @property
    def job_queue(self) -> int:
        """The end of the job queue from which jobs are taken."""
        return self._job_queue[0]

    def acquire(self, owner: object) -> bool:
        """Make `owner` the owner, unless there is another. Returns whether that succeeded."""
        with self._lock:
            if self.owner is not None:
                return False
            self._owner = weakref.ref(owner)
        was_idle, self._is_idle = self._is_idle, False
        if not was_idle or any(worker.has_ended() for worker in self.workers):
            self.stop()
        return True

    def release(self, is_idle: bool) -> None:
        self._is_idle = is_idle
        self._owner = None

    def ready_workers(self, count: int, waiting_since: float | None) -> list[Worker]:
        """Up to `count` workers that are ready, after starting any that are lacking.

        If `waiting_since` is a time, this waits until enough of them are ready or the rest are overdue. If it is None,
        this returns at once, perhaps with no worker. Raises `OSError` if none can be started, or all are overdue.
        """
        while True:
            ready = [worker for worker in self.workers if worker.is_ready]
            if len(ready) >= count:
                return ready[:count]
            try:
                if self._more_became_ready():
                    continue
                wave = count if waiting_since is not None else len(ready) + max(2 * len(ready), FIRST_WAVE)
                # Until one worker has greeted, the program may not be Python, so it is not started a second time.
                is_python = any(worker.has_greeted for worker in self.workers)
                self._start_workers(min(count, wave) if is_python else 1)
            except BaseException:
                self.stop()
                raise
            none_to_wait_for = all(worker.is_ready or worker.is_overdue(waiting_since) for worker in self.workers)
            if none_to_wait_for and not ready:
                first = self.workers[0]
                raise interpreter.no_answer_error(first.program, time.monotonic() - first.started_at)
            if none_to_wait_for or waiting_since is None:
                return ready
            time.sleep(0.002)

    def _more_became_ready(self) -> bool:
        starting = [worker for worker in self.workers if not worker.is_ready]
        for worker in starting:
            worker.read_startup_messages()
        return any(worker.is_ready for worker in starting)

    def _start_workers(self, count: int) -> None:
        """Start workers until there are `count`."""
        while len(self.workers) < count:
            program = interpreter.find()
            # A process or a pipe that has been made must also be recorded, or nothing would ever close it.
            with delaying_ctrl_c(), delaying_os_fork():
                self._job_queue = self._job_queue or native.pipe()
                self._lifeline = self._lifeline or native.pipe()
                native.stop_blocking(self.job_queue)
                self.workers.append(Worker(program, self.job_queue, self._lifeline[0]))

    def queue_jobs(self, start: int, stop: int) -> None:
        """Put the numbers of these jobs into the job queue."""
        native.write(self._job_queue[1], JOB_NUMBERS[start * JOB_NUMBER_BYTES : stop * JOB_NUMBER_BYTES])

    def require_alive(self) -> None:
        """Raise `WorkerError` if a worker has died."""
        for worker in self.workers:
            if worker.is_ready and worker.has_ended():
                raise worker.death_error()

    def stop(self) -> None:
        """Kill the workers. They hold nothing that is worth saving, and may be deep in a user's function."""
        with delaying_ctrl_c(), delaying_os_fork():
            for worker in self.workers:
                native.kill(worker.process)
            for worker in self.workers:
                with suppress(subprocess.TimeoutExpired):
                    worker.process.wait(GREETING_SECONDS)
            self._close_handles()

    def _close_handles(self) -> None:
        workers, pipe_ends = self.workers, self._job_queue + self._lifeline
        self.workers, self._job_queue, self._lifeline = [], (), ()
        for worker in workers:
            worker.channel.link.close()
        for handle in pipe_ends:
            native.close(handle)

    def reset_in_child(self) -> None:
        """Give up the parent's workers after `os.fork`. The child's copy of the lifeline would keep them alive."""
        for worker in self.workers:
            worker.process.returncode = 0  # so that `Popen` does not warn of a process that is still running
        self._close_handles()
        self._lock = threading.Lock()
        self.release(is_idle=True)


def take_jobs(job_queue: int) -> Iterator[int]:
    """Take the next job from the queue, again and again, until the queue is empty."""
    while number := native.read_if_any(job_queue, JOB_NUMBER_BYTES):
        yield int.from_bytes(number)


POOL = Pool()
atexit.register(POOL.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=POOL.reset_in_child)
