"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any, Literal

import numpy as np

from pardp._types import Array, Method, Number, PairFunction, infinity
from pardp.core import checks
from pardp.core.costs import Cost, require_finite, settle_recurrence, transform_of
from pardp.core.monge import MongeCheck
from pardp.core.rounds import Run
from pardp.phases.blockwise import extremes
from pardp.phases.tracing import trace_cuts
from pardp.problems.glws import auto, cordon, sequential
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.result import GLWSResult
from pardp.problems.glws.table import EFFORT_PER_STATE, Table
from pardp.problems.glws.windows import reachable_windows
from pardp.runtime.limits import require_memory


def glws(
    n: int,
    cost: PairFunction,
    *,
    shape: Literal["convex", "concave", "any"] = "convex",
    initial: Number = 0,
    transform: PairFunction | None = None,
    min_length: int = 1,
    max_length: Any = None,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> GLWSResult:
    """Cut `0..n` into segments at the least total cost: `D[i] = min E[j] + cost(j, i)` over `j < i`.

    `D[0] = initial`, and `E[j] = transform(D[j], j)`, which is `D[j]` by default.

    Constraints: `cost` is written with NumPy operations, is finite, and has the stated `shape`.
    `check` tests the shape at every state, but not on every pair, so it remains the caller's promise.
    `shape="any"` promises nothing. A concave cost takes no length bounds. `max_length` may be an array
    of n + 1 bounds, if `i - max_length[i]` never falls.

    Complexity: O(n log n) work, counted in evaluations of `cost`, and O(n) memory. The Cordon method
    takes one round for each segment of the path (convex), or the effective depth (concave), each
    of O(log^2 n) steps. With `shape="any"`, the work is the number of allowed pairs, up to n^2 / 2.

    >>> result = glws(12, lambda j, i: (i - j) ** 2 + 15, method="cordon")
    >>> result.cost, result.path.tolist(), result.stats.rounds
    (93, [0, 4, 8, 12], 3)
    """
    n = checks.integer("n", n, 0)
    checks.choice("shape", shape, "convex", "concave", "any")
    initial = checks.number("initial", initial)
    min_length = checks.integer("min_length", min_length, 1)
    shapes = ("convex", "any") if min_length > 1 or max_length is not None else ("convex", "concave", "any")
    if shape not in shapes:
        raise ValueError(
            'min_length and max_length need shape="convex" or "any": with bounds, no concave cost is Monge'
        )
    with Run(method, workers, progress) as run:
        require_memory(n * (150 if method == "sequential" else 40), f"glws with n={n}", "use a smaller n")
        windows, states = reachable_windows(run, n, min_length, max_length)
        weight, change = Cost("cost", cost, states), transform_of(transform)
        run.work += settle_recurrence(weight, (0, 1) if n else None, initial, change)
        monge = MongeCheck(weight, shape, windows.n, windows.bounds(), shapes)
        monge.remember_pairs()
        if check:
            monge.sample()
        if method != "sequential":
            run.acquire_pool(windows.pairs() / 8 if shape == "any" else EFFORT_PER_STATE * n)
        table = Table(run, windows, weight, initial, change, states)
        if check:
            monge.every_state(run)
        run.expect(table.n)
        solve(run, table, shape)
        values, decisions = _with_unreachable(run, table, states, n)
        path = trace_cuts(table.best if states is None else decisions, n, run)
        if check:
            monge.around(path if states is None else states.searchsorted(path))
        return GLWSResult(values[n].item(), values, decisions, path, run.stats())


def solve(run: Run, table: Table, shape: str = "convex", now: int = 0) -> None:
    """Fill the table by the run's method. The automatic route can start after state `now`."""
    if run.method == "auto":
        auto.solve(run, table, shape, now)
    elif run.method == "sequential":
        {"convex": sequential.convex, "concave": sequential.concave, "any": sequential.any_shape}[shape](run, table)
    elif shape == "concave":
        run.cordon(cordon.concave(run, BestDecisions(run, table)))
    else:
        run.cordon(cordon.convex(run, table) if shape == "convex" else cordon.any_shape(run, table))
    if table.values.dtype.kind == "f":
        require_finite(np.array(extremes(run, table.values)))


def _with_unreachable(run: Run, table: Table, states: Array | None, n: int) -> tuple[Array, Array]:
    if states is None:
        return run.keep(table.values), run.keep(table.best, np.int64)
    values, decisions = np.full(n + 1, infinity(table.values.dtype), table.values.dtype), np.full(n + 1, -1)
    values[states] = table.values
    decisions[states[1:]] = states[table.best[1:]]
    return values, decisions
