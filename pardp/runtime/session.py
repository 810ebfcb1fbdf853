"""One call's use of the pool: bringing the workers up to date, forking, joining, and releasing them.

Before each fork, the session sends every worker what it still lacks of the call: segments of shared memory, NumPy's
settings for floating-point errors, and the user's functions. `worker.py` lists the messages.

Failures are of two kinds. If something prevents a fork before any job has begun, the session notes the `obstacle`, and
the caller runs the jobs itself. If something goes wrong once jobs are under way, the workers are killed, since they may
still be writing to shared arrays, and the exception goes on to the user.
"""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from pardp._errors import WorkerError
from pardp.runtime import jobs, limits
from pardp.runtime.channel import LIVENESS_MILLISECONDS
from pardp.runtime.pool import ENVIRONMENT, POOL, SentState, Worker, import_path, take_jobs
from pardp.runtime.reports import ErrorReport, Refusal
from pardp.runtime.segments import Segments
from pardp.runtime.shipping import Shipper
from pardp.runtime.system import native
from pardp.runtime.system.huge_pages import HUGE_PAGE
from pardp.runtime.threads import Threads

T = TypeVar("T")

# With this much shared memory for each element of its size, most calls need only one segment.
BYTES_PER_ELEMENT = 32


class CannotFork(Exception):
    """A fork is not possible. No job has begun, so the caller can still run them all."""


