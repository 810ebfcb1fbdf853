"""All the layers of one k-GLWS problem, and its path. Every method uses this, and supplies only how to fill a layer.

Tracing a path needs the decisions of all k x n states. Where those would not fit, the path is found by halving, as in
Hirschberg's algorithm: one pass keeps, for each state, only the middle cut of its best path. The two halves on either
side of the final middle cut are then solved in the same way. That takes O(n) memory and twice the work.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pardp._types import Array, Number, arange, infinity
from pardp.core.costs import Cost
from pardp.core.rounds import Run
from pardp.core.totals import require_finite
from pardp.problems.glws.windows import Windows
from pardp.problems.k_glws.layers import KeptDecisions, Layer, LayerArrays, layers_within
from pardp.runtime.limits import ALWAYS_FITS, usable_memory

# Beyond this many decisions, or a quarter of the free memory, the path is found by halving.
MOST_DECISIONS = 1 << 25

# Fills each layer in turn, and yields its number of states.
FillLayers: TypeAlias = Callable[[Run, Iterator[Layer[Cost]]], Iterator[int]]
# Draws all those numbers, and records them as the rounds of the run.
RecordRounds: TypeAlias = Callable[[Iterator[int]], None]


@dataclass(frozen=True)
class KGLWSProblem:
    """The checked arguments of `k_glws`.

    If there are `bounds`, they hold all the length bounds, the states are numbered as in them, and `min_length` is 1.
    """

    cost: Cost
    n: int
    k: int
    min_length: int
    all_costs: bool = False
    shape: str = "convex"
    bounds: Windows | None = None

    @property
    def layer_size(self) -> int:
        """The number of states in a typical layer. The other positions leave no room for the other segments."""
        if self.bounds is not None:
            return max(sum(map(len, windows_within(self.bounds, 0, self.n, self.k, self.all_costs))) // self.k, 1)
        other_segments = self.k // 2 if self.all_costs else self.k
        return self.n - self.min_length * other_segments + 1


def windows_within(bounds: Windows, origin: int, end: int, k: int, all_costs: bool) -> list[range]:
    """Where each cut of a path of k segments from `origin` to `end` may lie. The last is empty if there is no path.

    Neither end of a state's window ever falls, so the states that t segments can reach form a range.
    """
    windows = [range(origin, origin + 1)]
    while len(windows) <= k and windows[-1]:
        earliest = int(bounds.opens(windows[-1][0])) if windows[-1][0] else 1
        windows.append(range(earliest, min(int(bounds.closes(windows[-1][-1])), end) + 1))
    if end not in windows[-1]:
        return [*windows, range(0)]
    windows[k] = range(end, end + 1)
    if not all_costs:  # keep only the states from which the remaining segments can reach the end
        for cut in range(k - 1, 0, -1):
            first, last = int(bounds.first(windows[cut + 1][0])), int(bounds.last(windows[cut + 1][-1]))
            windows[cut] = range(max(windows[cut].start, first), min(windows[cut].stop, last + 1))
    return windows


class KGLWSSolution(NamedTuple):
    """`costs` ends with the least cost of k segments. With `all_costs`, those of fewer segments come before it."""

    costs: Array
    path: Array


def solve_by_layers(run: Run, problem: KGLWSProblem, fill: FillLayers, record: RecordRounds) -> KGLWSSolution:
    """Only the first pass over the layers counts as rounds. Any passes for halving count as work and steps."""
    arrays = LayerArrays(run, problem.n, problem.cost.dtype)
    most_decisions = _most_decisions(problem, arrays.best.itemsize)
    path = np.zeros(problem.k + 1, np.int64)
    path[-1] = problem.n

    run.expect(problem.layer_size * (problem.k - 1) + 1)
    first_pass = _LayerPass(run, problem, path, most_decisions, problem.all_costs)
    record(fill(run, first_pass.layers(arrays)))
    if run.recording is not None:
        for segments, rows in enumerate(first_pass.filled, 1):
            states = arange(rows.start, rows.stop)
            labels = problem.cost.labels
            run.recording.add(np.full(len(rows), segments), states if labels is None else labels.take(states))
    unsolved = first_pass.write_cuts()
    while unsolved:
        later_pass = _LayerPass(run, problem, unsolved.pop(), most_decisions, all_costs=False)
        for _ in fill(run, later_pass.layers(arrays)):
            pass
        unsolved += later_pass.write_cuts()

    costs = np.array(first_pass.costs, problem.cost.dtype)
    require_finite(costs)
    if problem.all_costs:  # under a maximum length, the first few numbers of segments cannot reach the end
        costs = np.concatenate((np.full(problem.k - len(costs), infinity(costs.dtype), costs.dtype), costs))
    return KGLWSSolution(costs, path)


def _most_decisions(problem: KGLWSProblem, bytes_each: int) -> int:
    if bytes_each * problem.k * problem.n <= ALWAYS_FITS:
        return MOST_DECISIONS
    return min(MOST_DECISIONS, usable_memory() // 4 // bytes_each)


class _LayerPass:
    """One pass over the layers of `cuts`, which is a view of the path whose first and last cuts are known."""

    def __init__(self, run: Run, problem: KGLWSProblem, cuts: Array, most_decisions: int, all_costs: bool) -> None:
        self.problem = problem
        self.cuts = cuts
        self.all_costs = all_costs
        self.origin, self.end, self.k = int(cuts[0]), int(cuts[-1]), len(cuts) - 1
        self.costs: list[Number] = []  # the value of the state `end`, in each layer that has it
        self.filled: list[range] = []  # the states of each layer so far
        self.halves = self.k > 2 and self.k * (self.end - self.origin) > most_decisions
        self.decisions = KeptDecisions(run)
        self.middle_cuts = np.zeros(0, np.int64)  # if it halves: cut k // 2 of the path to each state of the last layer

    def layers(self, arrays: LayerArrays) -> Iterator[Layer[Cost]]:
        """Yield each layer to be filled, and keep what is needed of it once it has been."""
        layers = layers_within(self._windows(), self.problem.cost, self.problem.min_length, arrays, self.problem.bounds)
        for segments, layer in enumerate(layers, 1):
            yield layer
            self.filled.append(layer.rows)
            if self.end in layer.rows:
                self.costs.append(layer.values[self.end].item())
            if not self.halves:
                self.decisions.keep(layer)
            elif segments == self.k // 2 + 1:
                self.middle_cuts = layer.best[layer.states].copy()
            elif segments > self.k // 2 + 1:
                self.middle_cuts = self.middle_cuts[layer.best[layer.states] - layer.columns.start]

    def _windows(self) -> Iterator[range]:
        """A cut leaves room for the segments before it. Unless all costs are wanted, it does for those after it too."""
        if self.problem.bounds is not None:
            yield from windows_within(self.problem.bounds, self.origin, self.end, self.k, self.all_costs)
            return
        min_length = self.problem.min_length
        yield range(self.origin, self.origin + 1)
        for segments in range(1, self.k):
            room_after = 0 if self.all_costs else (self.k - segments) * min_length
            yield range(self.origin + segments * min_length, self.end + 1 - room_after)
        yield range(self.end, self.end + 1)

    def write_cuts(self) -> list[Array]:
        """Write the cuts that this pass has found. Returns the views of the path that are still to be solved."""
        if not self.halves:
            self.cuts[:] = self.decisions.path_to(self.end)
            return []
        middle = self.k // 2
        self.cuts[middle] = self.middle_cuts[0]
        return [half for half in (self.cuts[: middle + 1], self.cuts[middle:]) if len(half) > 2]
