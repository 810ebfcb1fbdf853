"""Sums over sorted values that keep their precision, and their temporaries small."""

from collections.abc import Callable

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import groups, spread

BLOCK = 1 << 15
EPSILON = float(np.finfo(float).eps)

# The terms of some places, given those places and a function that repeats each segment's datum for its places.
Terms = Callable[[Array | slice, Callable[[Array], Array]], Array]


def segment_sums(terms: Terms, start: Array, stop: Array) -> Array:
    """The sum of `terms` over each of the ascending, non-empty segments `[start, stop)`."""
    sizes = stop - start
    owner = None
    if sizes.max() > BLOCK:
        pieces = -(-sizes // BLOCK)
        owner = arange(len(start)).repeat(pieces)
        start = start[owner] + spread(np.zeros_like(pieces), pieces) * BLOCK
        sizes = np.minimum(stop[owner] - start, BLOCK)
    sums = np.empty(len(start))
    for part in groups(sizes, BLOCK):
        first, counts = start[part], sizes[part]
        ends = counts.cumsum()
        adjoining = first[-1] + counts[-1] - first[0] == ends[-1]
        places = slice(first[0], first[0] + ends[-1]) if adjoining else spread(first, counts)
        chosen = part if owner is None else owner[part]

        def each(data: Array, chosen: Array | slice = chosen, counts: Array = counts) -> Array:
            return data[chosen].repeat(counts) if len(counts) > 1 else data[chosen]

        sums[part] = np.add.reduceat(terms(places, each), ends - counts)
    return sums if owner is None else np.bincount(owner, sums)


def prefix_sums(terms: Array) -> Array:
    """The sums of the first 0, 1, 2... terms along the last axis, each within about one rounding of the truth."""
    sums = np.empty((*terms.shape[:-1], terms.shape[-1] + 1), np.result_type(terms, float))
    sums[..., 0] = 0
    high = low = sums[..., :1]
    for start in range(0, terms.shape[-1], BLOCK):
        block = terms[..., start : start + BLOCK]
        running = np.concatenate((high, block), axis=-1).cumsum(axis=-1)
        lost = (block - (running[..., 1:] - running[..., :-1])).cumsum(axis=-1)  # what the additions rounded away
        lost += low
        np.add(running[..., 1:], lost, out=sums[..., start + 1 : start + 1 + BLOCK])
        high, low = running[..., -1:], lost[..., -1:]
    return sums
