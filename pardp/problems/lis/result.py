"""What `lis` returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Array, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class LISResult(Result):
    """A longest increasing subsequence (LIS), as `lis` returns it.

    Attributes
    ----------
    length : int
        The length of a longest increasing subsequence.
    indices : numpy.ndarray
        The ascending indices of the items of one such subsequence.
    ranks : numpy.ndarray
        For each item, the length of the longest increasing subsequence that ends with it.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.lis([3, 1, 4, 1, 5])
    >>> result.length, result.indices.tolist(), result.ranks.tolist()
    (3, [1, 2, 4], [1, 1, 2, 1, 3])
    """

    length: int
    indices: Array
    ranks: Array = field(repr=False)
    stats: Stats
