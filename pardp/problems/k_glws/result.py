"""What the solver returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class KGLWSResult(Result):
    """The answer of `k_glws`.

    Attributes:
        cost: The least cost of k segments.
        path: Their k + 1 cuts, from 0 to n. Of tied paths, the one with the smallest cuts.
        costs: With `all_costs`, the least cost of 1..k segments. Otherwise None.
    """

    cost: Number
    path: Array
    costs: Array | None = field(repr=False)
    stats: Stats
