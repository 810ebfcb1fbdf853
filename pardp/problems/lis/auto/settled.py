"""Patience sorting where each pile has settled on a range of values of its own, as with few distinct values or ranks.

Every item takes the pile that the tops from before its chunk give it. Tops only fall, so that is its true pile as
long as the items of each pile never rise. One stable sort by pile shows whether they do.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import run_starts
from pardp.runtime.scheduler import Scheduler

# Piles are numbered in 16 bits, which NumPy sorts in linear time. With many more, items seldom keep apart.
MOST_PILES = 4000
# Buckets of values for each pile, so that a bucket seldom holds two tops.
BUCKETS_PER_PILE = 8


def deal_apart(scheduler: Scheduler, items: Array, tops: Array, strict: bool) -> Array:
    """The piles of as many of the first `items` as keep apart. Updates `tops`, and starts no new pile."""
    piles = _search(scheduler, items, tops, strict)
    if strict and items[0] in tops and _all_tops(scheduler, items, tops, piles):
        return piles
    order = piles.argsort(kind="stable")
    values, sorted_piles = items.take(order), piles.take(order)
    first = run_starts(sorted_piles)
    bumps = (values[1:] > values[:-1] if strict else values[1:] >= values[:-1]) > first[1:]
    scheduler.count(len(items), 2)
    stop = int(order[1:][bumps].min()) if bumps.any() else len(items)
    if sorted_piles[-1] == len(tops):
        stop = min(stop, int(order[sorted_piles.searchsorted(len(tops))]))
    if stop == len(items):
        last = np.append(first[1:], True).nonzero()[0]
        tops[sorted_piles.take(last)] = values.take(last)
    else:
        np.minimum.at(tops, piles[:stop], items[:stop])
    return piles[:stop]


def _all_tops(scheduler: Scheduler, items: Array, tops: Array, piles: Array) -> bool:
    scheduler.count(len(items))
    return np.array_equal(tops.take(piles, mode="clip"), items)


def _search(scheduler: Scheduler, items: Array, tops: Array, strict: bool) -> Array:
    """`tops.searchsorted(items)` without its branches: a table of buckets, then as few halvings as those leave."""
    buckets, number = BUCKETS_PER_PILE * len(tops), np.uint8 if len(tops) < 256 else np.uint16
    if items.dtype.kind == "i" and (span := int(items.max()) - (least := int(items.min()))) < buckets:
        scheduler.count(len(items))  # each integer has a bucket of its own
        table = tops.searchsorted(arange(span + 1) + least, "left" if strict else "right").astype(number)
        return table.take(np.subtract(items, least, dtype=np.int64))
    low, high = float(tops[0]), float(tops[-1])
    scale = buckets / (high - low) if 1e-290 < high - low < np.inf else 0.0
    if not scale:
        low = high = 0.0

    def bucket(values: Array) -> Array:  # rounding never reverses the order
        scaled: Array = np.clip(values, np.float64(low), np.float64(high), dtype=np.float64)
        scaled -= low
        scaled *= scale
        return scaled.astype(np.intp)

    counts = np.bincount(bucket(tops), minlength=buckets + 2)
    piles = (counts.cumsum() - counts).take(bucket(items))
    halvings = int(counts.max()).bit_length()
    precedes = np.less if strict else np.less_equal
    for step in reversed(range(halvings)):
        # Past the last top, it is read again. An item above it thus ends beyond all the piles.
        below = precedes(tops.take(piles + ((1 << step) - 1) if step else piles, mode="clip"), items)
        piles += below * (1 << step) if step else below
    scheduler.count(len(items) * (1 + halvings), 1 + halvings)
    numbers: Array = np.minimum(piles, len(tops), out=piles).astype(number)
    return numbers
