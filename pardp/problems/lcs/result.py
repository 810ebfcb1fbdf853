"""What `lcs` and `lcs_of_matches` return."""

from dataclasses import dataclass, field

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.core.sequences import Opcode


@public
@dataclass(frozen=True, eq=False, repr=False)
class MatchesResult(Result):
    """A longest chain of matching pairs, as `lcs_of_matches` returns it.

    Attributes
    ----------
    length : int
        The number of pairs in the chain.
    a_indices : numpy.ndarray
        The first index of each pair, in ascending order.
    b_indices : numpy.ndarray
        The second index of each pair, in ascending order.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.lcs_of_matches([0, 1, 2], [5, 0, 1])
    >>> result.length, result.a_indices.tolist(), result.b_indices.tolist()
    (2, [1, 2], [0, 1])
    """

    length: int
    a_indices: Array = field(repr=False)
    b_indices: Array = field(repr=False)
    stats: Stats


@public
@dataclass(frozen=True, eq=False, repr=False)
class LCSResult(MatchesResult):
    """A longest common subsequence (LCS), as `lcs` returns it.

    Attributes
    ----------
    length : int
        The length of the subsequence.
    a_indices : numpy.ndarray
        The ascending indices of its items in ``a``.
    b_indices : numpy.ndarray
        The ascending indices of its items in ``b``.
    stats : Stats
        The counters of the call.
    ratio : float
        The similarity as `difflib` defines it, ``2 * length / (len(a) + len(b))``. It is 1 for two empty sequences.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.lcs("abcd", "bcde")
    >>> result.length, result.ratio
    (3, 0.75)
    """

    ratio: float
    _sizes: tuple[int, int] = field(repr=False)  # The lengths of `a` and `b`.

    def opcodes(self) -> list[Opcode]:
        """List the edits that turn ``a`` into ``b``.

        Returns
        -------
        list of tuple
            Tuples ``(tag, i1, i2, j1, j2)``, as from `difflib.SequenceMatcher.get_opcodes`. Each says that
            ``a[i1:i2]`` becomes ``b[j1:j2]``, and its tag is "equal", "replace", "delete" or "insert".

        Examples
        --------
        >>> import pardp
        >>> pardp.lcs("abcd", "bcde").opcodes()
        [('delete', 0, 1, 0, 0), ('equal', 1, 4, 0, 3), ('insert', 4, 4, 3, 4)]
        """
        opcodes: list[Opcode] = []
        a_done = b_done = 0
        # An empty run at the ends of both sequences brings out the edits after the last equal item.
        for a_start, b_start, size in [*self._equal_runs(), (*self._sizes, 0)]:
            deletes, inserts = a_done < a_start, b_done < b_start
            if deletes and inserts:
                opcodes.append(("replace", a_done, a_start, b_done, b_start))
            elif deletes or inserts:
                opcodes.append(("delete" if deletes else "insert", a_done, a_start, b_done, b_start))
            a_done, b_done = a_start + size, b_start + size
            if size:
                opcodes.append(("equal", a_start, a_done, b_start, b_done))
        return opcodes

    def _equal_runs(self) -> list[tuple[int, int, int]]:
        """Return the start in `a`, the start in `b` and the length of each run of consecutive matches."""
        i, j = self.a_indices, self.b_indices
        continues_a_run = (np.diff(i, prepend=-2) == 1) & (np.diff(j, prepend=-2) == 1)
        starts = (~continues_a_run).nonzero()[0]
        sizes = np.diff(starts, append=len(i))
        return list(zip(i[starts].tolist(), j[starts].tolist(), sizes.tolist(), strict=True))
