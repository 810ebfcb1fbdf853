"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any

from pardp._types import Array, Method
from pardp.core.rounds import Run
from pardp.problems.lis import auto, cordon, keys, sequential
from pardp.problems.lis.result import LISResult
from pardp.problems.lis.traceback import longest_subsequence
from pardp.runtime.limits import require_memory

# An item's key, its rank, a place among the piles' tops, and a place in the subsequence.
BYTES_PER_ITEM = 32


def lis(
    values: Any,
    *,
    strict: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> LISResult:
    """Find a longest increasing subsequence (LIS).

    A subsequence keeps the order of the items, but may skip any of them. The result also gives the *rank* of every
    item, which is the length of the longest increasing subsequence that ends with it.

    Parameters
    ----------
    values : array_like or iterable
        Numbers, datetimes, or any other items that have a total order. An ordered categorical column is compared in
        the order of its categories. NaN, NaT and nulls have no place in an order, and are refused.
    strict : bool, default True
        Whether each item must be greater than the one before. With False, it may also be equal.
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
    LISResult
        The length and the indices of one longest subsequence, and the rank of every item.

    Raises
    ------
    TypeError
        If ``values`` is not a sequence, or its items cannot be compared with each other.
    ValueError
        If an item is NaN, NaT or missing.
    TooLargeError
        If the job needs more memory than the process may use.

    See Also
    --------
    lcs_of_matches : The longest chain of pairs that increases in both indices.

    Notes
    -----
    For n items and a longest subsequence of length k, every method does O(n log k) work, and ``stats.work`` counts
    comparisons. The Cordon method takes exactly k rounds of O(log n) steps each. The automatic method is vectorized
    for numbers and datetimes only.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 3.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.lis([4, 4, 7, 1, 2, 2, 3])
    >>> result.length, result.indices.tolist()
    (3, [3, 5, 6])
    >>> pardp.lis([4, 4, 7, 1, 2, 2, 3], strict=False).length
    4
    """
    with Run(method, workers, progress) as run:
        items = keys.ordered_items(values)
        require_memory(BYTES_PER_ITEM * len(items), f"lis of {len(items):,} values", "use fewer values")
        try:
            ranks, indices = solve(run, items, bool(strict))
        except TypeError as error:
            raise TypeError(f"values must be comparable with each other, but {error}") from error
        if run.recording is not None:
            run.recording.notes.update(keys.for_a_picture(values, items))
            cordon.record_sentinels(run.recording)
        return LISResult(len(indices), indices, ranks, run.stats())


def solve(run: Run, items: Array | list[Any], strict: bool = True) -> tuple[Array, Array]:
    """Return the rank of every item and the indices of a longest subsequence, by the run's method."""
    run.expect(len(items))
    find_ranks = {"sequential": sequential.patience_sort, "cordon": cordon.solve, "auto": auto.solve}[run.method]
    ranks = find_ranks(run, items, strict)
    # The Cordon method takes one round for each rank, which spares a pass over the ranks.
    length = run.rounds if run.route == "cordon" else int(ranks.max(initial=0))
    return ranks, longest_subsequence(ranks, length)
