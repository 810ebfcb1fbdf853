"""Pairwise alignment under general gap penalties."""

from collections.abc import Callable
from typing import Any, Literal

from pardp._types import Method, Number
from pardp.applications.align import auto
from pardp.applications.align.inputs import Sequences, pair_scores, penalties
from pardp.applications.align.result import AlignResult, result_of
from pardp.applications.align.scoring import Problem, Scoring
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.problems.gap import api as gap_problem
from pardp.problems.gap.grid import Free

__all__ = ["AlignResult", "align"]

Penalty = Callable[[Any], Any]
MODES = {"global": Free.NOTHING, "local": Free.ANYTHING, "semiglobal": Free.A | Free.B, "infix": Free.A}


def align(
    a: Any,
    b: Any,
    *,
    gap: Penalty | tuple[Penalty, Penalty],
    match: Number = 1,
    mismatch: Number = -1,
    matrix: Any = None,
    mode: Literal["global", "local", "semiglobal", "infix"] = "global",
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> AlignResult:
    """The best-scoring alignment of two strings, bytes, Biopython sequences, or sequences of hashable items.

    `gap(length)` is the penalty for one run of gaps. `gap=(delete, insert)` has one for letters of `a` left out,
    and one for letters of `b`. `matrix` scores two letters in place of `match` and `mismatch`: a Biopython matrix,
    a dict of pairs, a dict of dicts or a DataFrame. The case of letters is ignored, but not that of items.

    `mode="local"` takes the best pair of parts. `"semiglobal"` lets either sequence overhang at each end, as
    overlapping reads do. `"infix"` puts all of `b` on the best part of `a`, as a read on a genome.

    Constraints: a penalty is not negative, and is concave in the length when an empty run counts as 0, as affine
    and logarithmic penalties are. Every length is checked. One that is always infinite, or a score of `-inf`,
    forbids that move.

    Complexity: that of `gap_distance`. For similar sequences, the automatic route solves little beyond the
    places where they differ, after a pass over a band as wide as those differences cost.

    >>> import numpy as np
    >>> result = align("ACGTTTTTTCA", "ACGCA", match=2, mismatch=-2, gap=lambda length: 2 + np.log(length))
    >>> round(result.score, 3), result.aligned[1], result.cigar
    (6.208, 'ACG------CA', '3M6D2M')
    >>> align("TTTTGACGTCTTT", "GACGTC", gap=lambda length: 4 + length, mode="infix").a_range
    (4, 10)
    """
    checks.choice("mode", mode, *MODES)
    with Run(method, workers, progress) as run:
        sequences = Sequences(a, b)
        sizes = len(sequences.a), len(sequences.b)
        scoring = Scoring(pair_scores(sequences, match, mismatch, matrix), *penalties(gap, *sizes))
        problem = Problem(*sequences.codes, scoring, MODES[mode], MODES[mode])
        cost, opcodes = auto.solve(run, problem) if method == "auto" else gap_problem.solve(run, problem.grid())
        if 2 * cost > scoring.forbidden:
            raise ValueError(
                f"there is no {mode} alignment: each one needs a gap or a pair that an infinite cost forbids."
                ' Make that cost finite, or use mode="local"'
            )
        return result_of(sequences, 0 - cost, opcodes, run.stats())
