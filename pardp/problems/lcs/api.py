"""The public functions: each checks its input, runs one method and builds the result."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from pardp._types import Method
from pardp.core import checks, containers
from pardp.core.rounds import Run
from pardp.core.sequences import encode
from pardp.phases.tournament import ELEMENTS_PER_LEAF
from pardp.problems.lcs import auto, cordon, pairs, sequential
from pardp.problems.lcs.matches import BYTES_PER_ITEM
from pardp.problems.lcs.result import LCSResult, MatchesResult
from pardp.problems.lis import api as lis
from pardp.runtime.limits import require_memory


def lcs(
    a: Any,
    b: Any,
    *,
    key: Callable[[Any], Hashable] | None = None,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> LCSResult:
    """Find a longest common subsequence (LCS) of two sequences.

    A common subsequence is a list of items that appear in the same order in both sequences, with any other items
    between them. A longest one also gives the fewest deletions and insertions that turn ``a`` into ``b``.

    Parameters
    ----------
    a, b : str, bytes, array_like or iterable
        The two sequences. Their items must be hashable, and are compared by ``==``, so NaN and NaT match nothing. A
        null in a column counts as None, which matches itself, unless the column shows it as NaN or NaT.
    key : callable, optional
        If given, two items match when ``key(item)`` is equal for both, as with ``str.lower``. It is called once for
        each item. The keys must then be hashable, and the items need not be.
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
    LCSResult
        The length of the subsequence, its indices in both sequences, and the edits in the form of `difflib`. Where
        several subsequences are longest, the methods may return different ones.

    Raises
    ------
    TypeError
        If an argument is not a sequence, an item is not hashable, or one argument is text and the other bytes.
    TooLargeError
        If the job needs more memory than the process may use.

    See Also
    --------
    unified_diff : A shortest diff of two lists of lines, as text.
    lcs_of_matches : The same problem, for matching pairs that you list yourself.

    Notes
    -----
    With L pairs of equal items, the Cordon and sequential methods do O(L log n) work, and ``stats.work`` counts
    comparisons. The Cordon method takes as many rounds as the answer is long. It does not list the pairs, but it
    keeps a mark of 2 bytes for each of them, or 4 bytes beyond 65,535 items.

    The automatic method needs no such marks. It mostly computes rows of the table as bits, and then ``stats.work``
    counts their cells, of which there are O(nm) at worst.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 3.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.lcs("XYa1b2c3d", "a4b5c6dXY")
    >>> result.length, result.a_indices.tolist(), result.b_indices.tolist()
    (4, [2, 4, 6, 8], [0, 2, 4, 6])
    >>> pardp.lcs(["To", "be"], ["to", "BE"], key=str.lower).length
    2
    """
    with Run(method, workers, progress) as run:
        _require_room_for(a, b)
        if key is not None:
            checks.function("key", key, "pass one such as str.lower")
            a, b = _keys_of("a", a, key), _keys_of("b", b, key)
        if method == "cordon" and isinstance(a, np.ndarray):
            cordon.acquire_pool(run, a.size)  # Taking the pool this early lets it encode the arrays too.
        if run.recording is not None:
            run.recording.note_letters(a, b)
        a, b = encode(a, b, run)
        _require_room_for(a, b)  # An iterator shows its length only once it has been read.
        solve = {"auto": auto.solve, "cordon": cordon.solve, "sequential": sequential.hunt_szymanski}[method]
        a_indices, b_indices = solve(run, a, b)
        length, total = len(a_indices), len(a) + len(b)
        ratio = 2 * length / total if total else 1.0
        return LCSResult(length, a_indices, b_indices, run.stats(), ratio, (len(a), len(b)))


def _keys_of(name: str, sequence: Any, key: Callable[[Any], Hashable]) -> list[Hashable]:
    return [key(item) for item in containers.as_list(containers.items(name, sequence))]


def _require_room_for(a: Any, b: Any) -> None:
    items = known_length(a) + known_length(b)
    require_memory(BYTES_PER_ITEM * items, f"lcs of {items:,} items", "compare shorter parts")


def known_length(sequence: Any) -> int:
    """Return the length of a string, a list or an array, and 0 for any container that must be read to find out."""
    return len(sequence) if isinstance(sequence, Sequence) or (type(sequence) is np.ndarray and sequence.ndim) else 0


def lcs_of_matches(
    i: Any, j: Any, *, method: Method = "auto", workers: int | None = None, progress: bool = False
) -> MatchesResult:
    """Find the longest chain of given pairs that rises strictly in both indices.

    This is the longest common subsequence (LCS) of two sequences in which item ``i[t]`` of the first matches item
    ``j[t]`` of the second, for each ``t``, and nothing else matches. Use it when matching is not equality.

    Parameters
    ----------
    i, j : array_like of int
        The two indices of each matching pair. They must not be negative. The pairs may come in any order, and may
        repeat.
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
    MatchesResult
        The length of the chain, and the two indices of each of its pairs.

    Raises
    ------
    TypeError
        If an index is not an integer.
    ValueError
        If an index is negative, or ``i`` and ``j`` differ in length.
    TooLargeError
        If the job needs more memory than the process may use.

    See Also
    --------
    lcs : The same problem, for two sequences whose equal items match.

    Notes
    -----
    For L pairs, every method does O(L log n) work. ``stats.work`` counts the comparisons that follow the sort of the
    pairs. The Cordon method takes as many rounds as the chain is long.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 3.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.lcs_of_matches([2, 0, 1, 1], [3, 1, 0, 2])
    >>> result.a_indices.tolist(), result.b_indices.tolist()
    ([0, 1, 2], [1, 2, 3])
    """
    with Run(method, workers, progress) as run:
        i, j = checks.integers("i", i), checks.integers("j", j)
        if len(i) != len(j):
            raise ValueError(f"i has {len(i)} entries, but j has {len(j)}: give both indices of each pair")
        require_memory(BYTES_PER_ITEM * len(i), f"lcs over {len(i):,} matching pairs", "use fewer pairs")
        run.acquire_pool(ELEMENTS_PER_LEAF * len(i) if method == "cordon" else 0)
        i, j = pairs.in_chain_order(run, i, j)
        _, chain = lis.solve(run, j)
        if run.recording is not None:  # The LIS has recorded indices of matches. A match that is listed twice is one.
            run.recording.frontiers = [np.unique(np.c_[i[each], j[each]], axis=0) for each in run.recording.frontiers]
        return MatchesResult(len(chain), i[chain], j[chain], run.stats())
