"""The paper's OAT, section 5.1: rounds over the maximal 1-valleys, each valley solved as a convex LWS."""

from collections.abc import Iterator
from itertools import zip_longest

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.blockwise import PASS_WEIGHT
from pardp.phases.ranges import split
from pardp.problems.oat.forest import Forest
from pardp.problems.oat.lws import inner_weights
from pardp.problems.oat.pieces import Piece, Span, between_walls, reinsert_roots
from pardp.problems.oat.sweep import sweep
from pardp.problems.oat.valleys import Valleys
from pardp.runtime.scheduler import Scheduler

# A valley's table holds its total weight times up to log n + 4, and must fit int64.
TOTAL_BITS = 57
# Array elements that pass for each leaf, roughly.
EFFORT_PER_LEAF = 100


def rounds(scheduler: Scheduler, forest: Forest) -> Iterator[int]:
    while len(forest) > 1:
        yield from valley_round(scheduler, forest)


def valley_round(scheduler: Scheduler, forest: Forest) -> Iterator[int]:
    """Yields the frontiers of the inner LWS rounds, and then the number of merges."""
    spans = between_walls(scheduler, forest)
    # A piece as long as several parts would keep the others waiting, so it goes alone, and its own phases fork.
    longest = 4 * len(forest) / len(split(len(forest), PASS_WEIGHT))
    solved = {span: _solve_valleys(scheduler, forest, span) for span in spans if span[1] - span[0] > longest}
    short = [span for span in spans if span not in solved]
    size = EFFORT_PER_LEAF * sum(last - start for start, last in short)
    solved |= zip(short, scheduler.map(_solve_valleys, [(forest, span) for span in short], size), strict=True)
    frontiers, merges, roots = zip(*map(solved.__getitem__, spans), strict=True)
    reinsert_roots(scheduler, forest, spans, merges, roots)
    yield from map(sum, zip_longest(*frontiers, fillvalue=0))
    yield sum(merges)


def _solve_valleys(scheduler: Scheduler, forest: Forest, span: Span) -> tuple[list[int], int, int]:
    piece = Piece(forest, *span)
    valleys = Valleys(scheduler, piece)
    if len(valleys.sizes) == 0:
        piece.staying[:] = True
        return [], 0, 0
    inner, counts, frontiers = inner_weights(scheduler, valleys, valleys.least_weights(scheduler, piece))
    return frontiers, *sweep(scheduler, piece, valleys, inner, counts)


def solve(run: Run, weights: Array) -> Array:
    if not fits(weights):
        raise OverflowError(f'weights total 2^{TOTAL_BITS} or more: scale them down, or use method="auto"')
    run.acquire_pool(EFFORT_PER_LEAF * len(weights) // 4)
    forest = Forest(run, weights)
    run.cordon(rounds(run, forest))
    return forest.parent


def fits(weights: Array) -> bool:
    return bool(weights.sum(dtype=float) < 2**TOTAL_BITS)
