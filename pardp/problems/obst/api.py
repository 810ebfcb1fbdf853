"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any

import numpy as np

from pardp._types import INT_MAX, Method
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.problems.obst import auto, cordon, sequential
from pardp.problems.obst.result import OBSTResult
from pardp.runtime.limits import require_memory


def obst(
    key_weights: Any,
    gap_weights: Any = None,
    *,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> OBSTResult:
    """The binary search tree over n sorted keys with the fewest weighted comparisons.

    `gap_weights` are those of the n + 1 searches that fail: before, between and after the keys.

    Constraints: weights are not negative.

    Complexity: O(n^2) work, counted in roots tried, and 10 n^2 bytes. The Cordon method takes n rounds.

    >>> result = obst([1, 1, 9])
    >>> result.cost, result.root, result.left.tolist(), result.right.tolist()
    (14, 2, [-1, -1, 0], [1, -1, -1])
    """
    keys = checks.weights("key_weights", key_weights)
    n = len(keys)
    gaps = np.zeros(n + 1, np.int64) if gap_weights is None else checks.weights("gap_weights", gap_weights)
    if len(gaps) != n + 1:
        raise ValueError(f"gap_weights must have {n + 1} entries, one more than the keys, not {len(gaps)}")
    keys, gaps = (each.astype(np.result_type(keys, gaps)) for each in (keys, gaps))
    # No optimal subtree costs more than a balanced one.
    most = (float(keys.sum(dtype=float)) + float(gaps.sum(dtype=float))) * n.bit_length()
    if most >= (INT_MAX if keys.dtype.kind == "i" else np.inf):
        raise OverflowError(f"the cost could overflow {keys.dtype}: scale the weights down")
    with Run(method, workers, progress) as run:
        require_memory(n * n * (24 if method == "sequential" else 10), f"obst of {n} keys", "use oat, or fewer keys")
        run.expect(n * (n + 1) // 2)
        solve = {"sequential": sequential.knuth, "cordon": cordon.solve, "auto": auto.solve}[method]
        cost, roots = solve(run, keys, gaps)
        return OBSTResult(keys.dtype.type(cost).item(), *roots.tree(), run.stats())
