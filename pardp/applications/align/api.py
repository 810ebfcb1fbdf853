"""The public functions: they check the input, run one method and build the result."""

from collections.abc import Callable
from typing import Any, Literal

from pardp._types import Array, Method, Number
from pardp.applications.align.aligner import Aligner
from pardp.applications.align.inputs import SequencePair, read_collections, read_pair
from pardp.applications.align.many.scores import find_scores
from pardp.applications.align.matrices import read_pair_scores
from pardp.applications.align.penalties import choose_gap, read_penalties
from pardp.applications.align.result import AlignResult, build_result
from pardp.core.rounds import Run

Penalty = Callable[[Any], Any]
Mode = Literal["global", "local", "semiglobal", "infix"]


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
    mode: Mode = "global",
    ignore_case: bool = True,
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
        The two sequences. In text every character is a letter. In any other sequence every item is a letter. Items
        must be hashable, and are compared by ``==``.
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
    ignore_case : bool, default True
        Whether the two cases of a letter count as one letter, if both sequences are text. The items of other sequences
        are always compared as they are.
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
        the matrix tells the cases of a letter apart although case is ignored.

    See Also
    --------
    align_scores : The scores alone, for many pairs at once.
    gap_distance : The same problem in terms of costs, which may also depend on a gap's position.

    Notes
    -----
    The work, the memory and the rounds are those of `gap_distance`: O(nm log n) work for sequences of n and m letters,
    and ``stats.work`` counts the gap costs and the pairs that are evaluated. If the penalties are affine, the automatic
    method takes O(nm) work, and counts the cells that it fills. It traces a large table back in O(m sqrt(n)) memory,
    for n <= m. For long and similar sequences, it solves little beyond the places where they differ. It proves that the
    rest is optimal by two passes over a band of the table, and ``stats.work`` counts the cells of that band too.

    With affine penalties, every method adds floats as decimal fractions, so that 0.1 + 0.2 ties with 0.3. A float with
    more digits than the largest possible total can hold is rounded to those digits while the alignment is chosen.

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
    gap = choose_gap(gap, gap_open, gap_extend)
    with Run(method, workers, progress) as run:
        sequences = read_pair(a, b, ignore_case)
        aligner = _read_options(sequences, gap, match, mismatch, matrix, mode)
        script = aligner.solve(run, sequences.a_codes, sequences.b_codes)
        if aligner.scoring.needs_forbidden_move(script.cost):
            raise aligner.no_alignment_error("a", "b")
        score = 0 - script.cost  # Unlike a negation, this never gives -0.0.
        return build_result(sequences, score, script.opcodes, run.stats())


