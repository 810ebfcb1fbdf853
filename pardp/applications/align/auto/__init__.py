"""The automatic route of `align`: cut similar sequences at anchors, and solve the pieces between them.

An anchor is a cell that every best alignment provably passes. `guide` finds some good alignment from shared words,
and `anchors` proves which of its cells are anchors. The guide decides only how many there are, never the answer,
and ties break as they do on the whole table. Without a good guide, the whole table is one piece.
"""

from dataclasses import replace

import numpy as np

from pardp._types import Array
from pardp.applications.align.auto.anchors import find_anchors
from pardp.applications.align.auto.guide import Guide, find_guide
from pardp.applications.align.scoring import Problem
from pardp.core.rounds import Run
from pardp.core.sequences import Opcode
from pardp.problems.gap import api as gap_problem
from pardp.problems.gap.grid import Free, Script

# A smaller table is solved before a guide is found.
FEWEST_CELLS = 20_000
# A guide that scores less than this share of the most that either sequence could proves too little.
LEAST_SHARE = 0.1


def solve(run: Run, problem: Problem) -> Script:
    if len(problem.a) * len(problem.b) >= FEWEST_CELLS:
        best = problem.scoring.pairs.best(problem.a, problem.b)
        guide = find_guide(run, problem)
        if guide and guide.score > LEAST_SHARE * min(each.sum() for each in best):
            cuts = find_anchors(run, problem, guide, best)
            script = _between(run, problem, guide, cuts, best[0])
            if len(cuts) > 2 or cuts.tolist() != [[0, 0], [len(problem.a), len(problem.b)]]:
                run.route = "anchors"
            return script
    return gap_problem.solve(run, problem.grid())


def _between(run: Run, problem: Problem, guide: Guide, cuts: Array, best: Array) -> Script:
    """`cuts` are the anchors, after a cell that no best alignment starts before, and before one that none passes."""
    scoring, (i, j), places = problem.scoring, cuts.T, guide.places(cuts)
    # Where the guide has no gap, another way needs a deletion and an insertion, which may cost more than it lost.
    gain, most = np.diff(guide.scores.take(places)), np.diff(np.append(0, best.cumsum()).take(i))
    two_gaps = sum(table[1:].min() for table in (scoring.delete, scoring.insert))
    plain = (np.diff(i) == np.diff(places)) & (np.diff(j) == np.diff(places)) & (np.diff(guide.gaps.take(places)) == 0)
    plain &= (most - gain) * (1 + 1e-9) < two_gaps
    plain[[0, -1]] = False
    cost, opcodes = -float(gain[plain].sum()), list[Opcode]()
    n, m, last = len(problem.a), len(problem.b), len(plain) - 1
    for piece, (i1, j1, i2, j2) in enumerate(np.hstack((cuts[:-1], cuts[1:])).tolist()):
        if plain[piece]:
            stop = opcodes.pop()[1::2] if opcodes and opcodes[-1][0] == "pairs" else (i1, j1)
            opcodes.append(("pairs", stop[0], i2, stop[1], j2))
            continue
        start = _cropped(problem.start, i1, j1) if piece == 0 else Free.NOTHING
        finish = _cropped(problem.finish, n - i2, m - j2) if piece == last else Free.NOTHING
        part = replace(problem, a=problem.a[i1:i2], b=problem.b[j1:j2], start=start, finish=finish)
        price, moves = gap_problem.solve(run, part.grid())
        cost += price
        opcodes += [(tag, x1 + i1, x2 + i1, y1 + j1, y2 + j1) for tag, x1, x2, y1, y2 in moves]
    return scoring.dtype.type(cost).item(), opcodes


def _cropped(free: Free, of_a: int, of_b: int) -> Free:
    """What may still be left out at an end that has lost so many items of each sequence."""
    if Free.INNER in free or not (of_a or of_b):
        return free
    return Free.A if of_a else Free.B
