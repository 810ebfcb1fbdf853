"""The best root of every range of keys, and the tree that follows from them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.runtime.scheduler import Scheduler


class SearchTree(NamedTuple):
    """The root, and the children and the depth of each key. A missing key is -1."""

    root: int
    left: Array
    right: Array
    depths: Array


class Roots:
    """`table` holds the smallest best root of each range, by size and then by first key."""

    def __init__(self, scheduler: Scheduler, n: int) -> None:
        self.n = n
        self.table = scheduler.empty(n * (n + 1) // 2, np.int16 if n < 2**15 else np.int32)

    def offset(self, size: int) -> int:
        """Return where the ranges of one size start in the table, after the n + (n - 1) + ... shorter ones."""
        return (size - 1) * (2 * self.n + 2 - size) // 2

    def of_size(self, size: int) -> Array:
        """Return a view of the best roots of the ranges of one size, by first key."""
        return self.table[self.offset(size) : self.offset(size + 1)]

    def tree(self) -> SearchTree:
        left, right, depths = np.zeros(self.n, np.int64), np.zeros(self.n, np.int64), np.zeros(self.n, np.int64)
        for start, root, stop, depth in self.subtrees():
            depths[root] = depth
            left[root], right[root] = self._root(start, root), self._root(root + 1, stop)
        return SearchTree(self._root(0, self.n), left, right, depths)

    def subtrees(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield the optimal subtrees in preorder: the start, the root and the stop of the keys, and the depth."""
        pending = [(0, self.n, 0)]
        while pending:
            start, stop, depth = pending.pop()
            root = self._root(start, stop)
            if root >= 0:
                yield start, root, stop, depth
                pending += [(root + 1, stop, depth + 1), (start, root, depth + 1)]

    def _root(self, start: int, stop: int) -> int:
        return int(self.table.item(self.offset(stop - start) + start)) if start < stop else -1
