"""The public function: it checks the input, runs one method and builds the result."""

import math
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array, Method, Number
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.phases.blockwise import tabulate
from pardp.phases.jumping import along_paths
from pardp.problems.oat import auto, cordon, sequential
from pardp.problems.oat.result import OATResult
from pardp.runtime.limits import require_memory

# The working sequence, the tree, and the temporary arrays of one pass.
BYTES_PER_LEAF = 400


def oat(weights: Any, *, method: Method = "auto", workers: int | None = None, progress: bool = False) -> OATResult:
    """Find the optimal alphabetic tree (OAT), which is the best prefix code that keeps its symbols in order.

    Of all the binary trees whose leaves stand in the given order, it has the least sum of each leaf's weight times
    its depth. A Huffman tree has the same objective, but may reorder the leaves.

    Parameters
    ----------
    weights : array_like
        The weight of each leaf, from left to right. Weights are finite and not negative. A run of zero weights gets a
        balanced subtree. To choose the tree, floats are rounded to 2^-56 of their total, and its cost is then computed
        from the floats themselves.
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
    OATResult
        The cost of the tree, and the depth and the code of each leaf. Where several trees are optimal, the methods may
        return different ones.

    Raises
    ------
    TypeError
        If a weight is not a real number.
    ValueError
        If a weight is negative or not finite.
    OverflowError
        If ``method="cordon"`` gets integer weights that total 2^57 or more.
    TooLargeError
        If the job needs more memory than the process may use.

    See Also
    --------
    obst : The optimal search tree whose inner nodes have weights too.

    Notes
    -----
    The sequential method is that of Garsia and Wachs, and does O(n log n) work. The Cordon method does O(n log^2 n)
    work, in O(h log n) rounds for a tree of height h. Each of its passes solves a least-weight subsequence problem
    (LWS) in every valley of the weights, and ``stats.rounds`` counts the rounds of those, plus one for the merges.

    ``stats.work`` is in comparisons of weights and evaluations of the LWS cost. The evaluations are counted as they
    happen, and so are the comparisons that find a pair to merge or a new node's place. Two operations run inside
    libraries that do not report their comparisons, so they are charged by a rule: a sort of m items is charged
    ``m * m.bit_length()``, and the sequential method's search among m sorted records ``m.bit_length()``. The linear
    passes that mark the valleys and pair up their items add to ``stats.steps``, but not to ``stats.work``.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 5.1.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.oat([5, 3, 3, 5])
    >>> result.cost, result.codes()
    (32, ['00', '01', '10', '11'])
    """
    with Run(method, workers, progress) as run:
        weights = checks.weights("weights", weights)
        n = len(weights)
        require_memory(BYTES_PER_LEAF * n, f"oat of {n} weights", "use fewer weights")
        depths = _leaf_depths(run, _as_integers(weights)) if n > 1 else np.zeros(n, np.int64)
        if run.recording is not None:
            run.recording.notes["weights"] = weights.copy()
        return OATResult(_weighted_depth(weights, depths), depths, run.stats())


def _as_integers(weights: Array) -> Array:
    """Scale floats by a power of two to the largest total that the Cordon method takes, and round them."""
    if weights.dtype.kind == "i":
        return weights
    _, exponent_of_largest = math.frexp(weights.max())
    below_one = np.ldexp(weights, -exponent_of_largest)  # Now their sum cannot overflow.
    _, exponent_of_total = math.frexp(below_one.sum())
    return np.rint(np.ldexp(below_one, cordon.TOTAL_BITS - 1 - exponent_of_total)).astype(np.int64)


def _leaf_depths(run: Run, weights: Array) -> Array:
    run.expect(len(weights))
    find_parents = {"sequential": sequential.garsia_wachs, "cordon": cordon.solve, "auto": auto.solve}[run.method]
    nodes_on_path, _ = along_paths(run, find_parents(run, weights), 1)
    return run.keep(tabulate(run, len(weights), lambda part: nodes_on_path[part] - 1))


def _weighted_depth(weights: Array, depths: Array) -> Number:
    fits = weights.dtype.kind == "f" or weights.sum(dtype=float) * int(depths.max(initial=0)) < INT_MAX / 2
    total = weights @ depths if fits else weights.astype(object) @ depths.astype(object)
    cost: Number = np.asarray(total).item()
    return cost
