"""A stable sort of indices that is quick on every processor, with or without a good vector sort."""

from itertools import pairwise

import numpy as np

from pardp._types import INT_MAX, Array

# Fewer values than this go straight to the comparison sort.
RADIX_FROM = 1000
# More values than this are first dealt into buckets, each of which then fits the cache.
BUCKET = 1 << 15


def stable_order(values: Array, levels: int = 3) -> Array:
    """`values.argsort(kind="stable")`: a radix sort of rough keys, then a merge sort that finds little to do."""
    if len(values) <= RADIX_FROM or levels == 0 or (values[1:] >= values[:-1]).all():
        return values.argsort(kind="stable")
    least = float(values.min())
    if not 1e-290 < (width := float(values.max()) - least) < np.inf:
        return values.argsort(kind="stable")
    if len(values) <= BUCKET:
        order = ((values - least) * (65535 / width)).astype(np.uint16).argsort(kind="stable")
        return order.take(values.take(order).argsort(kind="stable"))
    buckets = min(4 * len(values) // BUCKET, 255)
    keys = np.empty(len(values), np.uint8)
    for start in range(0, len(values), BUCKET):
        keys[start : start + BUCKET] = (values[start : start + BUCKET] - least) * (buckets / width)
    order = keys.argsort(kind="stable")
    values, starts = values.take(order), keys.take(order).searchsorted(np.arange(buckets + 1, dtype=np.uint8))
    for start, stop in pairwise([*starts.tolist(), len(values)]):
        order[start:stop] = order[start:stop].take(stable_order(values[start:stop], levels - 1))
    return order


def grouped_order(groups: Array, keys: Array) -> Array:
    """The stable order of items by group, and then by key. Both are integers, and not negative."""
    span = int(keys.max(initial=0)) + 1
    if (int(groups.max(initial=0)) + 1) * span < INT_MAX:
        packed: Array = groups * span + keys
        return packed.argsort(kind="stable")
    order = stable_order(keys)
    return order.take(stable_order(groups.take(order)))
