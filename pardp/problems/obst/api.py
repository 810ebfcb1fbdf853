"""The public function `obst`: it checks the input, runs one method and builds the result."""

from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array, Method
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.problems.obst import auto, cordon, sequential
from pardp.problems.obst.result import OBSTResult
from pardp.problems.obst.roots import Roots
from pardp.problems.obst.weights import Frequencies, RangeWeights
from pardp.runtime.limits import require_memory


def obst(
    key_weights: Any,
    gap_weights: Any = None,
    *,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> OBSTResult:
    """Find the optimal binary search tree (OBST) over sorted keys with given frequencies.

    The tree has the least weighted number of comparisons. A search for a key takes the key's depth plus 1, and a
    search that fails takes the depth of the gap in which it ends. The root has the depth 0.

    Parameters
    ----------
    key_weights : array_like
        How often each of the n keys is searched for, in the order of the keys. Weights are finite and not negative.
    gap_weights : array_like, optional
        How often a search ends in each of the n + 1 gaps before, between and after the keys. By default, never.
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
    OBSTResult
        The cost of the tree, its root, and the children and the depth of each key.

    Raises
    ------
    TypeError
        If a weight is not a real number.
    ValueError
        If a weight is negative or not finite, or there is not one more gap than there are keys.
    OverflowError
        If the cost could exceed the range of int64 or float64.
    TooLargeError
        If the table needs more memory than the process may use.

    See Also
    --------
    oat : The case in which only the gaps have weights, in near-linear time.
    knuth_yao : The same algorithm for a cost of your own.

    Notes
    -----
    Every method does O(n^2) work, and ``stats.work`` counts the roots that are tried. The table takes 10 n^2 bytes,
    or 24 n^2 by the sequential method. The Cordon method takes n rounds.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 5.5.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.obst([1, 1, 9])
    >>> result.cost, result.root, result.depths.tolist()
    (14, 2, [1, 2, 0])
    """
    with Run(method, workers, progress) as run:
        keys, gaps = _read_weights(key_weights, gap_weights, method)
        cost, roots = solve(run, Frequencies(keys, gaps))
        tree = roots.tree()
        return OBSTResult(keys.dtype.type(cost).item(), tree.root, tree.left, tree.right, tree.depths, run.stats())


def solve(run: Run, range_weights: RangeWeights) -> tuple[Any, Roots]:
    """Return the optimal cost and the best root of every range, by the run's method."""
    n = len(range_weights.of_empty) - 1
    run.expect(n * (n + 1) // 2)
    return {"sequential": sequential.knuth, "cordon": cordon.solve, "auto": auto.solve}[run.method](run, range_weights)


def table_bytes(n: int, method: str) -> int:
    return n * n * (24 if method == "sequential" else 10)


def _read_weights(key_weights: Any, gap_weights: Any, method: str) -> tuple[Array, Array]:
    """Return the weights of the keys and of the gaps, in one type that can hold every cost."""
    keys = checks.weights("key_weights", key_weights)
    n = len(keys)
    require_memory(table_bytes(n, method), f"obst of {n} keys", "use oat, or fewer keys")
    gaps = np.zeros(n + 1, np.int64) if gap_weights is None else checks.weights("gap_weights", gap_weights)
    if len(gaps) != n + 1:
        raise ValueError(f"gap_weights must have {n + 1} entries, one more than the keys, not {len(gaps)}")
    dtype = np.result_type(keys, gaps)
    # No optimal subtree costs more than a balanced one.
    balanced_cost = (float(keys.sum(dtype=float)) + float(gaps.sum(dtype=float))) * n.bit_length()
    if balanced_cost >= (INT_MAX if dtype.kind == "i" else np.inf):
        raise OverflowError(f"the cost could overflow {dtype}: scale the weights down")
    return keys.astype(dtype), gaps.astype(dtype)
