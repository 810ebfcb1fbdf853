"""What the solver returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Number, public
from pardp.core.sequences import Opcode


@public
@dataclass(frozen=True, eq=False, repr=False)
class GapResult(Result):
    """The answer of `gap_distance`.

    Attributes:
        cost: The least cost of turning `a` into `b`.
    """

    cost: Number
    stats: Stats
    _opcodes: tuple[Opcode, ...] = field(repr=False)

    def opcodes(self) -> list[Opcode]:
        """An optimal script of `(tag, i1, i2, j1, j2)`, as in `difflib`, with one entry for each gap charged.

        `"equal"` and `"replace"` are runs of pairs, of equal and of unequal items.
        """
        return list(self._opcodes)
