"""Pairwise alignment under any concave gap penalty.

An alignment is a path through a table with a row for each letter of `a` and a column for each letter of `b`. It moves
by a *pair* of letters, which earns a score, or by a *gap*, a run of letters of one sequence that costs a penalty. With
the scores negated, this is the GAP problem of `pardp.problems.gap`, which does the work. The mode says what a path may
leave out at its two ends for free.

Files:
    __init__.py   the public function `align`
    result.py     what it returns, and how that prints
    inputs.py     reads the two sequences
    mistakes.py   warns of sequences that were probably not meant as they were given
    matrices.py   reads the scores of pairs
    penalties.py  reads and checks the gap penalties
    scoring.py    turns scores and penalties into a GAP problem
    auto/         cuts similar sequences at cells that every best alignment passes
"""

from collections.abc import Callable
from typing import Any, Literal

from pardp._types import Method, Number
from pardp.applications.align import auto
from pardp.applications.align.inputs import SequencePair
from pardp.applications.align.matrices import read_pair_scores
from pardp.applications.align.penalties import choose_gap, read_penalties
from pardp.applications.align.result import AlignResult, build_result
from pardp.applications.align.scoring import AlignmentProblem, Scoring
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.problems.gap import api as gap_problem
from pardp.problems.gap.grid import Free

__all__ = ["AlignResult", "align"]

Penalty = Callable[[Any], Any]
FREE_AT_ENDS = {"global": Free.NOTHING, "local": Free.ANYTHING, "semiglobal": Free.A | Free.B, "infix": Free.A}


def align(
    a: Any,
    b: Any,
    *,
    gap: Penalty | tuple[Penalty, Penalty] | list[Penalty] | None = None,
    gap_open: Number | None = None,
    gap_extend: Number | None = None,
    match: Number = 1,
    mismatch: Number = -1,
    matrix: Any = None,
    mode: Literal["global", "local", "semiglobal", "infix"] = "global",
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> AlignResult:
    """Find the best-scoring alignment of two sequences under any concave gap penalty.

    The score of an alignment is the sum of the scores of its pairs of letters, less one penalty for each run of gaps.
    The penalty may be any concave function of the run's length, such as an affine or a logarithmic one. Give either
    ``gap``, or both ``gap_open`` and ``gap_extend``.

    Parameters
    ----------
    a, b : str, bytes, Bio.Seq.Seq or iterable
        The two sequences. In text every character is a letter, and case is ignored. In any other sequence every item
        is a letter. Items must be hashable, and are compared by ``==``.
    gap : callable or pair of callables, optional
        ``gap(length)`` is the penalty for one run of gaps. A pair ``(delete, insert)`` has one function for letters of
        ``a`` that are left out, and one for letters of ``b``. A penalty must not be negative. It must also be concave:
        each further letter adds no more than the one before it did, where the first letter adds ``gap(1)``. Every
        length is checked. A penalty that is infinite at every length forbids such gaps.
    gap_open, gap_extend : int or float, optional
        An affine penalty, in place of ``gap``: a run of gaps costs ``gap_open + gap_extend * (length - 1)``. Both are
        subtracted, so neither may be negative, and ``gap_extend`` must not exceed ``gap_open``.
    match : int or float, default 1
        The score of two equal letters.
    mismatch : int or float, default -1
        The score of two different letters. It is added, so a penalty is negative. ``-inf`` forbids such pairs.
    matrix : str, Bio.Align.substitution_matrices.Array, dict or pandas.DataFrame, optional
        The score of each pair of letters, in place of ``match`` and ``mismatch``. A string names one of Biopython's
        matrices, such as "BLOSUM62", and needs Biopython. A dict may have pairs as its keys, or be a dict of dicts. It
        may hold just one of ``[x, y]`` and ``[y, x]``. A score of ``-inf`` forbids a pair.
    mode : {"global", "local", "semiglobal", "infix"}, default "global"
        What is aligned. "global" aligns all of both sequences, and "local" the best pair of parts. "semiglobal" lets
        either sequence overhang at each end, as overlapping reads do. "infix" puts all of ``b`` on the best part of
        ``a``, as a read on a genome.
    method : {"auto", "cordon", "sequential"}, default "auto"
        The algorithm. "auto" chooses the fastest exact one for the input, "cordon" is the paper's parallel
        algorithm, and "sequential" is the textbook algorithm in plain Python.
    workers : int, optional
        The most processes to use, the caller included. By default, a large call uses every usable core. The
        number of workers changes neither the result nor the counters.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    AlignResult
        The score and the alignment. It prints in a readable form.

    Raises
    ------
    TypeError
        If a sequence, the matrix or a penalty is not of a kind listed above, or the penalty is given in both
        ways or in neither.
    ImportError
        If ``matrix`` is a name, and Biopython is not installed.
    ValueError
        If a penalty is negative, the matrix is unknown or lacks a letter, or every alignment needs a move that is
        forbidden.
    NotMongeError
        If a penalty is not concave.
    OverflowError
        If integer scores or penalties are too large to be added exactly.
    TooLargeError
        If the table needs more memory than the process may use.

    Warns
    -----
    PardpWarning
        If the input looks mistaken: a sequence still has a header, line breaks or gap characters, one sequence is
        text and the other a list of longer strings, a mismatch earns as much as a match or a match is a penalty, or
        the matrix tells the cases of a letter apart.

    See Also
    --------
    gap_distance : The same problem in terms of costs, which may also depend on a gap's position.

    Notes
    -----
    The work, the memory and the rounds are those of `gap_distance`: O(nm log n) work for sequences of n and m letters,
    and ``stats.work`` counts the gap costs and the pairs that are evaluated. For similar sequences, the automatic
    method solves little beyond the places where they differ. It proves that the rest is optimal by two passes over a
    band of the table, and ``stats.work`` counts the cells of that band too.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 5.2.

    Examples
    --------
    >>> import math
    >>> import pardp
    >>> result = pardp.align("ACGTTTTTTCA", "ACGCA", match=2, mismatch=-2, gap=lambda length: 2 + math.log(length))
    >>> round(result.score, 3), result.aligned[1], result.cigar
    (6.208, 'ACG------CA', '3M6D2M')
    >>> pardp.align("TTTTGACGTCTTT", "GACGTC", gap_open=5, gap_extend=1, mode="infix").a_range
    (4, 10)
    """
    checks.choice("mode", mode, *FREE_AT_ENDS)
    gap = choose_gap(gap, gap_open, gap_extend)
    with Run(method, workers, progress) as run:
        sequences = SequencePair(a, b)
        pair_scores = read_pair_scores(sequences, match, mismatch, matrix)
        delete, insert = read_penalties(gap, len(sequences.a), len(sequences.b))
        scoring = Scoring(pair_scores, delete, insert)
        free = FREE_AT_ENDS[mode]
        problem = AlignmentProblem(sequences.a_codes, sequences.b_codes, scoring, start=free, finish=free)
        script = auto.solve(run, problem) if method == "auto" else gap_problem.solve(run, problem.grid())
        if scoring.needs_forbidden_move(script.cost):
            raise ValueError(
                f"there is no {mode} alignment: each one needs a gap or a pair that an infinite cost forbids."
                ' Make that cost finite, or use mode="local"'
            )
        score = 0 - script.cost  # Unlike a negation, this never gives -0.0.
        return build_result(sequences, score, script.opcodes, run.stats())
