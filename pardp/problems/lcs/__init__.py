"""The longest common subsequence."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Array, Method, public
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.core.sequences import Opcode, encode
from pardp.problems import lis
from pardp.problems.lcs import auto, cordon, pairs, sequential
from pardp.problems.lis.witness import witness


@public
@dataclass(frozen=True, eq=False, repr=False)
class MatchesResult(Result):
    """The answer of `lcs_of_matches`.

    Attributes:
        length: The length of a longest common subsequence.
        a_indices: The places of one such subsequence in `a`.
        b_indices: Its places in `b`.
    """

    length: int
    a_indices: Array = field(repr=False)
    b_indices: Array = field(repr=False)
    stats: Stats


@public
@dataclass(frozen=True, eq=False, repr=False)
class LCSResult(MatchesResult):
    """The answer of `lcs`: the fields of `MatchesResult`, and the comparison as `difflib` reports it.

    Attributes:
        ratio: `2 * length / (len(a) + len(b))`; 1 for two empty sequences.
    """

    ratio: float
    _sizes: tuple[int, int] = field(repr=False)

    def opcodes(self) -> list[Opcode]:
        """Tuples `(tag, i1, i2, j1, j2)` that turn `a` into `b`, as `SequenceMatcher.get_opcodes` gives."""
        i, j = self.a_indices, self.b_indices
        starts = ((np.diff(i, prepend=-2) != 1) | (np.diff(j, prepend=-2) != 1)).nonzero()[0]
        runs = zip(i[starts].tolist(), j[starts].tolist(), np.diff(starts, append=len(i)).tolist(), strict=True)
        opcodes: list[Opcode] = []
        a_done = b_done = 0
        for a_start, b_start, size in (*runs, (*self._sizes, 0)):
            if a_done < a_start or b_done < b_start:
                tag = "insert" if a_done == a_start else "delete" if b_done == b_start else "replace"
                opcodes.append((tag, a_done, a_start, b_done, b_start))
            a_done, b_done = a_start + size, b_start + size
            if size:
                opcodes.append(("equal", a_start, a_done, b_start, b_done))
        return opcodes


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
            cordon.enlist(run, a.size)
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
        run.enlist(8 * len(i) if method == "cordon" else 0)
        i, j = pairs.by_rows(run, i, j)
        chosen = witness(lis.find_ranks(run, j), len(run.frontiers) or None)
        return MatchesResult(len(chosen), i[chosen], j[chosen], run.stats())
