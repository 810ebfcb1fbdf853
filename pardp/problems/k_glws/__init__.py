"""GLWS with exactly k segments."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pardp import _checks
from pardp._costs import Cost, require_finite, settle_dtype
from pardp._monge import check_cost
from pardp._rounds import Run
from pardp._stats import Result, Stats
from pardp._types import Array, Method, Number, PairFunction
from pardp.problems.glws.windows import reachable_windows
from pardp.problems.k_glws import cordon, sequential
from pardp.problems.k_glws.layers import Layer
from pardp.runtime.limits import ALWAYS_FITS, require_memory, usable_memory

# Beyond this many decisions, or a quarter of the free memory, the path is recovered by halving.
MOST_DECISIONS = 1 << 25
# A layer of fewer rows than this is quicker in a plain loop.
SHORTEST_VECTOR_LAYER = 48


@dataclass(frozen=True, eq=False, repr=False)
class KGLWSResult(Result):
    """The answer of `k_glws`.

    Attributes:
        cost: The least cost of k segments.
        path: Their k + 1 cuts, from 0 to n. Of tied paths, the one with the smallest cuts.
        costs: With `all_costs`, the least cost of 1..k segments. Otherwise None.
    """

    cost: Number
    path: Array
    costs: Array | None = field(repr=False)
    stats: Stats


def k_glws(
    n: int,
    k: int,
    cost: PairFunction,
    *,
    min_length: int = 1,
    all_costs: bool = False,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> KGLWSResult:
    """Cut `0..n` into exactly `k` segments at the least total of `cost(j, i)`.

    Constraints: `cost` is convex, as for `glws`, and `k * min_length <= n`.

    Complexity: O(k n log n) work, counted in evaluations of `cost`, in k Cordon rounds. Where the
    k x n decisions would not fit, memory is O(n), and recovering the path doubles the work.

    >>> result = k_glws(10, 3, lambda j, i: (i - j) ** 2, all_costs=True)
    >>> result.path.tolist(), result.costs.tolist()
    ([0, 3, 6, 10], [100, 50, 34])
    """
    n = _checks.integer("n", n, 0)
    k = _checks.integer("k", k, 1 if n else 0)
    min_length = _checks.integer("min_length", min_length, 1)
    weight = Cost("cost", cost, advice="to forbid short segments, use min_length")
    if k * min_length > n:
        raise ValueError(f"no feasible solution: k={k} segments of min_length={min_length} exceed n={n}. Lower k")
    with Run(method, workers, progress) as run:
        if n == 0:
            return KGLWSResult(0, np.array([0]), np.zeros(0, np.int64) if all_costs else None, run.stats())
        require_memory(n * (150 if method == "sequential" else 50), f"k_glws with n={n}", "use a smaller n")
        settle_dtype([weight], [weight.probe(np.array([0]), np.array([n]))])
        run.work += 2
        if check:
            windows, weight.labels = reachable_windows(n, min_length, None)
            check_cost(weight, "convex", windows.n, windows.first, windows.last)
            weight.drop_labels()
        costs, path = solve(run, weight, n, k, min_length, all_costs)
        return KGLWSResult(costs[-1].item(), path, costs if all_costs else None, run.stats())


def solve(run: Run, cost: Cost, n: int, k: int, min_length: int = 1, all_costs: bool = False) -> tuple[Array, Array]:
    """The optimum of each layer that reaches n (the last alone, without `all_costs`), and the path."""
    rows = n - min_length * (k // 2 if all_costs else k) + 1
    in_order = run.method == "sequential" or (run.method == "auto" and rows < SHORTEST_VECTOR_LAYER)
    fill = sequential.fill if in_order else cordon.rounds
    if not in_order:
        run.enlist(8 * k * rows if rows > 5000 else 0)
    space = _Space(run, cost, n, k, min_length)
    whole = _Stretch(space, 0, n, k, all_costs)
    run.expect(rows * (k - 1) + 1)
    if run.method == "cordon":
        run.cordon(fill(run, whole.layers()))
    else:
        run.route = "sequential" if in_order else "layers"
        for states in fill(run, whole.layers()):
            run.advance(states, rounds=states if in_order else 1)
    path = np.zeros(k + 1, np.int64)
    pending = whole.write_cuts(path, 0)
    while pending:
        first, last = pending.pop()
        part = _Stretch(space, int(path[first]), int(path[last]), last - first, False)
        for _ in fill(run, part.layers()):
            pass
        pending += part.write_cuts(path, first)
    costs = np.array(whole.costs, cost.dtype)
    require_finite(costs)
    return costs, path


class _Space:
    """The arrays that every layer of one call reuses."""

    def __init__(self, run: Run, cost: Cost, n: int, k: int, min_length: int) -> None:
        self.cost, self.min_length = cost, min_length
        self.values = [run.empty(n + 1, cost.dtype) for _ in range(2)]
        self.best = run.empty(n + 1, np.int32 if n < 2**31 else np.int64)
        self.most_decisions = MOST_DECISIONS
        if 4 * k * n > ALWAYS_FITS:
            self.most_decisions = min(MOST_DECISIONS, usable_memory() // 16)


class _Stretch:
    """`k` segments from `origin` to `end`. It keeps every decision, or only each path's middle cut."""

    def __init__(self, space: _Space, origin: int, end: int, k: int, all_costs: bool) -> None:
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
            yield Layer(space.cost, shortest, start, stop, low, high, previous, values, space.best)
            best = space.best[start:stop]
            if stop > self.end:
                self.costs.append(values[self.end].item())
            if not self.halving or segments == self.k // 2 + 1:
                self.kept.append((start, best.copy()))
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
