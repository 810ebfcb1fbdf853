"""One call's hold on the pool: what each worker has been sent, and the fork and the join."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from pardp._errors import WorkerError
from pardp.runtime import jobs, limits
from pardp.runtime.channel import WATCH_MILLISECONDS
from pardp.runtime.pool import ENVIRONMENT, POOL, Worker, draw_tickets, import_path
from pardp.runtime.reports import Failure, Refusal
from pardp.runtime.segments import Segments
from pardp.runtime.shipping import Shipper
from pardp.runtime.system import native
from pardp.runtime.threads import PAGE, Threads

T = TypeVar("T")

# Enough for most calls to need one segment, whose blocks all serve each other.
BYTES_PER_ELEMENT = 32


class CannotFork(Exception):
    """No job has begun, and the caller can still do them all."""


class Session:
    """Up to `most` processes, the caller included. Unless it `waits` for new ones, it takes no more than fit."""

    def __init__(self, most: int, waits: bool) -> None:
        self.most, self.waits, self.cores = most, waits, limits.usable_cores()
        self.threads = Threads(min(most, self.cores))
        self.segments = Segments(self.threads)
        self.helpers = 0
        self.obstacle: str | None = None  # why there can be no more forks
        self.stop_on_close = False
        self._shipper = Shipper(self.segments)
        self._size = 0.0
        self._first_hired: float | None = None

    def expect(self, size: float) -> None:
        """The call's size decides how many workers to start, and where pages are claimed late, its segment's size."""
        if sys.platform == "linux" and size > self._size:
            room = min(BYTES_PER_ELEMENT * size, limits.usable_memory() / 4)
            self.segments.expected = max(int(room) // PAGE * PAGE, self.segments.expected)
        self._size = max(self._size, size)

    def open(self) -> bool:
        """Take the workers, unless another call has them, and so the cores."""
        return POOL.claim(self)

    def close(self, audit: bool = False) -> None:
        """With `audit`, raises `WorkerError` if a worker's copy of a function has not acted as the caller's does."""
        if POOL.owner is not self:
            return
        idle = False
        try:
            testimonies = self._dismiss(audit)
            for key, testimony in testimonies:
                self._shipper.residents[key][0].audit(testimony)
            idle = not self.stop_on_close
        finally:
            try:
                if not idle:
                    POOL.stop()
                self.threads.close()
                self.segments.close()
                self._shipper.clear()
            finally:
                POOL.release(idle)

    def _dismiss(self, audit: bool) -> list[tuple[int, Any]]:
        """Have the workers drop all that they hold of this call. Returns their residents' testimonies, by key."""
        briefed = [worker for worker in POOL.workers if worker.briefed is not None]
        witnesses = [worker for worker in briefed if worker.residents]
        for worker in briefed:
            with suppress(WorkerError):
                worker.send(("release", worker in witnesses))
            worker.fresh = worker.fresh and worker not in witnesses
            worker.forget()
        try:
            testimonies = [each for worker in witnesses for each in worker.receive()]
        except WorkerError:
            self.stop_on_close = True  # it had finished its jobs
            return []
        return testimonies if audit else []

    def fork_join(self, job: Callable[[int, int], T], parts: int, size: float) -> list[T]:
        """`job(start, stop)` for runs that cover the parts. The caller works alone until a worker is ready."""
        outcomes: list[T] = []
        try:
            while len(left := range(len(outcomes), parts)) > 1 and self.most > 1:
                if self._hire():
                    return outcomes + self._fork(job, left, jobs.count_workers(size, self.most, len(left)))
                outcomes.append(job(left.start, left.start + 1))
        except CannotFork as obstacle:
            self.obstacle = str(obstacle)
        return [*outcomes, job(len(outcomes), parts)]

    def _hire(self) -> list[Worker]:
        """The workers that are ready. Those that the call lacks are started."""
        if self._first_hired is None:
            self._first_hired = time.monotonic()
            # By now the call's tables are allocated, so this is the memory that they leave.
            if not self.waits and self.most > len(POOL.workers) + 1:
                self.most = min(self.most, len(POOL.workers) + 1 + limits.workers_that_fit())
        try:
            return POOL.hire(jobs.count_workers(self._size, self.most) - 1, self._first_hired if self.waits else None)
        except OSError as error:
            raise CannotFork(f"no worker process can be started ({error})") from None

    def _fork(self, job: Callable[[int, int], T], left: range, width: int) -> list[T]:
        cuts = jobs.cut_jobs(left, width)
        data = self._pickled((job, cuts))
        try:
            return self._run(self._muster(width - 1), data, lambda index: job(*cuts[index : index + 2]), cuts)
        except BaseException:
            POOL.stop()  # jobs and replies may be under way, and must not reach the next call
            raise

    def _pickled(self, fork: object) -> bytes:
        try:
            return self._shipper.dumps(fork)
        except OSError as error:
            raise CannotFork(limits.shortage(error)) from None
        except Exception as error:
            raise CannotFork(f"a function cannot be pickled ({error})") from None

    def _run(self, workers: list[Worker], data: bytes, run: Callable[[int], T], cuts: list[int]) -> list[T]:
        """The caller starts on job 0, and worker `w` on job `w`. The other jobs go by tickets."""
        given, count = len(workers) + 1, len(cuts) - 1
        self.helpers = max(self.helpers, given - 1)
        spin = self.most <= self.cores  # with too few cores, spinning steals a busy one
        if ticketed := given < count:
            POOL.offer(given, count)
        for first, worker in enumerate(workers, 1):
            worker.channel.spin = spin
            worker.send(("run", data, first, ticketed, spin))
        checked, outcomes = time.monotonic(), {0: run(0)}
        for job in draw_tickets(POOL.tickets) if ticketed else ():
            if (now := time.monotonic()) - checked > WATCH_MILLISECONDS / 1000:
                POOL.check()
                checked = now
            outcomes[job] = run(job)
        for first, worker in enumerate(workers, 1):
            reply = worker.receive()
            if isinstance(reply, Refusal):
                self.obstacle, outcomes[first] = reply.reason, run(first)
            elif isinstance(reply, Failure):
                raise reply.rebuild()
            else:
                outcomes.update(reply[0])
                for notice in reply[1]:
                    notice.repeat()
        return [outcomes[job] for job in range(count)]

    def _muster(self, count: int) -> list[Worker]:
        """Up to `count` workers that hold all of this call, and agree with the caller."""
        workers = self._hire()[:count]
        inherited = not self.helpers and any(worker.launched < (self._first_hired or 0) for worker in workers)
        state = (len(self.segments.all), len(self._shipper.residents), np.geterr())
        behind = [worker for worker in workers if worker.briefed != state]
        try:
            if not behind or (refusal := self._brief(behind, state)) is None:
                return workers
            if all(worker.fresh for worker in behind):
                raise CannotFork(refusal.reason)
        except WorkerError:
            if not inherited:  # one that was killed between calls may take a while to be seen dead
                raise
        POOL.stop()  # new workers import each module as it is now
        self._first_hired = time.monotonic()
        return self._muster(count)

    def _brief(self, workers: list[Worker], state: tuple[int, int, Any]) -> Refusal | None:
        """Send each worker the segments, the floating-point settings and the residents that it lacks."""
        answering, surroundings = [], None
        for worker in workers:
            self._send_segments(worker)
            if not isinstance(worker.briefed, tuple) or worker.briefed[2] != state[2]:
                worker.send(("seterr", state[2]))
            first, worker.briefed = worker.briefed is None, state
            if lacking := self._shipper.residents.keys() - worker.residents:
                if not worker.residents:
                    surroundings = surroundings or (import_path(), os.environ | ENVIRONMENT, _current_folder())
                    worker.send(("adopt", *surroundings))
                worker.send(("install", {key: self._shipper.residents[key][1] for key in lacking}))
                worker.residents |= lacking
                answering.append(worker)
            elif first:
                worker.send(("echo",))
                answering.append(worker)
        return next(filter(None, [worker.receive() for worker in answering]), None)

    def _send_segments(self, worker: Worker) -> None:
        for segment in self.segments.all[worker.segments :]:
            try:
                worker.send(("attach", segment.key, segment.size, segment.private), segment.memory)
            except OSError as error:
                raise CannotFork(f"shared memory cannot be passed to a worker ({error})") from None
            if native.CONFIRM_SEGMENTS:
                worker.receive()
        worker.segments = len(self.segments.all)


def _current_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:
        return None
