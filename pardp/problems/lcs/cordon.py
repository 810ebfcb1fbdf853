"""The paper's sparse LCS, section 3. The states are the matches, and round r finalizes those of rank r.

A match is on the cordon if no live match lies above it and to its left: if its column is within the
prefix-min of the first live columns of the rows above. So the tournament tree has one leaf for each row.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.tournament import Tournament
from pardp.problems.lcs.matches import LiveMatches
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import CALL_GRAIN, Scheduler

# For each item: the sorted places, each row's first match and first mark, and the tree.
BYTES_PER_ITEM = 56
# With fewer rows, a round is too short to fork, however many matches it has.
FEWEST_FORKED_ROWS = 45_000


def rounds(scheduler: Scheduler, tree: Tournament, matches: LiveMatches) -> Iterator[int]:
    while losses := tree.replace_minima(scheduler, matches.lose):
        matches.round += 1
        yield sum(losses)


def acquire_pool(run: Run, rows: int) -> None:
    run.acquire_pool(max(8 * rows, CALL_GRAIN if rows >= FEWEST_FORKED_ROWS else 0))


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    require_memory(BYTES_PER_ITEM * (len(a) + len(b)), f"lcs of {len(a):,} and {len(b):,} items", 'use method="auto"')
    acquire_pool(run, len(a))
    tree = Tournament(run, len(a), ties=True)
    matches = LiveMatches(run, a, b, tree.keys)
    run.expect(len(matches.marks))
    run.cordon(rounds(run, tree, matches))
    return _witness(matches, len(a))


def _witness(matches: LiveMatches, row: int) -> tuple[Array, Array]:
    """From the end: each cordon's last corner above the one chosen after it."""
    found = np.empty((2, matches.round - 1), np.int64)
    for round_ in range(matches.round - 1, 0, -1):
        row, column = matches.last_corner(round_, row)
        found[:, round_ - 1] = row, column
    return found[0].copy(), found[1].copy()
