"""Reads one longest increasing subsequence back from the ranks.

The subsequence ends with the last item of the highest rank. Before an item of rank r comes the last earlier item of
rank r - 1. That item was the top of its pile when the item of rank r was dealt, so it is the smaller of the two.
"""

import numpy as np

from pardp._types import Array, arange

# One vectorized search takes about as long as a plain loop over this many items.
ITEMS_PER_SEARCH = 60


def longest_subsequence(ranks: Array, length: int) -> Array:
    """Return the ascending indices of a longest subsequence. `length` is the highest rank."""
    if length * ITEMS_PER_SEARCH > len(ranks):
        return _by_corrections(ranks, length)
    chosen = np.empty(length, np.int64)
    index = len(ranks)
    for rank in range(length, 0, -1):
        # The first window is as long as the average distance between the items that remain to be found.
        index = chosen[rank - 1] = last_index(ranks, rank, stop=index, window=index // rank)
    return chosen


def _by_corrections(ranks: Array, length: int) -> Array:
    """For a long subsequence: start from the very last item of each rank, and correct those that come too late."""
    chosen = np.zeros(length + 1, np.int64)  # The index of the item that is chosen for each rank. Entry 0 is unused.
    np.maximum.at(chosen, ranks, arange(len(ranks)))
    too_late = (chosen[:-1] > chosen[1:]).nonzero()[0]
    index_of, rank_of = chosen.data, ranks.data  # A plain loop reads memory views faster than arrays.
    for rank in reversed(too_late.tolist()):
        # Choosing an earlier item may make that of the rank below too late as well.
        while index_of[rank] > index_of[rank + 1]:
            index = index_of[rank + 1] - 1
            while rank_of[index] != rank:
                index -= 1
            index_of[rank] = index
            rank -= 1
    return chosen[1:].copy()


def last_index(values: Array, wanted: int, stop: int, window: int) -> int:
    """Return the last index before `stop` that holds `wanted`. The search goes back in windows that double."""
    window = min(max(window, 1), np.getbufsize())  # A window of one NumPy buffer takes a few microseconds.
    while stop > 0:
        start = max(stop - window, 0)
        found = (values[start:stop] == wanted).nonzero()[0]
        if len(found):
            return start + int(found[-1])
        stop, window = start, 2 * window
    raise AssertionError(f"{wanted} is not among the values")
