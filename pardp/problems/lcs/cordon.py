"""The paper's sparse LCS algorithm (section 3), which `method="cordon"` runs.

The states are the matches. A tentative match has a sentinel if another tentative match lies above it and to its left,
because that match could raise its rank. So a match is on the frontier exactly if its column is at most the first
tentative column of every row above it. The frontier of round r holds the matches of rank r.

A tournament tree has one leaf for each row, whose key is the row's first tentative column. The rows that have matches
on the frontier are the prefix minima of those keys.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.tournament import ELEMENTS_PER_LEAF, Tournament
from pardp.problems.lcs.matches import TentativeMatches
from pardp.runtime.scheduler import CALL_GRAIN, Scheduler

# With fewer rows, a round is too short to fork, however many matches it has.
FEWEST_FORKED_ROWS = 45_000


def rounds(scheduler: Scheduler, first_columns: Tournament, matches: TentativeMatches) -> Iterator[int]:
    """Finalize the matches of one rank in each round, and yield their number."""
    while True:
        # The frontier lies in the rows that are prefix minima. The tree hands those rows over in parts.
        part_sizes = first_columns.replace_prefix_minima(scheduler, matches.finalize)
        if not part_sizes:
            return
        matches.rank += 1
        yield sum(part_sizes)


def acquire_pool(run: Run, rows: int) -> None:
    """Take the pool if the rounds are long enough to fork. A row can have many matches, so that needs few rows."""
    run.acquire_pool(max(ELEMENTS_PER_LEAF * rows, CALL_GRAIN if rows >= FEWEST_FORKED_ROWS else 0))


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rows and the columns of a longest chain of matches."""
    acquire_pool(run, len(a))
    first_columns = Tournament(run, len(a), ties=True)
    matches = TentativeMatches(run, a, b, first_columns.keys)
    run.expect(len(matches.marks))
    run.cordon(rounds(run, first_columns, matches))
    if run.recording is not None:
        run.recording.add_by_round(*matches.list_all())
    return _trace_back(matches, len(a))


def _trace_back(matches: TentativeMatches, row_count: int) -> tuple[Array, Array]:
    """From the highest rank down, take the leftmost match of each rank above the match that was taken last."""
    length = matches.rank - 1
    rows, columns = np.empty(length, np.int64), np.empty(length, np.int64)
    row = row_count
    for rank in range(length, 0, -1):
        row, column = matches.leftmost_of_rank(rank, row_stop=row)
        rows[rank - 1], columns[rank - 1] = row, column
    return rows, columns
