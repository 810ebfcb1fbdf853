"""A stable sort of indices, several times as quick as NumPy's, which is a merge sort for wide types."""

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.phases.ranges import blocks

# Fewer values than this go straight to the comparison sort.
RADIX_FROM = 1000
# Up to this many values fit the cache, and a 16-bit key tells most of them apart.
BLOCK = 1 << 15


def stable_order(values: Array) -> Array:
    """`values.argsort(kind="stable")`: a quick sort of rough keys, then a merge sort that finds little to do."""
    if len(values) <= RADIX_FROM or (values[1:] >= values[:-1]).all():
        return values.argsort(kind="stable")
    least, greatest = values.min(), values.max()
    if not 1e-280 < (width := float(greatest) - float(least)) < np.inf:
        return values.argsort(kind="stable")

    def rough(part: Array, top: int) -> Array:
        scaled: Array = np.subtract(part, float(least), dtype=float) * (top / width)
        return scaled

    if len(values) <= BLOCK:
        order = rough(values, 65535).astype(np.uint16).argsort(kind="stable")
    else:
        # A key above each index makes one integer, and NumPy sorts plain integers with vector instructions.
        bits, order = len(values).bit_length(), np.empty(len(values), np.int64)
        top = 1 << 62 - bits
        exact = values.dtype.kind == "i" and int(greatest) - int(least) <= top
        for start, stop in blocks(0, len(values), BLOCK):
            part, packed = values[start:stop], order[start:stop]
            packed[:] = np.subtract(part, least, dtype=np.int64) if exact else rough(part, top)
            packed <<= bits
            packed |= np.arange(start, stop)
        order.sort()
        order &= (1 << bits) - 1
        if exact:
            return order
    nearly = values.take(order)
    return order if (nearly[1:] >= nearly[:-1]).all() else order.take(nearly.argsort(kind="stable"))


def grouped_order(groups: Array, keys: Array) -> Array:
    """The stable order of items by group, and then by key. Both are integers, and not negative."""
    span = int(keys.max(initial=0)) + 1
    if (int(groups.max(initial=0)) + 1) * span < INT_MAX:
        packed: Array = groups * span + keys
        return packed.argsort(kind="stable")
    order = stable_order(keys)
    return order.take(stable_order(groups.take(order)))
