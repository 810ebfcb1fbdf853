"""The automatic route: patience sorting in stretches, each by whichever way has just been working."""

from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.rounds import Run
from pardp.problems.lis.auto import settled
from pardp.problems.lis.auto.bumping import deal_chunk
from pardp.problems.lis.auto.lockstep import Blocks, Keys
from pardp.problems.lis.keys import as_array
from pardp.problems.lis.sequential import comparisons, deal, patience

FIRST_STRETCH = 4096
LOOP_ITEMS = 1 << 14
# Lockstep compares an item with every pile in play, and needs many blocks to hide a step's fixed cost.
MOST_LOCKSTEP_PILES = 160
BLOCKS = 3000
FEWEST_BLOCKS = 150
SHORTEST_BLOCK = 400
STAGES = 7
# Bumping needs chunks this long, and about as many piles, to hide a pass's fixed cost.
FEWEST_BUMPING_PILES = 1000
LONGEST_CHUNK = 1 << 14
ITEMS_PER_PASS = 80
# In nearly sorted input, most items land on one of the last so many piles.
NEAR_PILES = 255


def solve(run: Run, items: Array | list[Any], strict: bool) -> Array:
    if len(items) > 8 * FIRST_STRETCH:
        array = as_array(items) if isinstance(items, list) else items
        if array is not None:
            return Dealer(run, array, strict).solve()
    return patience(run, items, strict)


class Dealer:
    def __init__(self, run: Run, items: Array, strict: bool) -> None:
        self.run, self.items, self.strict = run, items, strict
        self.ranks = np.empty(len(items), np.int64)
        self.tops = np.empty(len(items) + 1, items.dtype)
        self.count = 0  # piles so far
        self.done = 0
        self.apart = FIRST_STRETCH // 2  # the next chunk of items that may keep to their piles
        self.lost = 0  # by failed lockstep, in items of the plain loop

    def solve(self) -> Array:
        self.run.route = "piles"
        stretch, n = FIRST_STRETCH, len(self.items)
        while self.done < n:
            self._loop(min(self.done + stretch, n))
            began = self.done
            while self.done < n and self._keep_apart():
                pass
            while self.done < n and (self._lockstep() or self._bump()):
                pass
            # After a failure, the loop runs for longer each time, so that failures cost a bounded share.
            stretch = max(FIRST_STRETCH if self.done - began > 4 * stretch else 2 * stretch, 4 * self.count)
        return self.ranks

    def _finish(self, piles: Array, base: int = 0) -> None:
        out = self.ranks[self.done : self.done + piles.size]
        np.add(piles, base + 1, out=out, dtype=np.int64)
        self.done += piles.size
        self.run.advance(piles.size)

    def _loop(self, stop: int) -> None:
        tops = self.tops[: self.count].tolist()
        while self.done < stop:
            items, before = self.items[self.done : min(self.done + LOOP_ITEMS, stop)], len(tops)
            rising = items[1:] > items[:-1] if self.strict else items[1:] >= items[:-1]
            if rising.all() and (not tops or tops[-1] < items[0]):
                tops += items.tolist()
                piles, work = arange(before, len(tops)), len(items)
            elif before > 8 * NEAR_PILES and 2 * (items > tops[-NEAR_PILES]).sum() > len(items):
                piles, work = _deal_near_the_end(items.tolist(), tops, self.strict)
            else:
                piles = np.fromiter(deal(items.tolist(), tops, self.strict), np.int64, len(items))
                work = comparisons(piles, before)
            self.run.count(work, len(items))
            self._finish(piles)
        self.count = len(tops)
        if self.done < len(self.items):
            self.tops[: self.count] = tops

    def _keep_apart(self) -> bool:
        """Chunks double while they hold, so that a failure costs no more than was won."""
        if self.count > settled.MOST_PILES:
            return False
        items = self.items[self.done : self.done + self.apart]
        piles = settled.deal_apart(self.run, items, self.tops[: self.count], self.strict)
        self._finish(piles)
        held = len(piles) == len(items)
        self.apart = min(2 * self.apart, 2 * LOOP_ITEMS) if held else FIRST_STRETCH // 2
        return held

    def _lockstep(self) -> bool:
        recent = self.ranks[max(self.done - FIRST_STRETCH // 2, 0) : self.done]
        lowest, highest = int(recent.min()), int(recent.max())
        climbing = highest - int(recent[: len(recent) // 2 + 1].max()) > 2 + (highest - lowest) // 8
        if climbing or highest - lowest > MOST_LOCKSTEP_PILES // 2 or self.lost > len(self.items) // 16:
            return False
        # Noise around a falling line forgets its past within about piles^2 / 3 items.
        stage = max((highest - lowest + 1) ** 2, SHORTEST_BLOCK) // STAGES | 1  # odd, to spread over the cache
        length = STAGES * stage
        left = (len(self.items) - self.done) // length
        # The bet grows with what has been won.
        bet = max(8 * self.done, 0 if self.lost else len(self.items) // 4) // length
        blocks = min(left if left < 2 * BLOCKS else BLOCKS, max(bet, FEWEST_BLOCKS))
        if blocks < FEWEST_BLOCKS:
            return False
        items, tops = self.items[self.done : self.done + blocks * length], self.tops[: self.count]
        least, greatest = items.min(), items.max()
        # Only the piles from `base` to `beyond` can tell these items apart.
        base, beyond = int(tops.searchsorted(least)), int(tops.searchsorted(greatest, "right"))
        room = max(beyond, highest) - base + 2 + (highest - lowest) // 4
        if room > MOST_LOCKSTEP_PILES or greatest == infinity(items.dtype):
            return False
        lockstep = Blocks(items.reshape(blocks, STAGES, stage), Keys(least, greatest), room, self.strict)
        piles, after = lockstep.solve(self.run, tops[base : base + room])
        self.tops[base : base + len(after)] = after
        self.count = max(self.count, base + len(after))
        self._finish(piles, base)
        if not (won := 2 * len(piles) >= len(items)):
            self.lost += length * ITEMS_PER_PASS + len(items) // 8
        return won

    def _bump(self) -> bool:
        if self.count < FEWEST_BUMPING_PILES:
            return False
        items = self.items[self.done : self.done + min(self.count, LONGEST_CHUNK)]
        piles = deal_chunk(self.run, items, self.tops, self.count, self.strict, len(items) // ITEMS_PER_PASS)
        if piles is None:
            return False
        self.count = max(self.count, int(piles.max()) + 1)
        self._finish(piles)
        return True


def _deal_near_the_end(items: list[Any], tops: list[Any], strict: bool) -> tuple[Array, int]:
    """`deal`, searching the last piles alone wherever that is enough. Also returns the comparisons."""
    search, piles, count = bisect_left if strict else bisect_right, [], len(tops)
    near, appended, far = count - NEAR_PILES, 0, 0
    for item in items:
        if item > tops[-1]:
            pile = count
            appended += 1
        elif item > tops[near]:
            pile = search(tops, item, near)
        else:
            pile = search(tops, item)
            far += 1
        if pile == count:
            tops.append(item)
            count += 1
            near += 1
        else:
            tops[pile] = item
        piles.append(pile)
    searched = len(items) - appended
    work = len(items) + searched + (searched - far) * NEAR_PILES.bit_length() + far * count.bit_length()
    return np.fromiter(piles, np.int64, len(piles)), work
