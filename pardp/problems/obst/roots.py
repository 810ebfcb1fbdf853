"""The best root of every range of keys, and the tree that they describe."""

import numpy as np

from pardp._types import Array
from pardp.runtime.scheduler import Scheduler


class Roots:
    def __init__(self, scheduler: Scheduler, n: int) -> None:
        self.n, self.table = n, scheduler.empty(n * (n + 1) // 2, np.int16 if n < 2**15 else np.int32)

    def place(self, size: int) -> int:
        """Where the table's ranges of one size begin."""
        return (size - 1) * (2 * self.n + 2 - size) // 2

    def of_size(self, size: int) -> Array:
        """The smallest best root of the keys `i..i+size-1`, for each i."""
        return self.table[self.place(size) : self.place(size + 1)]

    def tree(self) -> tuple[int, Array, Array, Array]:
        """The root, and each key's left child, right child and depth."""
        n = self.n
        top, left, right, depths = [-1], [-1] * n, [-1] * n, [0] * n
        pending = [(0, n, 0, top, 0)]  # a range of keys, its depth, and the list and place that point to its root
        while pending:
            start, stop, depth, links, place = pending.pop()
            if start < stop:
                root = links[place] = self.table.item(self.place(stop - start) + start)
                depths[root] = depth
                pending += (start, root, depth + 1, left, root), (root + 1, stop, depth + 1, right, root)
        return top[0], np.array(left, np.int64), np.array(right, np.int64), np.array(depths, np.int64)
