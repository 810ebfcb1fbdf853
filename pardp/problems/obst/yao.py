"""The public function `knuth_yao`: it checks Yao's conditions, and solves the problem as a search tree of splits."""

import numpy as np

from pardp._errors import NotMongeError
from pardp._types import Array, Method, PairFunction, arange
from pardp.core import checks
from pardp.core.costs import Cost, settle_dtype
from pardp.core.misreading import confirm_total, confirmed_values, solved_again_if_misread
from pardp.core.monge import MongeCheck
from pardp.core.rounds import Run
from pardp.core.totals import require_finite
from pardp.core.wrap_around import check_wrap_around
from pardp.problems.obst.api import solve, table_bytes
from pardp.problems.obst.result import KnuthYaoResult
from pardp.problems.obst.weights import SegmentCosts
from pardp.runtime.limits import require_memory


@solved_again_if_misread
def knuth_yao(
    n: int,
    cost: PairFunction,
    *,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> KnuthYaoResult:
    """Split the positions ``0..n`` in two, again and again down to single items, at the least total cost.

    This solves ``D[j, i] = cost(j, i) + min(D[j, m] + D[m, i])`` over all ``j < m < i``, where ``D[j, j + 1] = 0``.
    Read backwards, the answer is the cheapest order in which to merge neighbours until one segment is left.

    The cost must meet Yao's two conditions on the segments of two or more items. It must be convex, so that
    ``cost(a, c) + cost(b, d) <= cost(a, d) + cost(b, c)`` for ``a < b < c < d``. And it must be monotone, so that no
    segment costs less than a segment inside it.

    Parameters
    ----------
    n : int
        The number of items.
    cost : callable
        ``cost(j, i)`` is the cost of splitting the segment of items ``j`` to ``i - 1``, wherever it is split. It is
        called with arrays of integers for which ``i - j >= 2``, so it should be written with NumPy operations, and
        return one finite number for each pair. Integer costs are added exactly in int64, and all others in float64.
    check : bool, default True
        Whether to test both conditions on every segment, and that no integer wraps around inside the cost.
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
    KnuthYaoResult
        The least cost, and the splits that reach it.

    Raises
    ------
    TypeError
        If an argument has the wrong type, or the cost does not return real numbers.
    ValueError
        If ``n`` is negative, or a cost is not finite.
    NotMongeError
        If the check finds that the cost is not convex, or not monotone.
    OverflowError
        If ``n`` times an integer cost does not fit int64, or a total does not fit float64.
    TooLargeError
        If the table needs more memory than the process may use.
    WorkerError
        If a worker process dies, or computes other costs than the caller.

    Warns
    -----
    PardpWarning
        If the cost has to be called on one pair at a time, or the call has to run in one process.

    See Also
    --------
    obst : The same algorithm for search trees.
    oat : The case in which a segment costs the sum of its items' weights, in near-linear time.

    Notes
    -----
    Every method does O(n^2) work, and ``stats.work`` counts the splits that are tried. The table takes 10 n^2 bytes,
    or 24 n^2 by the sequential method. The Cordon method takes n - 1 rounds.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 5.5.

    Examples
    --------
    Merging two neighbouring piles costs the size of the new pile.

    >>> import numpy as np, pardp
    >>> sums = np.append(0, np.cumsum([4, 1, 1, 4]))
    >>> result = pardp.knuth_yao(4, lambda j, i: sums[i] - sums[j])
    >>> result.cost, result.splits.tolist()
    (18, [[0, 1, 4], [1, 3, 4], [1, 2, 3]])
    """
    n = checks.integer("n", n, 0)
    checked_cost = Cost("cost", cost, advice="use a large finite cost that is convex and monotone")
    with Run(method, workers, progress) as run:
        if n <= 1:
            return KnuthYaoResult(0, np.zeros((0, 3), np.int64), run.stats())
        require_memory(table_bytes(n, method), f"knuth_yao with n={n}", "use a smaller n")
        monge = MongeCheck(checked_cost, "convex", n, (np.zeros_like, _last_start), shapes=("convex",))
        dtype = settle_dtype([checked_cost], [checked_cost.probe(*monge.pairs(first_state=n))])
        if check:
            monge.sample()
            run.acquire_pool(0 if method == "sequential" else n * n)
            monge.every_pair(run)
            _require_monotone(checked_cost, n, monge.allowance)

        with np.errstate(over="ignore"):  # an infinite total is refused below
            least, roots = solve(run, SegmentCosts(checked_cost, n))
        total = np.array(least, dtype)
        require_finite(total)
        splits = np.array([(start, root + 1, stop + 1) for start, root, stop, _ in roots.subtrees()], np.int64)
        if check:
            check_wrap_around(checked_cost, splits[:, 0], splits[:, 2], n * n)
        confirm_total([(checked_cost, splits[:, 0], splits[:, 2])], total.item())
        if run.recording is not None:  # a range of keys is a segment with one item more
            run.recording.frontiers = [frontier + np.array([0, 1]) for frontier in run.recording.frontiers]
        return KnuthYaoResult(total.item(), splits, run.stats())


def _last_start(stops: Array) -> Array:
    """A single item is never split, so it has no cost."""
    return stops - 2


def _require_monotone(cost: Cost, n: int, allowance: float) -> None:
    """Under a convex cost, an item adds the least to the shortest segment. So only segments of three are tested."""
    if n < 3:
        return
    starts = arange(n - 1)
    of_two, of_three = confirmed_values(cost, starts, starts + 2), confirmed_values(cost, starts[:-1], starts[:-1] + 3)
    dearer = starts[:-1] + (of_two[1:] > of_two[:-1])  # the start of the dearer segment of two inside each of three
    falls = of_two[dearer] > of_three + (allowance if cost.dtype.kind == "f" else 0)
    if falls.any():
        outer = int(falls.argmax())
        inner = int(dearer[outer])
        check_wrap_around(cost, np.array([outer, inner]), np.array([outer + 3, inner + 2]), n)
        raise NotMongeError(
            f"cost is not monotone: cost({outer}, {outer + 3}) = {of_three[outer]} is less than"
            f" cost({inner}, {inner + 2}) = {of_two[inner]}, although that segment lies inside it."
            " So these algorithms cannot solve this problem."
        )
