"""Patience sorting, the textbook algorithm, which `method="sequential"` runs.

The top of pile p is the least item so far that ends an increasing subsequence of length p + 1. A new item extends the
subsequence of the last top that is below it, so it belongs on the next pile.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run


def patience_sort(run: Run, items: Array | list[Any], strict: bool) -> Array:
    """Return the rank of every item."""
    piles = np.empty(len(items), np.int64)
    tops: list[Any] = []
    for indices in run.in_order(0, len(items)):
        part = slice(indices.start, indices.stop)
        batch = items[part]
        piles_before = len(tops)
        piles[part] = deal(batch if isinstance(batch, list) else batch.tolist(), tops, strict)
        run.work += count_comparisons(piles[part], piles_before)
    piles += 1
    return piles


def deal(items: Iterable[Any], tops: list[Any], strict: bool) -> list[int]:
    """Put each item on its pile, by updating `tops`. Returns the pile of each item."""
    search = bisect_left if strict else bisect_right
    piles = []
    pile_count = len(tops)
    for item in items:
        pile = search(tops, item)
        if pile < pile_count:
            tops[pile] = item
        else:
            tops.append(item)
            pile_count += 1
        piles.append(pile)
    return piles


def count_comparisons(piles: Array, piles_before: int) -> int:
    """Count the comparisons of the searches that gave `piles`. A search among c piles makes `c.bit_length()`."""
    piles_at_last_search = max(piles_before, int(piles[:-1].max(initial=-1)) + 1)
    if piles_before.bit_length() == piles_at_last_search.bit_length():
        return len(piles) * piles_before.bit_length()
    piles_at_later_searches = np.maximum(np.maximum.accumulate(piles[:-1]) + 1, piles_before)
    _, bit_lengths = np.frexp(piles_at_later_searches)
    return piles_before.bit_length() + int(bit_lengths.sum())
