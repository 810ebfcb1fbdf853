"""The public function: it checks the input, runs one method and builds the result."""

from typing import Literal

import numpy as np

from pardp._types import Array, Method, PairFunction
from pardp.core import checks
from pardp.core.costs import Cost, settle_dtype
from pardp.core.monge import MongeCheck
from pardp.core.rounds import Run
from pardp.problems.glws.table import EFFORT_PER_STATE
from pardp.problems.glws.windows import reachable_windows
from pardp.problems.k_glws import auto, cordon, sequential
from pardp.problems.k_glws.result import KGLWSResult
from pardp.problems.k_glws.stretches import Instance
from pardp.runtime.limits import require_memory


def k_glws(
    n: int,
    k: int,
    cost: PairFunction,
    *,
    shape: Literal["convex", "any"] = "convex",
    min_length: int = 1,
    all_costs: bool = False,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> KGLWSResult:
    """Cut `0..n` into exactly `k` segments at the least total of `cost(j, i)`.

    Constraints: `cost` has the stated `shape`, as for `glws`, and `k * min_length <= n`.

    Complexity: O(k n log n) work, counted in evaluations of `cost`, in k Cordon rounds. Where the
    k x n decisions would not fit, memory is O(n), and recovering the path doubles the work. For a large k,
    the automatic route takes a few passes of O(n log n) instead. With `shape="any"`, the work is O(k n^2).

    >>> result = k_glws(10, 3, lambda j, i: (i - j) ** 2, all_costs=True)
    >>> result.path.tolist(), result.costs.tolist()
    ([0, 3, 6, 10], [100, 50, 34])
    """
    n = checks.integer("n", n, 0)
    k = checks.integer("k", k, 1 if n else 0)
    checks.choice("shape", shape, "convex", "any")
    min_length = checks.integer("min_length", min_length, 1)
    weight = Cost("cost", cost, advice="to forbid short segments, use min_length")
    if k * min_length > n:
        raise ValueError(f"no feasible solution: k={k} segments of min_length={min_length} exceed n={n}. Lower k")
    with Run(method, workers, progress) as run:
        if n == 0:
            return KGLWSResult(0, np.array([0]), np.zeros(0, np.int64) if all_costs else None, run.stats())
        require_memory(n * (150 if method == "sequential" else 50), f"k_glws with n={n}", "use a smaller n")
        settle_dtype([weight], [weight.probe(np.array([0]), np.array([n]))])
        run.work += 2
        windows, states = reachable_windows(run, n, min_length, None)
        monge = MongeCheck(weight, shape, windows.n, windows.bounds(), ("convex", "any"))
        relies_on_shape = check and k > 2  # two segments take every pair
        weight.labels = states
        monge.remember_pairs()
        if check:
            monge.sample()
        if relies_on_shape:
            run.acquire_pool(EFFORT_PER_STATE * n * (method != "sequential"))
            monge.every_state(run)
        costs, path = solve(run, weight.without_labels(), n, k, min_length, all_costs, shape)
        if relies_on_shape:
            monge.around(path if states is None else states.searchsorted(path))
        return KGLWSResult(costs[-1].item(), path, costs if all_costs else None, run.stats())


def solve(
    run: Run, cost: Cost, n: int, k: int, min_length: int = 1, all_costs: bool = False, shape: str = "convex"
) -> tuple[Array, Array]:
    """The optimum of each layer that reaches n (the last alone, without `all_costs`), and the path."""
    method = {"sequential": sequential.solve, "cordon": cordon.solve, "auto": auto.solve}[run.method]
    return method(run, Instance(cost, n, k, min_length, all_costs, shape == "convex"))
