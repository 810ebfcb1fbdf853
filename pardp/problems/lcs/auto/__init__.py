"""The automatic method of `lcs`: drop the items that cannot matter, and then solve what is left in the cheapest way.

An item that only one sequence holds can never match, and some longest common subsequence includes the items with which
both sequences start or end. So dropping them is exact. The rest is tried in a band around the diagonal, which widens
until it provably holds an optimal solution. The band gives way to a list of the matches if that is cheaper, or to the
whole table if it grows too wide.

An *edit* is an item that a solution leaves out of either sequence. If the lengths are n <= m, every solution has at
least m - n edits, and the band's *slack* is how many more it allows. The band holds every solution with at most that
many edits in all. So if its best solution is within that limit, no solution outside it can be better.

This route needs no budget, since its own bound is guaranteed. The band at least doubles its slack each time, so all
the attempts together fill O(nm) cells, and the matches are listed only if there are O(n + m) of them.

Files:
    bits.py    rows of the table as the bits of Python integers, in a band or in full, and their traceback
    masks.py   the bit masks of the columns that match each item
    tiles.py   fills the whole table on many cores
    sparse.py  lists the matches, and finds a longest increasing subsequence of their columns
"""

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.lcs.auto import bits, sparse
from pardp.problems.lcs.matches import count_matches

# One listed match takes about as long as this many cells of a bit row.
CELLS_PER_MATCH = 1500
# The fixed cost of a bit row, in cells.
CELLS_PER_ROW = 6000
# The slack of the first band. A narrower band would hardly be cheaper, because of that fixed cost.
FIRST_SLACK = 600
# The matches are all held at once, so they are listed only if there are at most this many for each item.
MATCHES_PER_ITEM = 8
# A smaller table is filled before the pool could help.
FEWEST_TILED_CELLS = 10**8
# After a band fails, its slack is widened by this factor more than the failure predicts to be needed.
WIDENING_MARGIN = 1.3
# One failure multiplies the slack by at most this factor, because a failure in the first rows predicts little.
MOST_WIDENING = 16


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rows and the columns of a longest chain of matches."""
    a_kept, b_kept = count_matches(a, b).nonzero()[0], count_matches(b, a).nonzero()[0]
    a, b = a[a_kept], b[b_kept]
    prefix = _common_prefix(a, b)
    suffix = _common_prefix(a[prefix:][::-1], b[prefix:][::-1])
    run.count(2 * min(len(a), len(b)))
    a, b = a[prefix : len(a) - suffix], b[prefix : len(b) - suffix]
    if len(a) == 0 or len(b) == 0:
        run.route = "common ends"
        rows = columns = np.zeros(0, np.int64)
    elif len(a) <= len(b):
        rows, columns = _solve_middle(run, a, b)
    else:
        columns, rows = _solve_middle(run, b, a)
    return _original_indices(a_kept, prefix, rows, suffix), _original_indices(b_kept, prefix, columns, suffix)


def _common_prefix(a: Array, b: Array) -> int:
    differs = a[: len(b)] != b[: len(a)]
    return int(differs.argmax()) if differs.any() else len(differs)


def _original_indices(kept: Array, prefix: int, middle: Array, suffix: int) -> Array:
    return np.concatenate((kept[:prefix], kept[prefix + middle], kept[len(kept) - suffix :]))


def _solve_middle(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    """Solve two sequences with no common ends, of which `a` is the shorter."""
    n, m = len(a), len(b)
    match_count = int(count_matches(a, b).sum())
    matches_fit = match_count <= MATCHES_PER_ITEM * (n + m)
    table = bits.BitTable(run, a, b)
    slack = FIRST_SLACK  # Every solution has m - n edits at least, and the band allows this many more.
    while True:
        edits = min(m - n + slack, n + m)
        band_cells = n * (min(edits, m) + CELLS_PER_ROW)
        if matches_fit and match_count * CELLS_PER_MATCH < band_cells:
            return sparse.solve(run, a, b)
        run.route = "bit band"
        run.advance(0)
        # A band over half of the columns saves little and may still fail, while the whole table can use many cores.
        if n * m >= FEWEST_TILED_CELLS and 2 * edits >= m:
            table.fill_whole()
            return table.trace_back()
        attempt = table.fill_band(edits)
        if attempt.succeeded:
            return table.trace_back()
        # The slack lasted for `rows_filled` of the n rows. If the edits are spread evenly, all the rows need
        # `n / rows_filled` times as much.
        widening = WIDENING_MARGIN * n / attempt.rows_filled
        slack = int(slack * min(max(widening, 2), MOST_WIDENING))