def align_scores(
    a: Any,
    b: Any,
    *,
    all_pairs: bool = False,
    gap: Penalty | tuple[Penalty, Penalty] | list[Penalty] | None = None,
    gap_open: Number | None = None,
    gap_extend: Number | None = None,
    match: Number = 1,
    mismatch: Number = -1,
    matrix: Any = None,
    mode: Mode = "global",
    ignore_case: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Find the scores of the best alignments of many pairs of sequences.

    Each score is the one that `align` finds with the same options. With affine gaps, many pairs share each step of the
    work, so this is far faster than a loop over `align`. Use it to find the best hits, and then align only those.

    Parameters
    ----------
    a, b : iterable of sequences, or str, bytes or Bio.Seq.Seq
        Two collections of sequences, such as lists, columns of a table, or the rows of a two-dimensional NumPy array.
        The sequences may have any lengths. Those of one collection must be all text, or all sequences of hashable
        items such as words. A single text in place of a collection stands for itself in every pair.
    all_pairs : bool, default False
        Whether to align every sequence of ``a`` with every sequence of ``b``. Otherwise ``a[t]`` is aligned with
        ``b[t]``, and the collections must be equally long.
    gap : callable or pair of callables, optional
        The concave penalty for a run of gaps by its length, or one each for ``(delete, insert)``, as for `align`.
    gap_open, gap_extend : int or float, optional
        An affine penalty, in place of ``gap``: a run of gaps costs ``gap_open + gap_extend * (length - 1)``.
    match : int or float, default 1
        The score of two equal letters.
    mismatch : int or float, default -1
        The score of two different letters. It is added, so a penalty is negative. ``-inf`` forbids such pairs.
    matrix : str, Bio.Align.substitution_matrices.Array, dict or pandas.DataFrame, optional
        The score of each pair of letters, in place of ``match`` and ``mismatch``, as for `align`. It must score every
        letter that occurs anywhere in ``a`` against every letter that occurs anywhere in ``b``.
    mode : {"global", "local", "semiglobal", "infix"}, default "global"
        What is aligned, as for `align`. "infix" puts all of a sequence of ``b`` on the best part of one of ``a``.
    ignore_case : bool, default True
        Whether the two cases of a letter count as one letter, if all the sequences are text.
    method : {"auto", "cordon", "sequential"}, default "auto"
        The algorithm. "auto" chooses the fastest exact one. The other two run for one pair after another.
    workers : int, optional
        The most processes to use, the caller included. By default, a large call uses every usable core. The
        number of workers does not change the result.
    progress : bool, default False
        Whether to show a progress bar on standard error. It counts pairs.

    Returns
    -------
    numpy.ndarray
        The score of each pair, or with ``all_pairs=True`` a matrix of the shape ``(len(a), len(b))``. There a single
        text counts as one sequence. The type is int64 if all the scores and penalties are integers, and otherwise
        float64.

    Raises
    ------
    TypeError
        If a collection, a sequence, the matrix or a penalty is not of a kind listed above, or the penalty is given in
        both ways or in neither.
    ImportError
        If ``matrix`` is a name, and Biopython is not installed.
    ValueError
        If the collections cannot be paired, a penalty is negative, the matrix is unknown or lacks a letter, or every
        alignment of some pair needs a move that is forbidden. The message names the sequence, such as ``b[17]``.
    NotMongeError
        If a penalty is not concave.
    OverflowError
        If integer scores or penalties are too large to be added exactly.
    TooLargeError
        If the result, or the table of one pair, needs more memory than the process may use.

    Warns
    -----
    PardpWarning
        If the input looks mistaken, as for `align`.

    See Also
    --------
    align : The alignment itself, for one pair.

    Notes
    -----
    With affine gaps, a pair of n and m letters takes O(nm) work. Pairs of like lengths are solved side by side, in the
    narrowest type of integer that holds their scores. Any other penalty takes the work of `align` for each pair. Beyond
    the result and a code for each letter, a process needs some tens of megabytes, or what `align` needs for one pair.

    References
    ----------
    .. [1] Torbjørn Rognes, "Faster Smith-Waterman database searches with inter-sequence SIMD parallelisation",
       BMC Bioinformatics, 2011.

    Examples
    --------
    >>> import pardp
    >>> pardp.align_scores("GATTACA", ["GATCA", "TTAC", ""], gap_open=2, gap_extend=1, mode="local").tolist()
    [3, 4, 0]
    >>> words = ["kitten", "sitting", "mitten"]
    >>> (-pardp.align_scores(words, words, all_pairs=True, match=0, gap_open=1, gap_extend=1)).tolist()
    [[0, 3, 1], [3, 0, 3], [1, 3, 0]]
    """
    gap = choose_gap(gap, gap_open, gap_extend)
    with Run(method, workers, progress) as run:
        sequences = read_collections(a, b, ignore_case, all_pairs)
        aligner = _read_options(sequences, gap, match, mismatch, matrix, mode)
        a_side, b_side = sequences.sides
        crosses_sides = all_pairs or a_side.is_single or b_side.is_single
        scores = find_scores(run, sequences, aligner, crosses_sides)
    if scores.size and aligner.scoring.needs_forbidden_move(-scores.min()):
        i, j = divmod(int(scores.argmin()), scores.shape[1])
        raise aligner.no_alignment_error(a_side.name_of(i if crosses_sides else j), b_side.name_of(j))
    return scores if all_pairs else scores.flatten()


def _read_options(sequences: SequencePair, gap: Any, match: Any, mismatch: Any, matrix: Any, mode: Any) -> Aligner:
    pair_scores = read_pair_scores(sequences, match, mismatch, matrix)
    n, m = (int(side.lengths.max(initial=0)) for side in sequences.sides)
    return Aligner(mode, pair_scores, *read_penalties(gap, n, m))
