"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any

from pardp._types import Array, Method
from pardp.core.rounds import Run
from pardp.problems.lis import auto, cordon, keys, sequential
from pardp.problems.lis.result import LISResult
from pardp.problems.lis.witness import witness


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
        indices = witness(ranks, len(run.frontiers) or None)
        return LISResult(len(indices), indices, ranks, run.stats())


def find_ranks(run: Run, items: Array | list[Any], strict: bool = True) -> Array:
    run.expect(len(items))
    method = {"sequential": sequential.patience, "cordon": cordon.solve, "auto": auto.solve}[run.method]
    return method(run, items, strict)
