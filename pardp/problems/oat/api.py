"""The public function: it checks the input, runs one method and builds the result."""

import math
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array, Method
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.phases.blockwise import tabulate
from pardp.phases.jumping import along_paths
from pardp.problems.oat import auto, cordon, sequential
from pardp.problems.oat.result import OATResult
from pardp.runtime.limits import require_memory


def oat(weights: Any, *, method: Method = "auto", workers: int | None = None, progress: bool = False) -> OATResult:
    """The binary tree with its leaves in the given order that has the least weighted depth.

    Runs of zero weights are balanced. Where trees tie, methods may choose differently.

    Constraints: weights are not negative. Floats are rounded to 2^-56 of their total to choose the tree,
    and its cost is then computed from the floats. The Cordon method needs integers to total under 2^57.

    Complexity: O(n log n) work by Garsia-Wachs, and O(n log^2 n) by the Cordon method, in O(h log n)
    rounds for a tree of height h. Work is counted in comparisons of weights, a sort being charged
    n log n, and in evaluations of the valleys' LWS.

    >>> result = oat([5, 3, 3, 5])
    >>> result.cost, result.codes()
    (32, ['00', '01', '10', '11'])
    """
    weights = checks.weights("weights", weights)
    with Run(method, workers, progress) as run:
        n = len(weights)
        require_memory(400 * n, f"oat of {n} weights", "use fewer weights")
        depths = np.zeros(n, np.int64)
        if n > 1:
            run.expect(n)
            parents = _merge_tree(run, _as_integers(weights))
            nodes_above = along_paths(run, parents, 1)[0]
            depths = run.keep(tabulate(run, n, lambda part: nodes_above[part] - 1))
        fits = weights.dtype.kind == "f" or weights.sum(dtype=float) * int(depths.max(initial=0)) < INT_MAX / 2
        cost = weights @ depths if fits else weights.astype(object) @ depths.astype(object)
        return OATResult(np.asarray(cost).item(), depths, run.stats())


def _as_integers(weights: Array) -> Array:
    if weights.dtype.kind == "i":
        return weights
    weights = np.ldexp(weights, -math.frexp(weights.max())[1])
    return np.rint(np.ldexp(weights, cordon.TOTAL_BITS - 1 - math.frexp(weights.sum())[1])).astype(np.int64)


def _merge_tree(run: Run, weights: Array) -> Array:
    """The parents in a tree that is not alphabetic, but has its leaves at the depths of the optimal one."""
    if run.method == "sequential":
        return sequential.garsia_wachs(run, weights.tolist())
    return cordon.solve(run, weights) if run.method == "cordon" else auto.solve(run, weights)
