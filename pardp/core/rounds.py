"""One call of a solver: its scheduler of processes, its round loop and its progress bar."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pardp._stats import Stats
from pardp.core import checks
from pardp.runtime.scheduler import Scheduler

# A sequential loop reports progress once in this many states, so the bar costs it nothing.
STATES_PER_REPORT = 1 << 14


class Run(Scheduler):
    """A scheduler that also counts rounds. Use it as a context manager."""

    def __init__(self, method: str, workers: int | None, progress: bool) -> None:
        checks.choice("method", method, "auto", "cordon", "sequential")
        super().__init__(None if workers is None else checks.integer("workers", workers, 1))
        self.method = method
        self.route = "direct" if method == "auto" else method
        self.rounds = 0
        self.frontiers: list[int] = []
        self._progress = progress
        self._bar: Any = None
        self._began = time.perf_counter()

    def expect(self, states: int) -> None:
        """Add `states` to the total that the progress bar counts towards."""
        if self._bar is not None:
            self._bar.total += states
        elif self._progress:
            from tqdm import tqdm

            self._bar = tqdm(total=states, unit=" states", unit_scale=True)

    def advance(self, states: int, rounds: int = 1) -> None:
        """Record that `rounds` passes of a route's outer loop finished `states` states."""
        self.rounds += rounds
        if self._bar is not None:
            # A route that starts over does more than was expected.
            self._bar.total = max(self._bar.total, self._bar.n + states)
            self._bar.update(states)

    def cordon(self, frontiers: Iterable[int]) -> None:
        """The round loop. Each item drawn from `frontiers` finalizes one frontier and is its size."""
        self.route = "cordon"
        for size in frontiers:
            self.frontiers.append(size)
            self.advance(size)

    def in_order(self, start: int, stop: int, states_each: int = 1) -> Iterator[range]:
        """The loop of a sequential method, in stretches. Each state is a round and a step."""
        self.route = "sequential"
        length = max(STATES_PER_REPORT // max(states_each, 1), 1)
        for begin in range(start, stop, length):
            stretch = range(begin, min(begin + length, stop))
            yield stretch
            states = len(stretch) * states_each
            self.steps += states
            self.advance(states, rounds=states)

    def stats(self) -> Stats:
        frontiers = np.array(self.frontiers if self.route == "cordon" else [], np.int64)
        seconds = time.perf_counter() - self._began
        return Stats(self.route, self.rounds, int(self.steps), int(self.work), frontiers, self.used, seconds)

    def __exit__(self, error_type: object, *details: object) -> None:
        super().__exit__(error_type, *details)
        if error_type is None:
            self.expect(int(self._bar is None or not self._bar.total))  # a call with nothing to do still shows its bar
        if self._bar is not None:
            if error_type is None:
                self._bar.update(max(self._bar.total - self._bar.n, 0))
            self._bar.close()
