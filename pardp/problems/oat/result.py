"""What the solver returns."""

from dataclasses import dataclass

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class OATResult(Result):
    """The answer of `oat`.

    Attributes:
        cost: The sum of each leaf's weight times its depth.
        depths: Each leaf's depth. In order, they determine the tree.
    """

    cost: Number
    depths: Array
    stats: Stats

    def codes(self) -> list[str]:
        """Each leaf's way down the tree, 0 for left and 1 for right: prefix-free, and in sorted order."""
        codes, code, above = [], 1, 0  # behind a leading 1, the next leaf's way as deep as the last leaf was
        for depth in self.depths.tolist():
            code = code << (depth - above) if depth >= above else code >> (above - depth)
            codes.append(bin(code)[3:])
            code, above = code + 1, depth
        return codes
