"""Hunt and Szymanski's algorithm, which `method="sequential"` runs.

It visits the matches row by row, and within a row from right to left. In that order, a chain of matches is a strictly
increasing subsequence of their columns, which patience sorting finds. The matches are never all held at once.
"""

from bisect import bisect_left
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run


def hunt_szymanski(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rows and the columns of a longest chain of matches."""
    columns_of = _columns_of_items(b)
    # `ends[r]` is the least column that ends a chain of r + 1 matches so far. `chains[r + 1]` is that chain, as a
    # linked list of (row, column, the chain before).
    ends: list[int] = []
    chains: list[Any] = [None]
    items = a.tolist()
    comparisons = matches = 0
    run.expect(len(a))
    for rows in run.in_order(0, len(a)):
        for i in rows:
            columns = columns_of.get(items[i], ())
            matches += len(columns)
            comparisons += len(columns) * len(ends).bit_length()
            for j in columns:
                shorter = bisect_left(ends, j)  # The length of the longest chain that this match can extend.
                if shorter == len(ends):
                    ends.append(j)
                    chains.append((i, j, chains[shorter]))
                elif j < ends[shorter]:
                    ends[shorter] = j
                    chains[shorter + 1] = (i, j, chains[shorter])
    run.work += comparisons + len(a) + len(b)  # Each item is also looked up once in the dictionary.
    # A sequential method counts a round and a step for each state, and the states are the matches, not the rows.
    run.rounds = run.steps = matches
    return _as_arrays(chains[-1])


def _columns_of_items(b: Array) -> dict[int, list[int]]:
    """Return the columns of each item, last first."""
    columns_of: dict[int, list[int]] = {}
    for column, item in zip(reversed(range(len(b))), reversed(b.tolist()), strict=True):
        columns_of.setdefault(item, []).append(column)
    return columns_of


def _as_arrays(chain: Any) -> tuple[Array, Array]:
    rows, columns = [], []
    while chain is not None:
        row, column, chain = chain
        rows.append(row)
        columns.append(column)
    return np.array(rows[::-1], np.int64), np.array(columns[::-1], np.int64)
