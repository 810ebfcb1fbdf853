"""The paper's sparse LCS, section 3. The states are the matches, and round r finalizes those of rank r.

A match is on the cordon if no live match lies above it and to its left: if its column is within the
prefix-min of the first live columns of the rows above. So the tournament tree has one leaf for each row.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.tournament import Tournament
from pardp.problems.lcs.matches import LiveMatches, count_matches, mark_type
from pardp.runtime.limits import require_memory
from pardp.runtime.team import Team

# For each item: the sorted places, each row's first match and first mark, and the tree.
BYTES_PER_ITEM = 40


def rounds(team: Team, tree: Tournament, matches: LiveMatches) -> Iterator[int]:
    while losses := tree.replace_minima(team, matches.lose):
        matches.round += 1
        yield sum(losses)


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    total = int((counts := count_matches(a, b)).sum())
    needed = mark_type(a, b).itemsize * total + BYTES_PER_ITEM * (len(a) + len(b))
    require_memory(needed, f"lcs over {total:,} matching pairs", 'use method="auto"')
    run.expect(total)
    run.enlist(min(total, len(a) ** 2 // 1000) + 8 * len(a))
    tree = Tournament(run, len(a), ties=True)
    matches = LiveMatches(run, a, b, counts, tree.keys)
    run.cordon(rounds(run, tree, matches))
    return _witness(matches, len(a))


def _witness(matches: LiveMatches, row: int) -> tuple[Array, Array]:
    """From the end: each cordon's last corner above the one chosen after it."""
    found = np.empty((2, matches.round - 1), np.int64)
    for round_ in range(matches.round - 1, 0, -1):
        row, column = matches.last_corner(round_, row)
        found[:, round_ - 1] = row, column
    return found[0].copy(), found[1].copy()
