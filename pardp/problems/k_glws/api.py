"""The public function: it checks the input, runs one method and builds the result."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pardp._types import Method, PairFunction
from pardp.core import checks
from pardp.core.costs import Cost, settle_dtype
from pardp.core.misreading import confirm_total, solved_again_if_misread
from pardp.core.monge import MongeCheck
from pardp.core.rounds import Run
from pardp.core.wrap_around import check_wrap_around
from pardp.problems.glws.table import ELEMENTS_PER_STATE
from pardp.problems.glws.windows import reachable_windows
from pardp.problems.k_glws import auto, cordon, sequential
from pardp.problems.k_glws.paths import KGLWSProblem, KGLWSSolution, windows_within
from pardp.problems.k_glws.result import KGLWSResult
from pardp.runtime.limits import require_memory

# The memory that each method needs, apart from the decisions. The sequential method holds a layer in Python lists.
BYTES_PER_STATE = {"auto": 50, "cordon": 50, "sequential": 150}


@solved_again_if_misread
def k_glws(
    n: int,
    k: int,
    cost: PairFunction,
    *,
    shape: Literal["convex", "superadditive", "any"] = "convex",
    min_length: int = 1,
    max_length: ArrayLike | None = None,
    all_costs: bool = False,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> KGLWSResult:
    """Cut the positions ``0..n`` into exactly ``k`` segments, at the least total cost.

    This is the generalized least-weight subsequence problem (GLWS) with a fixed number of segments. It solves
    ``D[t][i] = min(D[t - 1][j] + cost(j, i))`` over all ``j < i``, in one layer for each number of segments ``t``.

    Parameters
    ----------
    n : int
        The number of items to cut into segments.
    k : int
        The number of segments. It is at least 1 unless ``n`` is 0, and ``k * min_length`` must not exceed ``n``.
    cost : callable
        ``cost(j, i)`` is the cost of the segment of items ``j`` to ``i - 1``. It is called with arrays of integers, so
        it should be written with NumPy operations, and return one finite number for each pair. Integer costs are added
        exactly in int64, and all others in float64.
    shape : {"convex", "superadditive", "any"}, default "convex"
        What the cost promises. "convex" promises the Monge inequality
        ``cost(a, c) + cost(b, d) <= cost(a, d) + cost(b, c)`` for all ``a < b < c < d``. "superadditive" promises
        ``cost(a, b) + cost(b, c) <= cost(a, c)``. "any" promises nothing, and takes quadratic time for each layer.
    min_length : int, default 1
        The fewest items in a segment.
    max_length : int or array_like of int, optional
        The most items in a segment. An array holds ``n + 1`` bounds, one for the segment that ends at each position,
        and ``i - max_length[i]`` must never fall. By default, there is no bound.
    all_costs : bool, default False
        Whether also to return the least cost of each number of segments from 1 to ``k``.
    check : bool, default True
        Whether to test that the cost has the stated shape, and that no integer wraps around inside it. Up to 1,000
        states, a vectorized cost is tested on every pair. Beyond that, the shape remains the caller's promise.
    method : {"auto", "cordon", "sequential"}, default "auto"
        The algorithm. "auto" chooses the fastest exact one for the input, "cordon" is the paper's parallel
        algorithm, and "sequential" is the textbook algorithm in plain Python.
    workers : int, optional
        The most processes to use, the caller included. By default, a large call uses every usable core. The
        number of workers changes neither the result nor the counters.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    KGLWSResult
        The least cost and the cuts that reach it.

    Raises
    ------
    TypeError
        If an argument has the wrong type, or the cost does not return real numbers.
    ValueError
        If an argument is out of range, a cost is not finite, or no ``k`` segments within the length bounds add up to
        ``n``.
    NotMongeError
        If the check finds that the cost does not have the stated shape.
    OverflowError
        If a cost or a total does not fit its type.
    TooLargeError
        If the tables would not fit in memory.
    WorkerError
        If a worker process dies, or computes other costs than the caller.

    Warns
    -----
    PardpWarning
        If the cost has to be called on one pair at a time, or the call has to run in one process.

    See Also
    --------
    glws : The same problem with any number of segments.
    cluster : Exact k-means and k-medians of numbers, which needs no cost function.

    Notes
    -----
    The work is O(k n log n), and ``stats.work`` counts evaluations of ``cost``. The Cordon method takes ``k`` rounds.
    For a large ``k``, the automatic method instead takes a few passes of O(n log n) each, unless there is a
    ``max_length``. With ``shape="any"``, the work is O(k n^2). A superadditive cost takes from O(k n^1.5), where most
    pairs can be ruled out, to O(k n^2).

    Beyond 2^25 decisions, or where memory is short, the path is recovered in O(n) memory, at twice the work.

    References
    ----------
    X. Ding, Y. Gu and Y. Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming", SPAA 2024, section 5.4.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.k_glws(10, 3, lambda j, i: (i - j) ** 2)
    >>> result.cost, result.path.tolist()
    (34, [0, 3, 6, 10])
    """
    n = checks.integer("n", n, 0)
    k = checks.integer("k", k, 1 if n else 0)
    checks.choice("shape", shape, "convex", "superadditive", "any")
    min_length = checks.integer("min_length", min_length, 1)
    checked_cost = Cost("cost", cost)
    if k * min_length > n:
        raise ValueError(f"no feasible solution: k={k} segments of min_length={min_length} exceed n={n}. Lower k")
    with Run(method, workers, progress) as run:
        if n == 0:
            return KGLWSResult(0, np.array([0]), np.zeros(0, np.int64) if all_costs else None, run.stats())
        require_memory(n * BYTES_PER_STATE[method], f"k_glws with n={n}", "use a smaller n")

        # The check of the shape numbers the states as GLWS does, without those that the bounds make unreachable.
        windows, reachable = reachable_windows(run, n, min_length, max_length)
        if max_length is not None and not windows_within(windows, 0, windows.n, k, all_costs)[-1]:
            raise ValueError(
                f"no feasible solution: no k={k} segments within min_length and max_length add up to n={n}."
                " Change k, or widen the bounds"
            )
        monge = MongeCheck(checked_cost, shape, windows.n, windows.bounds(), ("convex", "superadditive", "any"))
        checked_cost.labels = reachable
        settle_dtype([checked_cost], [checked_cost.probe(*monge.pairs(first_state=windows.n))])
        if check:
            monge.sample()
        checks_every_state = check and k > 2  # up to two segments, every pair is tried and the shape does not matter
        if checks_every_state:
            run.acquire_pool(0 if method == "sequential" else ELEMENTS_PER_STATE * n)
            monge.every_state(run)
        elif check:
            monge.confirm_vectorized()

        if max_length is None and shape != "superadditive":
            costs, path = solve(run, KGLWSProblem(checked_cost.with_labels(None), n, k, min_length, all_costs, shape))
        else:
            costs, path = solve(run, KGLWSProblem(checked_cost, windows.n, k, 1, all_costs, shape, windows))
            path = path if reachable is None else reachable.take(path)
        if checks_every_state:
            monge.around(path if reachable is None else reachable.searchsorted(path))
        elif check:
            check_wrap_around(checked_cost.with_labels(None), path[:-1], path[1:], n)
        confirm_total([(checked_cost.with_labels(None), path[:-1], path[1:])], costs[-1].item())
        return KGLWSResult(costs[-1].item(), path, costs if all_costs else None, run.stats())


def solve(run: Run, problem: KGLWSProblem) -> KGLWSSolution:
    """Solve a checked problem by the run's method."""
    method = {"sequential": sequential.solve, "cordon": cordon.solve, "auto": auto.solve}[run.method]
    return method(run, problem)
