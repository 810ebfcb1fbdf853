"""What `obst` returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class OBSTResult(Result):
    """An optimal binary search tree (OBST), as `obst` returns it.

    Keys are numbered from 0, in their sorted order. Where several roots of a subtree are equally good, the smallest
    is taken.

    Attributes
    ----------
    cost : int or float
        The weighted number of comparisons: each key's weight times its depth plus 1, and each gap's weight times its
        depth.
    root : int
        The key at the root, or -1 if there are no keys.
    left : numpy.ndarray
        The left child of each key, or -1.
    right : numpy.ndarray
        The right child of each key, or -1.
    depths : numpy.ndarray
        The depth of each key. That of the root is 0.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> tree = pardp.obst([1, 1, 9])
    >>> tree.root, tree.left.tolist(), tree.right.tolist()
    (2, [-1, -1, 0], [1, -1, -1])
    """

    cost: Number
    root: int
    left: Array = field(repr=False)
    right: Array = field(repr=False)
    depths: Array
    stats: Stats
