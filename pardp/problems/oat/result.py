"""What `oat` returns."""

from dataclasses import dataclass

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class OATResult(Result):
    """An optimal alphabetic tree (OAT), as `oat` returns it.

    Attributes
    ----------
    cost : int or float
        The sum of each leaf's weight times its depth.
    depths : numpy.ndarray
        The depth of each leaf, from left to right. Together they determine the tree.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.oat([9, 1, 1])
    >>> result.cost, result.depths.tolist()
    (13, [1, 2, 2])
    """

    cost: Number
    depths: Array
    stats: Stats

    def codes(self) -> list[str]:
        """List the binary code of each leaf.

        Returns
        -------
        list of str
            The path from the root to each leaf, with 0 for left and 1 for right. The codes are in sorted order, and
            none is a prefix of another.

        Examples
        --------
        >>> import pardp
        >>> pardp.oat([9, 1, 1]).codes()
        ['0', '10', '11']
        """
        codes = []
        # Each code is the previous one plus 1, padded with zeros or cut to its own length. A leading 1 keeps the zeros.
        code, length = 1, 0
        for depth in self.depths.tolist():
            code = code << (depth - length) if depth >= length else code >> (length - depth)
            codes.append(bin(code).removeprefix("0b1"))
            code, length = code + 1, depth
        return codes
