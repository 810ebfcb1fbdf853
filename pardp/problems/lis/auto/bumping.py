"""Deals a whole batch at once when its items spread thinly over many piles, as those of a random permutation do.

Every item first takes the pile that it would take if it were the only item of the batch. That is a lower bound, since
tops only fall. An item that shares its pile with a smaller, earlier item of the batch could follow that item, so it is
*bumped* to the next pile. Bumping repeats until no item shares a pile with a smaller, earlier one. Each bump is
forced, and at the end no item's rank can be raised, so the piles are those of the plain loop.

It runs once there are many piles. A batch has about one item for each pile, so few items collide. If they keep
colliding, the batch exceeds its budget and is left to the plain loop.
"""

import numpy as np

from pardp._types import Array
from pardp.core.budget import Budget
from pardp.phases.sorting import stable_order
from pardp.problems.lis.auto.piles import Piles
from pardp.runtime.scheduler import Scheduler

# With fewer piles, a batch is too short to pay for the NumPy calls of its passes.
FEWEST_PILES = 1000


def deal(scheduler: Scheduler, piles: Piles) -> None:
    """Deal batches until one fails, or no item is left."""
    while piles.remaining and piles.count >= FEWEST_PILES:
        batch = piles.next_batch(piles.count)
        item_piles = _find_piles(scheduler, batch, piles.tops[: piles.count], piles.strict)
        if item_piles is None:
            return
        # A pile's new top is its least item. The assignment gives a new pile some top, and raises no old top.
        piles.tops[item_piles] = batch
        np.minimum.at(piles.tops, item_piles, batch)
        piles.count = max(piles.count, int(item_piles.max()) + 1)
        piles.record(item_piles)


def _find_piles(scheduler: Scheduler, batch: Array, tops: Array, strict: bool) -> Array | None:
    """Return the pile of each item, or None if that takes much more work than the plain loop would."""
    size = len(batch)
    # The arrays below are in order of value, and `times` holds each item's index in the batch. In a strict
    # subsequence an equal, earlier item must not count as smaller, so equal items are put last first.
    times = size - 1 - stable_order(batch[::-1]) if strict else stable_order(batch)
    piles = tops.searchsorted(batch.take(times), "left" if strict else "right")
    scheduler.count(size * (len(tops).bit_length() + size.bit_length()), steps=2)
    budget = Budget(scheduler, work=size * len(tops).bit_length())

    keys = times - piles * size
    bumped = _follow_a_smaller_item(keys).nonzero()[0]
    has_newcomer = np.zeros(len(tops) + size + 1, bool)  # For each pile: whether an item was just bumped onto it.
    while len(bumped):
        if budget.is_spent():
            return None
        new_piles = piles.take(bumped) + 1
        piles[bumped] = new_piles
        keys[bumped] -= size
        # Only the piles that gained an item need to be checked again.
        has_newcomer[new_piles] = True
        checked = has_newcomer.take(piles).nonzero()[0]
        has_newcomer[new_piles] = False
        checked = checked.take(piles.take(checked).argsort(kind="stable"))
        bumped = checked[_follow_a_smaller_item(keys.take(checked))]
        # The four steps are the bump, the selection, the sort and the running minimum.
        scheduler.count(len(checked) * len(checked).bit_length(), steps=4)

    piles_in_batch_order = np.empty(size, np.int64)
    piles_in_batch_order[times] = piles
    return piles_in_batch_order


def _follow_a_smaller_item(keys: Array) -> Array:
    """Mark the items that share their pile with a smaller, earlier one.

    The items are in order of pile and then of value, and a key is `time - pile * size`. Each pile's keys lie below
    those of all the piles before it, so the running minimum is the earliest time on the current pile so far.
    """
    earliest: Array = np.fmin.accumulate(keys)  # On integers, `fmin` is `minimum` with a faster loop.
    return earliest < keys
