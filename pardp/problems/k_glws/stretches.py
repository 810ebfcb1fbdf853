"""The layers of one instance, and its path: from all the decisions, or by halving where those would not fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pardp._types import Array, Number
from pardp.core.costs import Cost, require_finite
from pardp.core.rounds import Run
from pardp.problems.k_glws.layers import Layer
from pardp.runtime.limits import ALWAYS_FITS, usable_memory

# Beyond this many decisions, or a quarter of the free memory, the path is recovered by halving.
MOST_DECISIONS = 1 << 25

# Fills each layer in turn, and yields its number of states.
Fill = Callable[[Run, Iterator[Layer]], Iterator[int]]


@dataclass(frozen=True)
class Instance:
    cost: Cost
    n: int
    k: int
    min_length: int
    all_costs: bool
    convex: bool = True

    @property
    def rows(self) -> int:
        """The states of a typical layer."""
        return self.n - self.min_length * (self.k // 2 if self.all_costs else self.k) + 1

    def solve(self, run: Run, fill: Fill, record: Callable[[Iterator[int]], None]) -> tuple[Array, Array]:
        """The optima and the path. `record` draws the first pass over the layers, and counts its rounds."""
        space = Space(run, self)
        whole = Stretch(space, 0, self.n, self.k, self.all_costs)
        run.expect(self.rows * (self.k - 1) + 1)
        record(fill(run, whole.layers()))
        path = np.zeros(self.k + 1, np.int64)
        pending = whole.write_cuts(path, 0)
        while pending:
            first, last = pending.pop()
            part = Stretch(space, int(path[first]), int(path[last]), last - first, False)
            for _ in fill(run, part.layers()):
                pass
            pending += part.write_cuts(path, first)
        costs = np.array(whole.costs, self.cost.dtype)
        require_finite(costs)
        return costs, path


class Space:
    """The arrays that every layer of one call reuses."""

    def __init__(self, run: Run, instance: Instance) -> None:
        cost, n, k = instance.cost, instance.n, instance.k
        self.cost, self.min_length, self.convex = cost, instance.min_length, instance.convex
        self.run = run
        self.values = [run.empty(n + 1, cost.dtype) for _ in range(2)]
        self.best = run.empty(n + 1, np.int32 if n < 2**31 else np.int64)
        self.most_decisions = MOST_DECISIONS
        if 4 * k * n > ALWAYS_FITS:
            self.most_decisions = min(MOST_DECISIONS, usable_memory() // 16)


class Stretch:
    """`k` segments from `origin` to `end`. It keeps every decision, or only each path's middle cut."""

    def __init__(self, space: Space, origin: int, end: int, k: int, all_costs: bool) -> None:
        self.space, self.origin, self.end, self.k, self.all_costs = space, origin, end, k, all_costs
        self.halving = k > 2 and k * (end - origin) > space.most_decisions
        self.costs: list[Number] = []
        self.kept: list[tuple[int, Array]] = []  # a first row, and an entry for each row from there

    def layers(self) -> Iterator[Layer]:
        """Yields each layer to be filled, and reads it once it has been."""
        space, shortest = self.space, self.space.min_length
        previous, values = space.values
        previous[self.origin] = 0
        low = high = self.origin
        for segments in range(1, self.k + 1):
            start = self.end if segments == self.k else self.origin + segments * shortest
            stop = self.end + 1 - (0 if self.all_costs else (self.k - segments) * shortest)
            yield Layer(space.cost, shortest, start, stop, low, high, previous, values, space.best, space.convex)
            best = space.best[start:stop]
            if stop > self.end:
                self.costs.append(values[self.end].item())
            if not self.halving or segments == self.k // 2 + 1:
                self.kept.append((start, space.run.copy(np.empty_like(best), best)))
            elif self.kept:
                self.kept = [(start, self.kept[0][1][best - self.kept[0][0]])]
            previous, values, low, high = values, previous, start, stop - 1

    def write_cuts(self, path: Array, first: int) -> list[tuple[int, int]]:
        """Write the known cuts from `path[first]` on. Returns the ranges of `path` still to be solved."""
        last = first + self.k
        path[last] = self.end
        if self.halving:
            middle = first + self.k // 2
            path[middle] = self.kept[0][1][0]
            return [(one, other) for one, other in ((first, middle), (middle, last)) if other - one > 1]
        for cut, (start, best) in zip(range(last, first, -1), reversed(self.kept), strict=True):
            path[cut - 1] = best[path[cut] - start]
        return []
