"""The paper's OAT algorithm (section 5.1), which `method="cordon"` runs.

Each pass finds the valleys of the working sequence, and makes all the merges that Garsia-Wachs would make inside them.
The weights of those merges are the differences of a convex LWS, which the Cordon algorithm for GLWS solves. The new
roots then move to their places, and the next pass begins. A tree of height h takes O(h log n) Cordon rounds in all.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.blockwise import PASS_WEIGHT
from pardp.phases.ranges import split
from pardp.problems.oat.forest import Forest
from pardp.problems.oat.lws import find_inner_nodes
from pardp.problems.oat.merging import merge_valleys
from pardp.problems.oat.pieces import MergeCounts, Piece, Span, cut_at_walls, reinsert_roots
from pardp.problems.oat.valleys import Valleys
from pardp.runtime.scheduler import Scheduler

# A valley's LWS table holds its total weight times up to log n + 4, which must fit int64.
TOTAL_BITS = 57
# One pass takes about as long for each item as for this many array elements.
ELEMENTS_PER_ITEM = 100


class PassReport(NamedTuple):
    lws_frontiers: list[int]  # How many states each Cordon round of the LWS finalized, over all the valleys.
    counts: MergeCounts


def rounds(run: Run, forest: Forest) -> Iterator[int]:
    """Yield the size of each frontier: those of a pass's LWS rounds, and then the nodes that its merges make."""
    while len(forest) > 1:
        first_new_node = forest.node_count
        report = merge_all_valleys(run, forest)
        if run.recording is not None:  # The LWS rounds make no node yet.
            run.recording.frontiers += [arange(0) for _ in report.lws_frontiers]
            run.recording.add(arange(first_new_node, forest.node_count))
        yield from report.lws_frontiers
        yield report.counts.merges


def merge_all_valleys(scheduler: Scheduler, forest: Forest) -> PassReport:
    """One pass of the paper's algorithm."""
    spans = cut_at_walls(scheduler, forest)
    reports = _solve_pieces(scheduler, forest, spans)
    counts = [report.counts for report in reports]
    reinsert_roots(scheduler, forest, spans, counts)
    # The valleys are independent, so their k-th LWS rounds are one round.
    frontiers = [sum(sizes) for sizes in zip_longest(*(report.lws_frontiers for report in reports), fillvalue=0)]
    return PassReport(frontiers, MergeCounts(sum(each.merges for each in counts), sum(each.roots for each in counts)))


def _solve_piece(scheduler: Scheduler, forest: Forest, span: Span) -> PassReport:
    piece = Piece(forest, span)
    valleys = Valleys(scheduler, piece)
    if len(valleys.sizes) == 0:
        piece.stays[:] = True
        return PassReport([], MergeCounts(merges=0, roots=0))
    inner = find_inner_nodes(scheduler, valleys, valleys.least_weights(scheduler, piece))
    return PassReport(inner.frontiers, merge_valleys(scheduler, piece, valleys, inner))


def _solve_pieces(scheduler: Scheduler, forest: Forest, spans: list[Span]) -> list[PassReport]:
    # A piece as long as several ordinary parts would keep the other processes waiting. So it is solved by itself, and
    # its own phases fork.
    longest_in_fork = 4 * len(forest) / len(split(len(forest), PASS_WEIGHT))
    reports = {span: _solve_piece(scheduler, forest, span) for span in spans if span.length > longest_in_fork}
    short = [span for span in spans if span not in reports]
    effort = ELEMENTS_PER_ITEM * sum(span.length for span in short)
    reports.update(zip(short, scheduler.map(_solve_piece, [(forest, span) for span in short], effort), strict=True))
    return [reports[span] for span in spans]


def solve(run: Run, weights: Array) -> Array:
    """Return the parent of each leaf and of each merged node."""
    if not total_fits(weights):
        raise OverflowError(f'weights total 2^{TOTAL_BITS} or more: scale them down, or use method="auto"')
    acquire_pool(run, len(weights))
    forest = Forest(run, weights)
    run.cordon(rounds(run, forest))
    if run.recording is not None:
        run.recording.notes["parents"] = forest.parent.copy()
    return forest.parent


def acquire_pool(run: Run, leaves: int) -> None:
    run.acquire_pool(ELEMENTS_PER_ITEM * leaves // 4)  # Much of a pass is in steps that are too light to gain.


def total_fits(weights: Array) -> bool:
    return bool(weights.sum(dtype=float) < 2**TOTAL_BITS)
