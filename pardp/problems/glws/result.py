"""What the solver returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class GLWSResult(Result):
    """The answer of `glws`.

    Attributes:
        cost: `D[n]`.
        values: `D[0..n]`. An unreachable state holds infinity, or int64's maximum.
        decisions: Each state's smallest best `j`; -1 for state 0 and for unreachable states.
        path: The cuts of an optimal solution, from 0 to n.
    """

    cost: Number
    values: Array = field(repr=False)
    decisions: Array = field(repr=False)
    path: Array
    stats: Stats
