"""Patience sorting: each item goes on the first pile whose top it does not exceed."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run


def patience(run: Run, items: Array | list[Any], strict: bool) -> Array:
    ranks = np.empty(len(items), np.int64)
    tops: list[Any] = []
    for stretch in run.in_order(0, len(items)):
        part = items[stretch.start : stretch.stop]
        before = len(tops)
        ranks[stretch.start : stretch.stop] = piles = deal(
            part if isinstance(part, list) else part.tolist(), tops, strict
        )
        run.work += comparisons(np.array(piles), before)
    ranks += 1
    return ranks


def deal(items: Iterable[Any], tops: list[Any], strict: bool) -> list[int]:
    """The pile of each item, from 0. Updates `tops`."""
    search, piles = bisect_left if strict else bisect_right, []
    for item in items:
        pile = search(tops, item)
        try:
            tops[pile] = item
        except IndexError:
            tops.append(item)
        piles.append(pile)
    return piles


def comparisons(piles: Array, before: int) -> int:
    """The bit length of the number of piles, summed over the searches that gave `piles`."""
    after = max(before, int(piles[:-1].max(initial=-1)) + 1)
    if before.bit_length() == after.bit_length():
        return len(piles) * before.bit_length()
    counts = np.maximum(np.maximum.accumulate(piles[:-1]) + 1, before)
    return before.bit_length() + int(np.frexp(counts)[1].sum())
