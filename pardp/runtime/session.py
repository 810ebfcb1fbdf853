"""One call's hold on the pool: what each worker has been sent, and the fork and the join."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pardp._errors import WorkerError
from pardp.runtime.pool import MOST_JOBS, POOL, Worker, draw_tickets
from pardp.runtime.segments import Segments
from pardp.runtime.shipping import Failure, Shipper

Outcome = tuple[Any, int, int]  # a job's result, work and steps


class CannotFork(Exception):
    """No job has begun, and the caller can still do them all."""


class Session:
    most_jobs = MOST_JOBS

    def __init__(self) -> None:
        self.segments = Segments()
        self.helpers = 0
        self.stop_on_close = False
        self._shipper = Shipper(self.segments)
        self._owner = os.getpid()

    @classmethod
    def open(cls) -> "Session | None":
        """A session, or None if another call has the workers, and so the cores."""
        session = cls()
        if not POOL.lock.acquire(blocking=False):
            return None
        try:
            POOL.check()
        except WorkerError:
            POOL.stop()  # it died idle, so no call lost anything
        return session

    def close(self) -> None:
        if os.getpid() != self._owner:
            return
        try:
            for worker in POOL.workers[: self.helpers]:
                worker.segments.clear()
                worker.residents.clear()
                with suppress(WorkerError):
                    worker.send("release")
            if self.stop_on_close:
                POOL.stop()
            self.segments.close()
            self._shipper.residents.clear()
            self._shipper.captured.clear()
        finally:
            POOL.lock.release()

    def fork_join(
        self, width: int, run_job: Callable[..., Outcome], task: object, jobs: Sequence[tuple[Any, ...]]
    ) -> list[Outcome]:
        try:
            data = self._shipper.dumps((task, jobs))
        except OSError as error:
            raise CannotFork(f"shared memory is too small ({error})") from None
        except Exception as error:
            raise CannotFork(f"a function cannot be pickled ({error})") from None
        try:
            workers = POOL.hire(min(width, len(jobs)) - 1)
        except OSError as error:
            raise CannotFork(f"no worker process can be started ({error})") from None
        try:
            self._brief(workers)
            self.helpers = max(self.helpers, len(workers))
            POOL.offer(range(len(workers) + 1, len(jobs)))
            for first, worker in enumerate(workers, 1):
                worker.send(("run", data, first))
            outcomes = {}
            for index in draw_tickets(0, POOL.tickets):
                outcomes[index] = run_job(task, jobs[index])
                POOL.check()
            for worker in workers:
                reply = worker.receive()
                if isinstance(reply, Failure):
                    raise reply.rebuild()
                outcomes.update(reply)
        except BaseException:
            POOL.stop()  # jobs and replies may be under way, and must not reach the next call
            raise
        return [outcomes[index] for index in range(len(jobs))]

    def _brief(self, workers: list[Worker]) -> None:
        """Send each worker the segments and the residents that it lacks."""
        live = {segment.key: segment for segment in list(self.segments.live.values())}
        installing = []
        for worker in workers:
            for key in worker.segments - live.keys():
                worker.send(("detach", key))
            for key in live.keys() - worker.segments:
                worker.send(("attach", key, live[key].size, live[key].private), live[key].descriptor)
            worker.segments = set(live)
            if lacking := self._shipper.residents.keys() - worker.residents:
                pickles = {key: self._shipper.residents[key][1] for key in lacking}
                worker.send(("install", pickles, sys.path, np.geterr()))
                worker.residents |= lacking
                installing.append(worker)
        for worker in installing:
            if isinstance(reply := worker.receive(), Failure):
                raise CannotFork(f"a function does not survive pickling ({reply.summary})")
