"""The sweep, which solves the states of a convex cost in order, and is quick at any segment length.

Long segments are solved by Cordon rounds, and short segments by the dense bands of `bands.py`. Both finalize only what
they have proved, so the sweep can change between them at any final state.

A band has no good bound for the worst case, since it guesses the segment lengths. So the bands may spend only a small
multiple of what Cordon rounds would have spent on the same states. While that budget is spent, rounds run instead.

The sweep runs wherever speculation does not: at the start of a table, under a transform, on input that does not
converge, and for whatever a speculation leaves unfinished.
"""

from collections.abc import Iterator

from pardp._types import arange
from pardp.core.budget import Budget
from pardp.problems.glws import cordon
from pardp.problems.glws.auto import bands
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# If segments are longer than this, the cells of a band take longer than the NumPy calls of a round.
LONGEST_IN_BAND = 200


def sweep(scheduler: Scheduler, table: Table, now: int, end: int, oldest: int = 0) -> Iterator[int]:
    """Finalize the states after `now` up to `end`, and yield the last final state after each band or round.

    It reads no value before the best decision of `now`, and no decision before the state `oldest`.
    """
    budget = Budget(scheduler, work=bands.BAND_CELLS)
    finalized = 0  # by the last band
    while now < end:
        if table.segment_length(now) > LONGEST_IN_BAND or budget.is_spent():
            for frontier in cordon.convex(scheduler, table, now, end, max(table.segment_length(now), 1)):
                now += frontier
                budget.extend(*table.cordon_bound(frontier, rounds=1))
                yield now
                # Bands resume only well below their limit, so that the two ways do not alternate.
                if 2 * table.segment_length(now) <= LONGEST_IN_BAND and not budget.is_spent():
                    break
        else:
            finalized = bands.solve_next_band(scheduler, table, now, end, oldest, finalized)
            budget.extend(*table.cordon_bound(finalized, _count_segments(table, now, now + finalized)))
            now += finalized
            yield now


def _count_segments(table: Table, start: int, end: int) -> float:
    """About how many segments a path has between two final states. Each state counts as its share of its segment."""
    lengths = arange(start + 1, end + 1) - table.best[start + 1 : end + 1]
    return float((1 / lengths).sum())
