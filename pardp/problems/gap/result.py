"""What `gap_distance` returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Number, public
from pardp.core.sequences import Opcode


@public
@dataclass(frozen=True, eq=False, repr=False)
class GapResult(Result):
    """An edit distance with gap costs, as `gap_distance` returns it.

    Attributes
    ----------
    cost : int or float
        The least cost of turning ``a`` into ``b``.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> def gap(start, stop):
    ...     return 2 + (stop - start)
    >>> pardp.gap_distance("abcd", "ad", gap, gap).cost
    4
    """

    cost: Number
    stats: Stats
    _opcodes: tuple[Opcode, ...] = field(repr=False)

    def opcodes(self) -> list[Opcode]:
        """List the edits of an optimal script.

        Returns
        -------
        list of tuple
            Tuples ``(tag, i1, i2, j1, j2)``, as in `difflib`, which say that ``a[i1:i2]`` becomes ``b[j1:j2]``. There
            is one "delete" or "insert" for each gap that is charged. The tags "equal" and "replace" are runs of pairs,
            of equal and of unequal items.

        Examples
        --------
        >>> import pardp
        >>> def gap(start, stop):
        ...     return 2 + (stop - start)
        >>> pardp.gap_distance("abcd", "ad", gap, gap).opcodes()
        [('equal', 0, 1, 0, 1), ('delete', 1, 3, 1, 1), ('equal', 3, 4, 1, 2)]
        """
        return list(self._opcodes)
