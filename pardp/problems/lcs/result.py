"""What the solver returns."""

from dataclasses import dataclass, field

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.core.sequences import Opcode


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
