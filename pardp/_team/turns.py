"""Which scheduler a phase of a `Team` runs on, given that tasks and several threads may all use the team.

The workers serve one phase at a time. A thread that finds them busy does not wait, because the phase that has them may
itself be waiting for that thread. It runs its phase in the calling process, which gives the same result and counters.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pardp._team.tasks import running_part
from pardp.core.rounds import Run
from pardp.runtime.scheduler import Scheduler


class Turns:
    """`team_key` identifies the team, in the workers too."""

    def __init__(self, run: Run, team_key: int) -> None:
        self.run = run
        self.team_key = team_key
        self.workers_lock = threading.RLock()  # held by the thread whose phase runs on `run`
        # What has been counted outside `run`, whose counters only the holder of `workers_lock` may change.
        self.work = self.steps = 0
        self.has_run_a_phase = False
        self._counting = threading.Lock()

    def of_task(self) -> Scheduler | None:
        """The scheduler of the part that this thread is running, if it is inside one of the team's tasks."""
        part = running_part.get()
        return part.scheduler if part is not None and part.team_key == self.team_key else None

    @contextmanager
    def phase(self) -> Iterator[Scheduler]:
        if (scheduler := self.of_task()) is not None:
            yield scheduler
            return
        self.has_run_a_phase = True
        if self.workers_lock.acquire(blocking=False):
            try:
                yield self.run
            finally:
                self.workers_lock.release()
        else:
            scheduler = Scheduler()
            yield scheduler
            self.count(scheduler.work, scheduler.steps)

    def count(self, work: int, steps: int) -> None:
        if (scheduler := self.of_task()) is not None:
            scheduler.count(work, steps)
            return
        with self._counting:
            self.work += work
            self.steps += steps
