"""One longest subsequence, read back from the ranks."""

import numpy as np

from pardp._types import Array, arange

# A vectorized search for one item of the witness costs as much as a plain loop over this many.
ITEMS_PER_SEARCH = 60


def witness(ranks: Array, length: int | None = None) -> Array:
    """From the end: the last item of each rank before the one chosen above it, which is the least such."""
    length, stop = int(ranks.max(initial=0)) if length is None else length, len(ranks)
    if length == stop:
        return arange(length)
    places = []
    if length * ITEMS_PER_SEARCH > stop:
        for rank in reversed(ranks.data):
            stop -= 1
            if rank == length:
                places.append(stop)
                length -= 1
        return np.fromiter(reversed(places), np.int64, len(places))
    for rank in range(length, 0, -1):
        reach = 1024
        while not len(found := (ranks[(start := max(stop - reach, 0)) : stop] == rank).nonzero()[0]):
            stop, reach = start, min(4 * reach, 1 << 17)
        stop = start + int(found[-1])
        places.append(stop)
    return np.array(places[::-1], np.int64)
