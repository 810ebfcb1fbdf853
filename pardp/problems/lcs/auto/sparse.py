"""For few matches: listed by rising i and falling j, a common subsequence is a strict LIS of their j."""

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.ranges import spread
from pardp.phases.sorting import stable_order
from pardp.problems.lcs.matches import count_matches
from pardp.problems.lis import auto as piles
from pardp.problems.lis.witness import witness
from pardp.runtime.limits import require_memory

# The matches, their ranks and the piles' tops, with the temporaries that list them.
BYTES_PER_MATCH = 48


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    counts = count_matches(a, b)
    total = int(counts.sum())
    require_memory(BYTES_PER_MATCH * total, f"lcs over {total:,} matching pairs", "compare shorter parts")
    places = len(b) - 1 - stable_order(b[::-1])  # by item, and last first
    j = places[spread(b[places].searchsorted(a), counts)]
    run.expect(total)
    chosen = witness(piles.solve(run, j, True))
    return counts.cumsum().searchsorted(chosen, "right"), j[chosen]
