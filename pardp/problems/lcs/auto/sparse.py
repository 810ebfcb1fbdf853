"""The route for sequences with few matches, such as two lists of distinct lines in different orders.

It lists the matches by rising row, and within a row by falling column. In that order, a chain of matches is exactly a
strictly increasing subsequence of the columns, which the automatic method of `lis` finds.
"""

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.ranges import spread
from pardp.phases.sorting import stable_order
from pardp.problems.lcs.matches import BYTES_PER_ITEM, count_matches
from pardp.problems.lis import api as lis
from pardp.runtime.limits import require_memory


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rows and the columns of a longest chain of matches."""
    matches_in_row = count_matches(a, b)
    match_count = int(matches_in_row.sum())
    require_memory(BYTES_PER_ITEM * match_count, f"lcs over {match_count:,} matching pairs", "compare shorter parts")
    # With the columns sorted by item, and last first among equal items, each row's matches are one run.
    columns_by_item = len(b) - 1 - stable_order(b[::-1])
    run_of_row = b[columns_by_item].searchsorted(a)
    match_columns = columns_by_item[spread(run_of_row, matches_in_row)]
    _, chain = lis.solve(run, match_columns)
    run.route = "sparse"
    return matches_in_row.cumsum().searchsorted(chain, "right"), match_columns[chain]