class Session:
    """The use of up to `most` processes, the caller included.

    If `waits` is false, the session never waits for a worker to start, and starts no more than fit into memory.
    """

    def __init__(self, most: int, waits: bool) -> None:
        self.most = most
        self.waits = waits
        self.cores = limits.usable_cores()
        # A thread needs address space for its stack and its heap, about as much as a worker needs memory.
        self.threads = Threads(min(most, self.cores, 1 + limits.workers_that_fit()))
        self.segments = Segments(self.threads)
        self.workers_used = 0  # the most that one fork has had, not counting the caller
        self.obstacle: str | None = None  # why there can be no more forks
        self.stop_on_close = False
        # A user's `Team` sends user code with every fork, and does not know its size in advance.
        self.serves_a_team = False
        self._shipper = Shipper(self.segments)
        self._size = 0.0
        self._first_asked_at: float | None = None  # when this session first asked the pool for workers

    def expect(self, size: float) -> None:
        """Note the size of the call, which decides how many workers to start and how large a segment to make."""
        # Only on Linux does a segment take no memory until its pages are reserved.
        if sys.platform == "linux" and size > self._size:
            room = int(min(BYTES_PER_ELEMENT * size, limits.usable_memory() / 4))
            self.segments.expected_bytes = max(room - room % HUGE_PAGE, self.segments.expected_bytes)
        self._size = max(self._size, size)

    def open(self) -> bool:
        """Acquire the pool. Returns False if another call has it, and is therefore using the cores."""
        return POOL.acquire(self)

    def close(self, check_samples: bool = False) -> None:
        """Release the pool.

        With `check_samples`, raises `WorkerError` if a user's function gave other values in a worker than it does here.
        """
        if POOL.owner is not self:
            return
        is_idle = False
        try:
            samples = self._release_workers()
            if check_samples:
                for key, sample in samples:
                    self._shipper.originals[key].check_sample(sample)
            is_idle = not self.stop_on_close
        finally:
            try:
                if not is_idle:
                    POOL.stop()
                self.segments.close()
                self._shipper.clear()
            finally:
                POOL.release(is_idle)

    def _release_workers(self) -> list[tuple[int, Any]]:
        """Have the workers drop this call. Returns their samples, each with the key of the function that it is from."""
        answering = []
        for worker in POOL.workers:
            if worker.sent is None:
                continue
            had_user_code = worker.sent.has_surroundings
            worker.sent = None
            with suppress(WorkerError):
                worker.send(("release", had_user_code))
            if had_user_code:
                worker.has_run_user_code = True
                answering.append(worker)
        try:
            return [sample for worker in answering for sample in worker.receive()]
        except WorkerError:  # it had finished all its jobs, so the call's result stands
            self.stop_on_close = True
            return []

    def fork_join(self, run_parts: Callable[[int, int], T], parts: int, size: float) -> list[T]:
        """Call `run_parts(start, stop)` for ranges that cover `range(parts)`, and return the outcomes in order."""
        if self.serves_a_team:
            self._size = max(self._size, size)
        outcomes: list[T] = []
        done = 0
        try:
            while parts - done > 1 and self.most > 1:
                if self._ready_workers():
                    processes = jobs.count_workers(size, self.most, parts - done)
                    return outcomes + self._fork(run_parts, range(done, parts), processes)
                # No worker is ready yet, so the caller runs one part and then looks again.
                outcomes.append(run_parts(done, done + 1))
                done += 1
        except CannotFork as obstacle:
            self.obstacle = str(obstacle)
        return [*outcomes, run_parts(done, parts)]

    def _ready_workers(self) -> list[Worker]:
        """The workers that are ready. Any others that a call of this size should have are started."""
        if self._first_asked_at is None:
            self._first_asked_at = time.monotonic()
            # By now the call has allocated its tables, so the memory that is still free can go to new workers.
            processes = len(POOL.workers) + 1
            if not self.waits and self.most > processes:
                self.most = min(self.most, processes + limits.workers_that_fit())
        wanted = jobs.count_workers(self._size, self.most) - 1
        try:
            return POOL.ready_workers(wanted, self._first_asked_at if self.waits else None)
        except OSError as error:
            raise CannotFork(f"no worker process can be started ({error})") from None

    def _fork(self, run_parts: Callable[[int, int], T], parts: range, processes: int) -> list[T]:
        boundaries = jobs.cut_jobs(parts, processes)
        message = self._pickled((run_parts, boundaries))

        def run_job(job: int) -> T:
            return run_parts(boundaries[job], boundaries[job + 1])

        try:
            return self._run_jobs(self._prepared_workers(processes - 1), message, run_job, len(boundaries) - 1)
        except BaseException:
            POOL.stop()  # jobs and replies may be under way, and must not reach the next fork
            raise

    def _pickled(self, fork: object) -> bytes:
        try:
            return self._shipper.dumps(fork)
        except OSError as error:
            raise CannotFork(limits.describe_shortage(error)) from None
        except MemoryError:
            raise
        except Exception as error:
            raise CannotFork(f"a function cannot be pickled ({error})") from None

    def _run_jobs(self, workers: list[Worker], message: bytes, run_job: Callable[[int], T], count: int) -> list[T]:
        """The caller starts with job 0, and worker `w` with job `w + 1`. They take further jobs from the queue."""
        self.workers_used = max(self.workers_used, len(workers))
        has_queue = count > len(workers) + 1
        if has_queue:
            POOL.queue_jobs(len(workers) + 1, count)
        spin = self.most <= self.cores  # with more processes than cores, polling would slow one that has work
        for first_job, worker in enumerate(workers, 1):
            worker.channel.spin = spin
            worker.send(("run", message, first_job, has_queue, spin))

        checked_at = time.monotonic()
        outcomes = {0: run_job(0)}
        for job in take_jobs(POOL.job_queue) if has_queue else ():
            if time.monotonic() - checked_at > LIVENESS_MILLISECONDS / 1000:
                POOL.require_alive()
                checked_at = time.monotonic()
            outcomes[job] = run_job(job)

        for first_job, worker in enumerate(workers, 1):
            reply = worker.receive()
            if isinstance(reply, ErrorReport):
                raise reply.rebuild()
            if isinstance(reply, Refusal):
                self.obstacle = reply.reason
                outcomes[first_job] = run_job(first_job)
                continue
            its_outcomes, its_warnings = reply
            outcomes.update(its_outcomes)
            for warning in its_warnings:
                warning.repeat()
        return [outcomes[job] for job in range(count)]

    def _prepared_workers(self, count: int) -> list[Worker]:
        """Up to `count` workers that hold all of this call's state, and whose functions agree with the caller's.

        Workers from an earlier call can fail in two ways that new ones would not: they may have been killed since, or
        they may hold an outdated copy of a module. In both cases they are replaced, and the new ones get one try.
        """
        workers = self._ready_workers()[:count]
        assert self._first_asked_at is not None
        are_inherited = self.workers_used == 0 and any(each.started_at < self._first_asked_at for each in workers)
        try:
            refusal = self._send_state(workers)
        except WorkerError:
            if not are_inherited:
                raise
        else:
            if refusal is None:
                return workers
            if not any(worker.has_run_user_code for worker in workers):
                raise CannotFork(refusal.reason)
        POOL.stop()
        self._first_asked_at = time.monotonic()
        return self._prepared_workers(count)

    def _send_state(self, workers: list[Worker]) -> Refusal | None:
        """Send each worker what it lacks of this call. Returns the first refusal, if there is one."""
        float_errors, parcels = np.geterr(), self._shipper.parcels
        answering = []
        for worker in workers:
            is_first_contact = worker.sent is None
            sent = worker.sent = worker.sent or SentState()
            self._send_segments(worker, sent)
            if sent.float_errors != float_errors:
                worker.send(("set_float_errors", float_errors))
                sent.float_errors = float_errors
            if (parcels or self.serves_a_team) and not sent.has_surroundings:
                worker.send(("adopt_surroundings", import_path(), os.environ | ENVIRONMENT, _working_folder()))
                sent.has_surroundings = True
            if len(sent.parcels) < len(parcels):
                worker.send(("install", {key: parcel for key, parcel in parcels.items() if key not in sent.parcels}))
                sent.parcels.update(parcels)
                answering.append(worker)
            elif is_first_contact:
                worker.send(("ping",))  # so that a dead worker is found while it can still be replaced
                answering.append(worker)
        answers = [worker.receive() for worker in answering]
        return next((answer for answer in answers if answer is not None), None)

    def _send_segments(self, worker: Worker, sent: SentState) -> None:
        for segment in self.segments.all[sent.segments :]:
            try:
                worker.send(("attach", segment.key, segment.size, segment.private), segment.memory)
            except OSError as error:
                raise CannotFork(f"shared memory cannot be passed to a worker ({error})") from None
            if native.CONFIRM_SEGMENTS:
                worker.receive()
            sent.segments += 1


def stop_pool() -> None:
    """Stop the workers now, or when the call that is using them returns."""
    if (running := POOL.owner) is not None:
        running.stop_on_close = True
    session = Session(1, waits=False)
    session.stop_on_close = True
    try:
        session.open()
    finally:
        session.close()


def _working_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # the folder has been deleted
        return None
