"""What `obst` and `knuth_yao` return."""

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


@public
@dataclass(frozen=True, eq=False, repr=False)
class KnuthYaoResult(Result):
    """The cheapest way to split a range in two, again and again, as `knuth_yao` returns it.

    Where several splits of a segment are equally good, the smallest is taken.

    Attributes
    ----------
    cost : int or float
        The sum of the costs of all the segments that are split.
    splits : numpy.ndarray
        One row ``(start, split, stop)`` for each of the ``n - 1`` segments that are split, in preorder: a segment comes
        first, then the splits of its left part, and then those of its right part. Read backwards, the rows are merges
        in an order in which they can be made.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> pardp.knuth_yao(4, lambda j, i: i - j).splits.tolist()
    [[0, 2, 4], [0, 1, 2], [2, 3, 4]]
    """

    cost: Number
    splits: Array
    stats: Stats
