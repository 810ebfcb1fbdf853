"""The state of patience sorting between two batches, which all the ways of dealing a batch share."""

from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.problems.lis.sequential import count_comparisons, deal

# The temporary arrays of a longer batch would not fit the processor's cache.
LONGEST_BATCH = 1 << 14


class Piles:
    """The first `dealt` items have their `ranks`, and form `count` piles, whose tops are `tops[:count]`."""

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
