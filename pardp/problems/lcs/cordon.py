"""The paper's sparse LCS, section 3. The states are the matches, and round r finalizes those of rank r.

A match is on the cordon if no live match lies above it and to its left: if its column is within the
prefix-min of the first live columns of the rows above. So the tournament tree has one leaf for each row.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.tournament import Tournament
from pardp.problems.lcs.matches import LiveMatches, Losses, count_matches, index_type
from pardp.runtime.limits import require_memory
from pardp.runtime.team import Team

# For each item: the sorted places, each row's first match, and the tree.
BYTES_PER_ITEM = 32


def rounds(team: Team, a: Array, b: Array, cordons: list[list[Losses]]) -> Iterator[int]:
    """Appends the corners of each round's cordon to `cordons`."""
    tree = Tournament(team, len(a), ties=True)
    matches = LiveMatches(team, a, b, tree.keys)
    while cordon := tree.replace_minima(team, matches.lose):
        cordons.append(cordon)
        yield sum(count for count, _, _ in cordon)


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    total = int(count_matches(a, b).sum())
    needed = 2 * index_type(a, b).itemsize * total + BYTES_PER_ITEM * (len(a) + len(b))
    require_memory(needed, f"lcs over {total:,} matching pairs", 'use method="auto"')
    run.expect(total)
    run.enlist(min(total, len(a) ** 2 // 1000) + 8 * len(a))
    cordons: list[list[Losses]] = []
    run.cordon(rounds(run, a, b, cordons))
    return _witness(cordons, len(a))


def _witness(cordons: list[list[Losses]], row: int) -> tuple[Array, Array]:
    """From the end: each cordon's last corner above the one chosen after it, which is the leftmost such."""
    pairs = []
    while cordons:
        nearest = []
        for _, rows, columns in cordons.pop():
            # Unsigned, so the rows that are not above wrap around to beyond those that are.
            place = int((rows.dtype.type(row - 1) - rows).argmin())
            nearest.append((rows.item(place), columns.item(place)))
        pairs.append(max(each for each in nearest if each[0] < row))
        row = pairs[-1][0]
    found = np.array(pairs[::-1], np.int64).reshape(-1, 2)
    return found[:, 0].copy(), found[:, 1].copy()
