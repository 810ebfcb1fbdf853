"""The paper's sparse LCS. With the matches by rising i and falling j, it is the strict LIS of their j."""

import numpy as np

from pardp._rounds import Run
from pardp._types import Array
from pardp.phases.ranges import spread
from pardp.phases.sorting import stable_order
from pardp.problems import lis
from pardp.runtime.limits import require_memory

# The matches, their tree and their ranks, some of them twice while they are shared.
BYTES_PER_MATCH = 48


def count_matches(a: Array, b: Array) -> Array:
    """How many items of `b` match each item of `a`."""
    return np.bincount(b, minlength=int(a.max(initial=0)) + 1)[a]


def over_matches(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    counts = count_matches(a, b)
    total = int(counts.sum())
    require_memory(BYTES_PER_MATCH * total, f"lcs over {total:,} matching pairs", 'use method="auto"')
    places = len(b) - 1 - stable_order(b[::-1])  # by item, and last first
    j = places[spread(b[places].searchsorted(a), counts)]
    chosen = lis.witness(lis.find_ranks(run, j))
    return counts.cumsum().searchsorted(chosen, "right"), j[chosen]
