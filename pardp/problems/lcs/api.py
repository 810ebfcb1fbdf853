"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any

import numpy as np

from pardp._types import Method
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.core.sequences import encode
from pardp.problems.lcs import auto, cordon, pairs, sequential
from pardp.problems.lcs.result import LCSResult, MatchesResult
from pardp.problems.lis import api as lis
from pardp.problems.lis.witness import witness


def lcs(a: Any, b: Any, *, method: Method = "auto", workers: int | None = None, progress: bool = False) -> LCSResult:
    """A longest common subsequence of two strings, bytes, arrays, or sequences of hashable items.

    Items are compared by `==`.

    Complexity: with L matching pairs, the Cordon and sequential methods do O(L log n) work, counted in
    comparisons. The Cordon method takes as many rounds as the answer is long. It lists no matches, but
    keeps a mark of 2 bytes for each, or 4 beyond 65,535 items, for the witness. The automatic route needs
    no such memory; where it compares rows of bits, it counts their cells.

    >>> result = lcs("XYa1b2c3d", "a4b5c6dXY")
    >>> result.length, result.opcodes()[:2]
    (4, [('delete', 0, 2, 0, 0), ('equal', 2, 3, 0, 1)])
    """
    with Run(method, workers, progress) as run:
        if method == "cordon" and isinstance(a, np.ndarray):  # the pool can encode an array's items
            cordon.acquire_pool(run, a.size)
        a, b = encode(a, b, run)
        route = {
            "auto": auto.solve,
            "cordon": cordon.solve,
            "sequential": sequential.hunt_szymanski,
        }
        i, j = route[method](run, a, b)
        total = len(a) + len(b)
        return LCSResult(len(i), i, j, run.stats(), 2 * len(i) / total if total else 1.0, (len(a), len(b)))


def lcs_of_matches(
    i: Any, j: Any, *, method: Method = "auto", workers: int | None = None, progress: bool = False
) -> MatchesResult:
    """The longest chain of the matching pairs `(i[t], j[t])` that rises strictly in both indices.

    Constraints: indices are not negative. Pairs come in any order, and may repeat.

    Complexity: O(L log n) work for L pairs, counted in comparisons after the sort, in as many Cordon
    rounds as the chain is long.

    >>> lcs_of_matches([2, 0, 1, 1], [3, 1, 0, 2]).b_indices.tolist()
    [1, 2, 3]
    """
    with Run(method, workers, progress) as run:
        i, j = checks.integers("i", i), checks.integers("j", j)
        if len(i) != len(j):
            raise ValueError(f"i has {len(i)} entries, but j has {len(j)}: give both indices of each pair")
        run.acquire_pool(8 * len(i) if method == "cordon" else 0)
        i, j = pairs.by_rows(run, i, j)
        chosen = witness(lis.find_ranks(run, j), len(run.frontiers) or None)
        return MatchesResult(len(chosen), i[chosen], j[chosen], run.stats())
