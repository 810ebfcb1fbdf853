"""The piles of patience sorting, as the automatic method of `lis` keeps them from one batch of items to the next.

Patience sorting *deals* the items in order. Each goes onto the first pile whose *top*, the item last put there, it
cannot follow in an increasing subsequence. If there is no such pile, it starts a new one. The number of an item's pile,
counted from 1, is its *rank*: the length of the longest increasing subsequence that ends with that item.

A *batch* is a run of consecutive items. `__init__.py` makes one `Piles`, and chooses how each batch is dealt onto it:
with NumPy by `settled.py` or `bumping.py`, or one item at a time by the plain loop in this file.
"""

from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.problems.lis.sequential import count_comparisons, deal

# The temporary arrays of a longer batch would not fit the processor's cache.
LONGEST_BATCH = 1 << 14


class Piles:
    """The progress of patience sorting through `items`.

    The first `dealt` items have been dealt, and their ranks are in `ranks[:dealt]`. They form `count` piles. As long as
    any item remains to be dealt, the tops of those piles are `tops[:count]`, in ascending order.
    """

    def __init__(self, run: Run, items: Array, strict: bool) -> None:
        self.run = run
        self.items = items
        self.strict = strict
        self.ranks = np.empty(len(items), np.int64)
        self.tops = np.empty(len(items) + 1, items.dtype)
        self.count = 0
        self.dealt = 0

    @property
    def remaining(self) -> int:
        return len(self.items) - self.dealt

    def next_batch(self, size: int) -> Array:
        """Return the next items to deal: at most `size`, and at most `LONGEST_BATCH`."""
        return self.items[self.dealt : self.dealt + min(size, LONGEST_BATCH)]

    def record(self, item_piles: Array) -> None:
        """Record the piles of the next items. The caller updates the tops."""
        np.add(item_piles, 1, out=self.ranks[self.dealt : self.dealt + len(item_piles)], dtype=np.int64)
        self.dealt += len(item_piles)
        self.run.advance(len(item_piles))

    def deal_in_loop(self, size: int) -> None:
        """Deal the next `size` items by the plain loop."""
        stop = min(self.dealt + size, len(self.items))
        tops = self.tops[: self.count].tolist()
        while self.dealt < stop:
            self.record(self._deal_onto(tops, self.next_batch(stop - self.dealt)))
        self.count = len(tops)
        # The tops are read only to deal further items, and the answer is in `ranks`. So after the last item the array
        # may stay out of date, which saves copying the list back.
        if self.remaining:
            self.tops[: self.count] = tops

    def _deal_onto(self, tops: list[Any], batch: Array) -> Array:
        piles_before = len(tops)
        rises = batch[1:] > batch[:-1] if self.strict else batch[1:] >= batch[:-1]
        if rises.all() and (not tops or tops[-1] < batch[0]):
            # The batch is sorted and lies above all the tops, so each of its items starts a pile.
            tops += batch.tolist()
            self.run.count(len(batch))
            return arange(piles_before, len(tops))
        item_piles = np.fromiter(deal(batch.tolist(), tops, self.strict), np.int64, len(batch))
        self.run.count(count_comparisons(item_piles, piles_before), steps=len(batch))
        return item_piles
