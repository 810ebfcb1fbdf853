"""One call's hold on the pool: what each worker has been sent, and the fork and the join."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pardp._errors import WorkerError
from pardp.runtime.limits import shortage
from pardp.runtime.pool import ENVIRONMENT, MOST_JOBS, POOL, Worker, draw_tickets, import_path
from pardp.runtime.reports import Failure, Refusal
from pardp.runtime.segments import Segments
from pardp.runtime.shipping import Shipper
from pardp.runtime.system import native

Outcome = tuple[Any, int, int]  # a job's result, work and steps


class CannotFork(Exception):
    """No job has begun, and the caller can still do them all."""


class Session:
    most_jobs = MOST_JOBS

    def __init__(self) -> None:
        self.segments = Segments()
        self.helpers = 0
        self.obstacle: str | None = None  # why there can be no more forks
        self.stop_on_close = False
        self._shipper = Shipper(self.segments)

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

    def fork_join(
        self, width: int, run_job: Callable[..., Outcome], task: object, jobs: Sequence[tuple[Any, ...]]
    ) -> list[Outcome]:
        """The outcomes of all the jobs or, after an `obstacle`, perhaps of none."""
        try:
            data = self._pickled(task, jobs)
        except CannotFork as obstacle:
            self.obstacle = str(obstacle)
            return []
        try:
            workers = self._muster(min(width, len(jobs)) - 1)
        except BaseException as error:
            POOL.stop()
            if not isinstance(error, CannotFork):
                raise
            self.obstacle = str(error)
            return []
        try:
            return self._run(workers, data, run_job, task, jobs)
        except BaseException:
            POOL.stop()  # jobs and replies may be under way, and must not reach the next call
            raise

    def _pickled(self, task: object, jobs: object) -> bytes:
        try:
            return self._shipper.dumps((task, jobs))
        except OSError as error:
            raise CannotFork(shortage(error)) from None
        except Exception as error:
            raise CannotFork(f"a function cannot be pickled ({error})") from None

    def _run(
        self, workers: list[Worker], data: bytes, run_job: Callable[..., Outcome], task: object, jobs: Sequence[Any]
    ) -> list[Outcome]:
        """The caller starts on job 0, and worker `w` on job `w`. The other jobs go by tickets."""
        given = len(workers) + 1
        self.helpers = max(self.helpers, given - 1)
        if ticketed := given < len(jobs):
            POOL.offer(given, len(jobs))
        for first, worker in enumerate(workers, 1):
            worker.send(("run", data, first, ticketed))
        outcomes = {0: run_job(task, jobs[0])}
        if ticketed:
            for index in draw_tickets(POOL.tickets):
                POOL.check()
                outcomes[index] = run_job(task, jobs[index])
        for first, worker in enumerate(workers, 1):
            reply = worker.receive()
            if isinstance(reply, Refusal):
                self.obstacle, outcomes[first] = reply.reason, run_job(task, jobs[first])
            elif isinstance(reply, Failure):
                raise reply.rebuild()
            else:
                outcomes.update(reply[0])
                for notice in reply[1]:
                    notice.repeat()
        return [outcomes[index] for index in range(len(jobs))]

    def _muster(self, count: int) -> list[Worker]:
        """`count` workers that hold all of this call, and agree with the caller."""
        inherited = bool(POOL.workers) and not self.helpers
        try:
            workers = POOL.hire(count)
        except OSError as error:
            raise CannotFork(f"no worker process can be started ({error})") from None
        state = (self.segments.changes, len(self._shipper.residents), np.geterr())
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
        return self._muster(count)

    def _brief(self, workers: list[Worker], state: tuple[int, int, Any]) -> Refusal | None:
        """Send each worker the segments, the floating-point settings and the residents that it lacks."""
        answering = []
        for worker in workers:
            self._send_segments(worker)
            if not isinstance(worker.briefed, tuple) or worker.briefed[2] != state[2]:
                worker.send(("seterr", state[2]))
            first, worker.briefed = worker.briefed is None, state
            if lacking := self._shipper.residents.keys() - worker.residents:
                if not worker.residents:
                    worker.send(("adopt", import_path(), os.environ | ENVIRONMENT, _current_folder()))
                worker.send(("install", {key: self._shipper.residents[key][1] for key in lacking}))
                worker.residents |= lacking
                answering.append(worker)
            elif first:
                worker.send(("echo",))
                answering.append(worker)
        return next(filter(None, [worker.receive() for worker in answering]), None)

    def _send_segments(self, worker: Worker) -> None:
        # Holding the spans keeps the garbage collector from closing a segment on its way.
        held = [(segment, segment.span()) for segment in list(self.segments.live.values())]
        live = {segment.key: segment for segment, span in held if span is not None}
        if gone := worker.segments - live.keys() - set(self.segments.spare):
            worker.send(("detach", gone))
        for key in live.keys() - worker.segments:
            try:
                worker.send(("attach", key, live[key].size, live[key].private), live[key].memory)
            except OSError as error:
                raise CannotFork(f"shared memory cannot be passed to a worker ({error})") from None
            if native.CONFIRM_SEGMENTS:
                worker.receive()
        worker.segments = worker.segments - gone | live.keys()


def _current_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:
        return None
