"""Pairwise alignment under any concave gap penalty.

An alignment is a path through a table with a row for each letter of `a` and a column for each letter of `b`. It moves
by a *pair* of letters, which earns a score, or by a *gap*, a run of letters of one sequence that costs a penalty. With
the scores negated, this is the GAP problem of `pardp.problems.gap`. The mode says what a path may leave out at its two
ends for free.

A penalty is *affine* if it is an *extension* for each letter of the gap, plus one *surcharge*. That case needs none of
the machinery of the GAP problem, and has routes of its own.

Files:
    api.py        the public functions `align` and `align_scores`
    result.py     what `align` returns, and how that prints
    inputs.py     reads the sequences
    mistakes.py   recognizes sequences that were probably not meant as they were given
    matrices.py   reads the scores of pairs
    penalties.py  reads and checks the gap penalties
    scoring.py    turns scores and penalties into a GAP problem
    units.py      turns scores that are floats into integers
    aligner.py    aligns one pair under the checked options, by any method
    auto/         the automatic routes for one pair
    many/         the scores of many pairs
"""

from pardp.applications.align.api import align, align_scores
from pardp.applications.align.result import AlignResult

__all__ = ["AlignResult", "align", "align_scores"]
