"""The automatic method of `align`: cut similar sequences at anchors, and solve only the pieces between them.

The *guide* is some good alignment, which is found quickly from the words that both sequences share. An *anchor* is a
cell of the guide that every best alignment provably passes. So the pieces between anchors can be solved separately.
The guide decides only how many anchors are found, never the answer, and ties break as they do on the whole table.

Without a good guide, the whole table is one piece. A piece is filled by rows if the gaps are affine, and is otherwise
solved as a GAP problem. Rows are so fast that the proof pays beside them only if they are long and its band is narrow.
The route needs no budget of its own: the proof visits each cell twice at most, and the pieces do not overlap.

Some modes of `align` may leave out letters at the ends of the sequences at no cost. A `Free` is a set of flags that
says which: letters of `a`, letters of `b`, or letters of both at once. `problem.start` is the `Free` for the beginning
of the alignment, and `problem.finish` is the one for its end. Both are `Free.NOTHING` in a global alignment, and
`Free.ANYTHING` in a local one.

Files:
    rows.py           fills the rows of a table with affine gaps
    row_traceback.py  runs those rows, and finds the alignment without keeping the whole table
    guide.py          finds the guide
    anchors.py        proves which of its cells are anchors
    views.py          the table as each of the proof's two passes sees it
    bounds.py         one such pass, which bounds the scores of detours from the guide
"""

from dataclasses import replace

import numpy as np

from pardp._types import Array
from pardp.applications.align.auto import row_traceback
from pardp.applications.align.auto.anchors import band_width, find_cuts
from pardp.applications.align.auto.guide import Guide, find_guide
from pardp.applications.align.scoring import AlignmentProblem
from pardp.core.rounds import Run
from pardp.core.sequences import Opcode
from pardp.core.totals import INT
from pardp.problems.gap import api as gap_problem
from pardp.problems.gap.grid import Free
from pardp.problems.gap.moves import Script

# A smaller table is solved in less time than a guide takes to find.
FEWEST_CELLS = 20_000
# For each row of a table with affine gaps, the proof and the pieces take as long as it takes to fill this many cells,
PROOF_CELLS_PER_ROW = 4000
# and this many more for each column of the proof's band.
PROOF_CELLS_PER_COLUMN = 2
# A guide would prove too few anchors unless it gets this share of the way from the score of an alignment without any
# pairs to the highest conceivable score.
LEAST_SHARE = 0.1
# Sums of floats may be off by this share, which a proof must allow for.
ROUNDING = 1e-9


def solve(run: Run, problem: AlignmentProblem) -> Script:
    n, m = len(problem.a), len(problem.b)
    a_perfect_guide_would_pay = n * m >= FEWEST_CELLS and not _rows_are_faster(problem, problem.highest_score())
    guide = find_guide(run, problem) if a_perfect_guide_would_pay else None
    if guide is None or not _is_worth_a_proof(problem, guide):
        return _solve_whole(run, problem)
    cuts = find_cuts(run, problem, guide)
    script = _solve_pieces(run, problem, guide, cuts)
    if len(cuts) > 2 or cuts.tolist() != [[0, 0], [n, m]]:
        run.route = "anchors"
    return script


def _goes_by_rows(problem: AlignmentProblem) -> bool:
    return problem.scoring.dtype == INT and problem.scoring.affine_gaps() is not None


def _solve_whole(run: Run, problem: AlignmentProblem) -> Script:
    """Solve a table, or a piece of one, without anchors."""
    return row_traceback.solve(run, problem) if _goes_by_rows(problem) else gap_problem.solve(run, problem.grid())


def _is_worth_a_proof(problem: AlignmentProblem, guide: Guide) -> bool:
    deletions, insertions = problem.gap_tables()
    without_pairs = 0.0
    if Free.A not in problem.start:
        without_pairs -= deletions[-1]
    if Free.B not in problem.start:
        without_pairs -= insertions[-1]
    gained = guide.score - without_pairs
    if gained <= LEAST_SHARE * (problem.highest_score() - without_pairs):
        return False
    return not (problem.scoring.needs_forbidden_move(-guide.score) or _rows_are_faster(problem, guide.score))


def _rows_are_faster(problem: AlignmentProblem, guide_score: float) -> bool:
    if not _goes_by_rows(problem):
        return False
    proof_cells = PROOF_CELLS_PER_ROW + PROOF_CELLS_PER_COLUMN * band_width(problem, guide_score)
    return max(len(problem.a), len(problem.b)) < proof_cells


def _solve_pieces(run: Run, problem: AlignmentProblem, guide: Guide, cuts: Array) -> Script:
    """Solve the piece between each two neighbouring `cuts`, which are as `find_cuts` returns them."""
    n, m = len(problem.a), len(problem.b)
    on_guide = guide.indices_of(cuts)
    guide_scores = np.diff(guide.scores.take(on_guide))
    guide_is_best = _guide_is_best(problem, guide, cuts)
    cost = -float(guide_scores[guide_is_best].sum())
    opcodes: list[Opcode] = []
    for piece, (top, left, bottom, right) in enumerate(np.hstack((cuts[:-1], cuts[1:])).tolist()):
        if guide_is_best[piece]:
            if opcodes and opcodes[-1][0] == "pairs":  # The piece lengthens the run of pairs before it.
                _, top, _, left, _ = opcodes.pop()
            opcodes.append(("pairs", top, bottom, left, right))
            continue
        start = _still_free(problem.start, top, left) if piece == 0 else Free.NOTHING
        finish = _still_free(problem.finish, n - bottom, m - right) if piece == len(cuts) - 2 else Free.NOTHING
        part = replace(problem, a=problem.a[top:bottom], b=problem.b[left:right], start=start, finish=finish)
        script = _solve_whole(run, part)
        cost += script.cost
        opcodes += [(tag, i1 + top, i2 + top, j1 + left, j2 + left) for tag, i1, i2, j1, j2 in script.opcodes]
    return Script(problem.scoring.dtype.type(cost).item(), opcodes)


def _guide_is_best(problem: AlignmentProblem, guide: Guide, cuts: Array) -> Array:
    """Mark the pieces that need no solving, because the guide crosses them by pairs alone and nothing can beat that.

    Any other path between the same two cells needs both a deletion and an insertion. It loses if those cost more than
    the guide falls short of the highest conceivable score.
    """
    rows, columns = cuts.T
    on_guide = guide.indices_of(cuts)
    moves, gaps = np.diff(on_guide), np.diff(guide.gaps.take(on_guide))
    has_only_pairs = (np.diff(rows) == moves) & (np.diff(columns) == moves) & (gaps == 0)
    highest_of_a, _ = problem.scoring.pairs.highest(problem.a, problem.b)
    highest = np.diff(np.append(0, highest_of_a.cumsum()).take(rows))
    shortfall = highest - np.diff(guide.scores.take(on_guide))
    two_gaps = sum(table[1:].min() for table in problem.gap_tables())
    is_best: Array = has_only_pairs & (shortfall * (1 + ROUNDING) < two_gaps)
    is_best[[0, -1]] = False  # The first and the last cut are not anchors.
    return is_best


def _still_free(free: Free, cut_from_a: int, cut_from_b: int) -> Free:
    """Return what may still be left out at an end from which so many letters of each sequence have been cut."""
    if Free.BOTH_AT_ONCE in free or not (cut_from_a or cut_from_b):
        return free
    return Free.A if cut_from_a else Free.B
