"""What the solver returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Array, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class LISResult(Result):
    """The answer of `lis`.

    Attributes:
        length: The length of a longest increasing subsequence.
        indices: The places of one such subsequence.
        ranks: For each item, the length of the longest that ends there.
    """

    length: int
    indices: Array
    ranks: Array = field(repr=False)
    stats: Stats
