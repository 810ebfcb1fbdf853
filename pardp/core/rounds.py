"""One call of a solver: its scheduler, its round loop, its counters and its progress bar.

A solver opens a `Run` in a `with` block, and passes it to the algorithm. A Cordon algorithm is a generator that
finalizes one frontier at a time, and `Run.cordon` drives it. A sequential algorithm loops over `Run.in_order`. An
automatic route sets `route`, and reports its progress through `advance`. In the end, `stats` gives the counters.
"""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import numpy.ma  # `np.unique` would import this in the middle of a call, where `os.fork` does not wait for it

from pardp._stats import Stats
from pardp.core import checks
from pardp.core.recording import take_requested
from pardp.runtime.critical import delaying_os_fork
from pardp.runtime.limits import too_large_error
from pardp.runtime.scheduler import Scheduler

# A sequential loop reports its progress once in this many states, so that the bar does not slow it down.
STATES_PER_REPORT = 1 << 14
# A step is quicker if it scans a few thousand elements than if it searches among them. Under `method="cordon"`, work
# comes before speed, so a step may spend only this many elements for each state of a recent frontier in that way.
SPARE_WORK_PER_STATE = 4


class Run(Scheduler):
    """A scheduler that also counts rounds. `method` is what the user asked for, and `route` is what really ran."""

    def __init__(self, method: str, workers: int | None, progress: bool) -> None:
        checks.choice("method", method, "auto", "cordon", "sequential")
        super().__init__(None if workers is None else checks.integer("workers", workers, 1))
        self.method = method
        self.route = "direct" if method == "auto" else method  # "direct" stays if the answer needed no algorithm
        self.rounds = 0
        self.spare_work = 0 if method == "cordon" else None
        self.frontiers: list[int] = []  # the size of each
        self.recording = take_requested()  # None, unless `pardp.trace` has made this call
        self._shows_progress = progress
        self._bar: Any = None
        self._started_at = time.perf_counter()

    def expect(self, states: int) -> None:
        """Add `states` to the total that the progress bar counts towards."""
        if self.recording is not None:
            self.recording.require_room(states)
        if self._bar is not None:
            self._bar.total += states
        elif self._shows_progress:
            with delaying_os_fork():
                from tqdm import tqdm

                self._bar = tqdm(total=states, unit=" states", unit_scale=True)

    def advance(self, states: int, rounds: int = 1) -> None:
        """Record that `rounds` passes of a route's outer loop have finished `states` states."""
        self.rounds += rounds
        if self._bar is not None:
            if self._bar.total:  # a route that has to start over finishes more states than were expected
                self._bar.total = max(self._bar.total, self._bar.n + states)
            self._bar.update(states)

    def cordon(self, frontiers: Iterable[int]) -> None:
        """The round loop. Drawing an item from `frontiers` finalizes one frontier, and the item is its size."""
        self.route = "cordon"
        for size in frontiers:
            self.frontiers.append(size)
            self.advance(size)
            if self.spare_work is not None:
                # Large and small frontiers may take turns. Halving keeps the total in proportion to the frontiers.
                self.spare_work = max(SPARE_WORK_PER_STATE * size, self.spare_work // 2)

    def in_order(self, start: int, stop: int, states_each: int = 1) -> Iterator[range]:
        """The loop of a sequential method over `range(start, stop)`, in batches. Each state is a round and a step.

        Each index of the loop stands for `states_each` states, as a row of a table does.
        """
        self.route = "sequential"
        batch_length = max(STATES_PER_REPORT // max(states_each, 1), 1)
        for batch_start in range(start, stop, batch_length):
            batch = range(batch_start, min(batch_start + batch_length, stop))
            yield batch
            states = len(batch) * states_each
            self.steps += states
            self.advance(states, rounds=states)

    def stats(self) -> Stats:
        frontiers = np.array(self.frontiers if self.route == "cordon" else [], np.int64)
        seconds = time.perf_counter() - self._started_at
        return Stats(self.route, self.rounds, int(self.steps), int(self.work), frontiers, self.used, seconds)

    def __exit__(self, error_type: object, *details: object) -> None:
        try:
            super().__exit__(error_type, *details)
            if error_type is None:
                self._fill_bar()
        finally:
            if self._bar is not None:
                self._bar.close()
        if details and (refusal := too_large_error(details[0])):
            raise refusal

    def _fill_bar(self) -> None:
        if self._bar is None or not self._bar.total:
            # No total was known, or there was nothing to do. The bar still ends full.
            self.expect(1 if self._bar is None else max(self._bar.n, 1))
        if self._bar is not None:
            self._bar.update(max(self._bar.total - self._bar.n, 0))
