"""The matching pairs. Listed by rising i and falling j, a common subsequence is a strict LIS of their j."""

from collections.abc import Callable

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.ranges import spread
from pardp.phases.sorting import stable_order
from pardp.problems.lis.witness import witness
from pardp.runtime.limits import require_memory

# The matches, their tree and their ranks, some of them twice while they are shared.
BYTES_PER_MATCH = 48


def count_matches(a: Array, b: Array) -> Array:
    """How many items of `b` match each item of `a`."""
    return np.bincount(b, minlength=int(a.max(initial=0)) + 1)[a]


def over_matches(run: Run, a: Array, b: Array, find_ranks: Callable[[Run, Array, bool], Array]) -> tuple[Array, Array]:
    counts = count_matches(a, b)
    total = int(counts.sum())
    require_memory(BYTES_PER_MATCH * total, f"lcs over {total:,} matching pairs", 'use method="auto"')
    places = len(b) - 1 - stable_order(b[::-1])  # by item, and last first
    j = places[spread(b[places].searchsorted(a), counts)]
    run.expect(total)
    chosen = witness(find_ranks(run, j, True))
    return counts.cumsum().searchsorted(chosen, "right"), j[chosen]
