"""What the solver returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class OBSTResult(Result):
    """The answer of `obst`.

    Attributes:
        cost: The weighted comparisons: a key's depth + 1, and a gap's depth.
        root: The key at the root, the smallest of any that tie; -1 without keys.
        left: Each key's left child, or -1.
        right: Each key's right child, or -1.
        depths: Each key's depth, the root's being 0.
    """

    cost: Number
    root: int
    left: Array = field(repr=False)
    right: Array = field(repr=False)
    depths: Array
    stats: Stats
