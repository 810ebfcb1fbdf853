"""A stable sort of indices that is quick on every processor, with or without a good vector sort."""

import numpy as np

from pardp._types import Array

# Fewer values than this go straight to the comparison sort.
RADIX_FROM = 1000


def stable_order(values: Array) -> Array:
    """`values.argsort(kind="stable")`: radix passes on rough keys, then a merge sort that finds little to do."""
    if len(values) <= RADIX_FROM:
        return values.argsort(kind="stable")
    least = float(values.min())
    if not 1e-290 < (width := float(values.max()) - least) < np.inf:
        return values.argsort(kind="stable")
    if len(values) <= 1 << 15:
        order = ((values - least) * (65535 / width)).astype(np.uint16).argsort(kind="stable")
    else:
        keys = ((values - least) * ((2**32 - 2) / width)).astype(np.uint32)
        order = keys.astype(np.uint16).argsort(kind="stable")
        order = order.take((keys >> 16).astype(np.uint16).take(order).argsort(kind="stable"))
    return order.take(values.take(order).argsort(kind="stable"))
