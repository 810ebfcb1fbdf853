"""Deals a whole batch at once when each pile has settled on a range of values of its own.

That happens when the input has few distinct values, or consists of a few interleaved falling runs.

Every item takes the pile that the tops from before the batch give it. That is its true pile as long as no item rises
above the previous item of the same pile, and no new pile is started. One stable sort by pile finds the first item
that breaks this, and only the items before it are kept, so the result is exact.

It is tried after every run of the plain loop, while the piles are not too many. Batches double in length while they
succeed, so a failure wastes no more than the successes have saved. A batch takes O(log k) work an item.
"""

from typing import Literal

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import run_starts
from pardp.problems.lis.auto.piles import Piles
from pardp.runtime.scheduler import Scheduler

# Piles are numbered in 16 bits, which NumPy sorts in linear time. With many more piles, a batch seldom succeeds.
MOST_PILES = 4000
# The range of values is cut into this many buckets for each pile, so that a bucket seldom holds two tops.
BUCKETS_PER_PILE = 8


def deal(scheduler: Scheduler, piles: Piles, first_batch: int) -> None:
    """Deal batches until one fails, or no item is left. The first has `first_batch` items."""
    size = first_batch
    while piles.remaining and piles.count <= MOST_PILES:
        batch = piles.next_batch(size)
        item_piles = _deal_prefix(scheduler, batch, piles.tops[: piles.count], piles.strict)
        piles.record(item_piles)
        if len(item_piles) < len(batch):
            return
        size = 2 * len(batch)


def _deal_prefix(scheduler: Scheduler, batch: Array, tops: Array, strict: bool) -> Array:
    """Deal the longest prefix of the batch whose piles follow from `tops` alone. Returns those piles."""
    piles = _search_tops(scheduler, batch, tops, "left" if strict else "right")
    if strict and batch[0] in tops:
        # With few distinct values, every item equals the top of its pile, and then nothing changes.
        scheduler.count(len(batch))
        if np.array_equal(tops.take(piles, mode="clip"), batch):
            return piles

    order = piles.argsort(kind="stable")
    sorted_items, sorted_piles = batch.take(order), piles.take(order)
    starts_a_pile = run_starts(sorted_piles)
    rises = sorted_items[1:] > sorted_items[:-1] if strict else sorted_items[1:] >= sorted_items[:-1]
    rises &= ~starts_a_pile[1:]
    scheduler.count(len(batch), steps=2)

    stop = int(order[1:][rises].min(initial=len(batch)))
    if sorted_piles[-1] == len(tops):
        first_on_new_pile = int(order[sorted_piles.searchsorted(len(tops))])
        stop = min(stop, first_on_new_pile)
    if stop == len(batch):
        last_of_each_pile = np.append(starts_a_pile[1:], True).nonzero()[0]
        tops[sorted_piles.take(last_of_each_pile)] = sorted_items.take(last_of_each_pile)
    else:
        np.minimum.at(tops, piles[:stop], batch[:stop])
    return piles[:stop]


def _search_tops(scheduler: Scheduler, batch: Array, tops: Array, side: Literal["left", "right"]) -> Array:
    """Return `tops.searchsorted(batch, side)` in a narrow type, but faster: NumPy's search mispredicts its branches."""
    pile_type = np.min_scalar_type(len(tops))
    if batch.dtype.kind == "i":
        least, greatest = int(batch.min()), int(batch.max())
        if greatest - least < BUCKETS_PER_PILE * len(tops):
            # There are so few possible values that a table can hold the pile of each.
            scheduler.count(len(batch))
            pile_of_value = tops.searchsorted(arange(greatest - least + 1) + least, side).astype(pile_type)
            return pile_of_value.take(np.subtract(batch, least, dtype=np.int64))
    return _search_in_buckets(scheduler, batch, tops, side).astype(pile_type)


def _search_in_buckets(scheduler: Scheduler, batch: Array, tops: Array, side: Literal["left", "right"]) -> Array:
    """Skip the tops in lower buckets of values by a table, and search the few in the item's own bucket."""
    bucket_count = BUCKETS_PER_PILE * len(tops)
    low, high = float(tops[0]), float(tops[-1])
    scale = bucket_count / (high - low) if high > low else 0.0
    if not 0 < scale < np.inf:  # The range is empty, or too wide or too narrow for floats, so one bucket holds it all.
        low = high = scale = 0.0

    def bucket_of(values: Array) -> Array:
        """Rounding may put different values in the same bucket, but it never reverses their order."""
        scaled: Array = np.clip(values, np.float64(low), np.float64(high), dtype=np.float64)
        scaled -= low
        scaled *= scale
        return scaled.astype(np.intp)

    tops_in_bucket = np.bincount(bucket_of(tops), minlength=bucket_count + 2)
    piles: Array = (tops_in_bucket.cumsum() - tops_in_bucket).take(bucket_of(batch))
    # A binary search without branches: each item tries to skip 2^bit more tops, from the highest bit down.
    halvings = int(tops_in_bucket.max()).bit_length()
    precedes = np.less if side == "left" else np.less_equal
    for bit in reversed(range(halvings)):
        # An index beyond the tops reads the last top again, so an item above that top ends beyond all the piles.
        last_skipped = piles + ((1 << bit) - 1) if bit else piles
        skips = precedes(tops.take(last_skipped, mode="clip"), batch)
        piles += skips * (1 << bit) if bit else skips
    scheduler.count(len(batch) * (1 + halvings), steps=1 + halvings)
    return np.minimum(piles, len(tops), out=piles)
