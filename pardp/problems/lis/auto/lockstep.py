"""Patience sorting of many blocks at once, for input with few piles in play.

Every block first starts from the tops before them all. Tops only fall, so those are too high, and a
block starts again whenever the blocks before it end with lower ones. It soon forgets the difference:
once its tops are as they were at that point last time, the rest of its piles stand.
"""

from typing import Any

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.phases.ranges import short_buffers
from pardp.problems.lis.sequential import comparisons, deal
from pardp.runtime.scheduler import Scheduler

# With fewer blocks than this, a step costs more than the plain loop does.
FEWEST_ABREAST = 24
# Blocks transposed at once, within the cache.
TILE = 512
# Starting again may cost this many times the first pass.
MOST_HEALING = 1.5


class Keys:
    """Integers less `least`, in the narrowest type that holds them, as comparisons are quicker there."""

    def __init__(self, least: Any, greatest: Any) -> None:
        self.least, self.greatest, self.dtype = least, greatest, least.dtype
        if least.dtype.kind != "f" and (span := int(greatest) - int(least)) < 2**32 - 1:
            self.dtype = np.min_scalar_type(span + 1)
        self.origin = np.asarray(0 if self.dtype == least.dtype else least).astype(self.dtype)
        self.nothing = infinity(self.dtype)

    def of_items(self, items: Array) -> Array:
        keys = items.astype(self.dtype)
        keys -= self.origin  # both casts wrap around alike
        return keys

    def of_tops(self, tops: Array) -> Array:
        """`tops` are not below `least`. One above every item is as good as none."""
        keys = self.of_items(tops)
        keys[tops > self.greatest] = self.nothing
        return keys

    def values(self, keys: Array) -> Array:
        return keys if self.dtype == self.least.dtype else keys.astype(self.least.dtype) + self.least


class Blocks:
    """`items[block, stage]` is a run of items, to be dealt onto at most `room` piles."""

    def __init__(self, items: Array, keys: Keys, room: int, strict: bool) -> None:
        self.items, self.keys, self.room, self.strict = items, keys, room, strict
        count, stages, _ = items.shape
        self.piles = np.empty(items.shape, np.uint8)
        # After each stage: the tops of each block, one column a block. The last pile catches what finds no room.
        self.tops = np.empty((stages, room + 1, count), keys.dtype)
        self.greatest = np.empty((stages, count), keys.dtype)  # of each block, from each stage on

    def solve(self, scheduler: Scheduler, tops: Array) -> tuple[Array, Array]:
        """The piles of as many blocks as are proved, and the tops after them that are not above every item."""
        count, stages, _ = self.items.shape
        first = np.full((self.room + 1, 1), self.keys.nothing, self.keys.dtype)
        first[: len(tops), 0] = self.keys.of_tops(tops)
        starts = first.repeat(count, axis=1)
        count = self._first_pass(scheduler, starts)
        budget = int(MOST_HEALING * stages * count)
        while True:
            known = np.minimum.accumulate(np.concatenate((first, self.tops[-1, :, :count]), axis=1), axis=1)
            if (full := known[-1] != self.keys.nothing).any():  # lower tops would overflow all the more
                count = int(full.argmax()) - 1
            stale = self._matters(known[:, :count], starts[:, :count], self.greatest[0, :count]).nonzero()[0]
            if len(stale) == 0 or budget <= 0:
                break
            starts[:, stale] = known[:, stale]
            budget -= self._heal(scheduler, stale, starts.take(stale, axis=1))
        proved = min([count, *stale[:1]])
        after = known[:, proved]
        return self.piles[:proved].ravel(), self.keys.values(after[after != self.keys.nothing])

    def _first_pass(self, scheduler: Scheduler, tops: Array) -> int:
        """Returns how many blocks come before the first that overflows."""
        count = len(self.items)
        for stage in range(len(self.tops)):
            tops = tops[:, :count].copy()
            self.greatest[stage, :count] = self._deal(scheduler, slice(count), stage, tops).max(axis=0)
            self.tops[stage, :, :count] = tops
            full = tops[-1] != self.keys.nothing
            if full.any() and not (count := int(full.argmax())):
                return 0
        self.greatest[::-1, :count] = np.maximum.accumulate(self.greatest[::-1, :count])
        return count

    def _heal(self, scheduler: Scheduler, blocks: Array, tops: Array) -> int:
        """Deal `blocks` again from lower `tops`, each while that matters. Returns the cost, in stages of a block."""
        cost, last = 0, len(self.tops) - 1
        for stage in range(last + 1):
            self._deal(scheduler, blocks, stage, tops)
            cost += len(blocks)
            before = self.tops[stage].take(blocks, axis=1)
            self.tops[stage][:, blocks] = tops
            if stage == last:
                break
            going = self._matters(tops, before, self.greatest[stage + 1, blocks])
            # From here on the others repeat their last run, but for tops that no later item reaches.
            settled = blocks[~going]
            self.tops[last][:, settled] = np.minimum(self.tops[last][:, settled], tops[:, ~going])
            if not going.any():
                break
            blocks, tops = blocks[going], tops.compress(going, axis=1)
        return cost

    @staticmethod
    def _matters(tops: Array, before: Array, greatest: Array) -> Array:
        """For each block, whether any of its `tops` has fallen to where an item can tell."""
        return np.asarray(((tops < before) & (tops <= greatest)).any(axis=0))

    def _deal(self, scheduler: Scheduler, blocks: Array | slice, stage: int, tops: Array) -> Array:
        """Deal one stage of `blocks` onto `tops`. Returns its keys: row t holds every block's item t."""
        keys = self.keys.of_items(self.items[blocks, stage])
        columns = np.empty(keys.shape[::-1], keys.dtype)
        for start in range(0, len(keys), TILE):
            columns[:, start : start + TILE] = keys[start : start + TILE].T
        way = _abreast if len(keys) >= FEWEST_ABREAST else _one_by_one
        self.piles[blocks, stage] = way(scheduler, columns, tops, self.strict).T
        return columns


def _abreast(scheduler: Scheduler, columns: Array, tops: Array, strict: bool) -> Array:
    """An item's pile is the number of tops below it."""
    count = columns.shape[1]
    piles, below = np.empty(columns.shape, np.uint8), np.empty((len(tops) - 1, count), bool)
    flat, compared, counted = tops.reshape(-1), tops[:-1], below.view(np.uint8)
    blocks, places, row = arange(count), np.empty(count, np.intp), np.array(count)
    precedes = np.less if strict else np.less_equal
    with short_buffers():
        for items, pile in zip(columns, piles, strict=True):
            precedes(compared, items, below)
            np.add.reduce(counted, 0, np.uint8, pile)
            places[...] = pile
            places *= row
            places += blocks
            flat[places] = items
    scheduler.count(below.size * len(columns), len(columns))
    return piles


def _one_by_one(scheduler: Scheduler, columns: Array, tops: Array, strict: bool) -> Array:
    piles, room = np.empty(columns.shape, np.int64), len(tops) - 1
    for block, (items, own) in enumerate(zip(columns.T.tolist(), tops.T.tolist(), strict=True)):
        piles[:, block] = deal(items, own, strict)
        tops[:, block] = own[: room + 1]
    scheduler.count(comparisons(piles.ravel(), room + 1), piles.size)
    return piles
