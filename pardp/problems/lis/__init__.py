"""The longest increasing subsequence."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pardp._rounds import Run
from pardp._stats import Result, Stats
from pardp._types import Array, Method
from pardp.problems.lis import cordon, keys, sequential
from pardp.problems.lis.adaptive import FIRST_STRETCH, Dealer

# A vectorized search for one item of the witness costs as much as a plain loop over this many.
ITEMS_PER_SEARCH = 60


@dataclass(frozen=True, eq=False, repr=False)
class LISResult(Result):
    """The answer of `lis`.

    Attributes:
        length: The length of a longest increasing subsequence.
        indices: The places of one such subsequence.
        ranks: For each item, the length of the longest that ends there.
    """

    length: int
    indices: Array
    ranks: Array = field(repr=False)
    stats: Stats


def lis(
    values: Any,
    *,
    strict: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> LISResult:
    """A longest increasing subsequence; with `strict=False`, a longest that never falls.

    Constraints: `values` are numbers, datetimes, or any items with a total order. NaN has none.

    Complexity: O(n log k) work for a subsequence of length k, counted in comparisons. The Cordon
    method takes exactly k rounds of O(log n) steps.

    >>> result = lis([4, 4, 7, 1, 2, 2, 3])
    >>> result.length, result.indices.tolist(), result.ranks.tolist()
    (3, [3, 5, 6], [1, 1, 2, 1, 2, 2, 3])
    """
    with Run(method, workers, progress) as run:
        items = keys.ordered_items(values)
        try:
            ranks = find_ranks(run, items, bool(strict))
        except TypeError as error:
            raise TypeError(f"values must be comparable with each other, but {error}") from error
        indices = witness(ranks)
        return LISResult(len(indices), indices, ranks, run.stats())


def find_ranks(run: Run, items: Array | list[Any], strict: bool = True) -> Array:
    run.expect(len(items))
    if run.method == "cordon":
        run.enlist(8 * len(items))
        ranks = run.empty(len(items))
        run.cordon(cordon.rounds(run, keys.integer_keys(items), ranks, strict))
        return run.keep(ranks)
    if run.method == "auto" and len(items) > 8 * FIRST_STRETCH:
        array = keys.as_array(items) if isinstance(items, list) else items
        if array is not None:
            return Dealer(run, array, strict).solve()
    return sequential.patience(run, items, strict)


def witness(ranks: Array) -> Array:
    """From the end: the last item of each rank before the one chosen above it, which is the least such."""
    length, stop = int(ranks.max(initial=0)), len(ranks)
    if length == stop:
        return np.arange(length)
    places = []
    if length * ITEMS_PER_SEARCH > stop:
        for rank in reversed(ranks.data):
            stop -= 1
            if rank == length:
                places.append(stop)
                length -= 1
        return np.fromiter(reversed(places), np.int64, len(places))
    for rank in range(length, 0, -1):
        reach = 1024
        while not len(found := (ranks[(start := max(stop - reach, 0)) : stop] == rank).nonzero()[0]):
            stop, reach = start, min(4 * reach, 1 << 17)
        stop = start + int(found[-1])
        places.append(stop)
    return np.array(places[::-1], np.int64)
