"""The paper's OAT, section 5.1: rounds over the maximal 1-valleys, each valley solved as a convex LWS."""

from collections.abc import Iterator
from itertools import zip_longest

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.oat.forest import Forest
from pardp.problems.oat.lws import inner_weights
from pardp.problems.oat.pieces import Piece, between_summits, reinsert_roots
from pardp.problems.oat.sweep import sweep
from pardp.problems.oat.valleys import Valleys
from pardp.runtime.team import Team

# A valley's table holds its total weight times up to log n + 4, and must fit int64.
TOTAL_BITS = 57


def rounds(team: Team, forest: Forest) -> Iterator[int]:
    while len(forest) > 1:
        yield from valley_round(team, forest)


def valley_round(team: Team, forest: Forest) -> Iterator[int]:
    """Yields the frontiers of the inner LWS rounds, and then the number of merges."""
    pieces = between_summits(team, forest)
    frontiers, merges, roots = zip(
        *team.map(_solve_valleys, [(each,) for each in pieces], 8 * len(forest)), strict=True
    )
    reinsert_roots(team, forest, pieces, merges, roots)
    yield from map(sum, zip_longest(*frontiers, fillvalue=0))
    yield sum(merges)


def _solve_valleys(team: Team, piece: Piece) -> tuple[list[int], int, int]:
    valleys = Valleys(team, piece)
    inner, counts, frontiers = inner_weights(team, valleys, valleys.least_weights(team, piece))
    return frontiers, *sweep(team, piece, valleys, inner, counts)


def solve(run: Run, weights: Array) -> Array:
    if not fits(weights):
        raise OverflowError(f'weights total 2^{TOTAL_BITS} or more: scale them down, or use method="auto"')
    run.enlist(8 * len(weights))
    forest = Forest(run, weights)
    run.cordon(rounds(run, forest))
    return forest.parent


def fits(weights: Array) -> bool:
    return bool(weights.sum(dtype=float) < 2**TOTAL_BITS)
