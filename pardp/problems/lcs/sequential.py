"""Hunt and Szymanski's algorithm: patience sorting of the matches, which are never all held at once."""

from bisect import bisect_left
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run


def hunt_szymanski(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    places: dict[int, list[int]] = {}  # where each item stands in b, last first
    for j, item in zip(range(len(b) - 1, -1, -1), b[::-1].tolist(), strict=True):
        places.setdefault(item, []).append(j)
    # `ends[r]` is the least j that ends r + 1 matches, and `chains[r + 1]` links those matches, last first.
    ends: list[int] = []
    chains: list[Any] = [None]
    items, work, matches = a.tolist(), 0, 0
    run.expect(len(a))
    for stretch in run.in_order(0, len(a)):
        for i in stretch:
            row = places.get(items[i], ())
            matches += len(row)
            work += len(row) * len(ends).bit_length()
            for j in row:
                rank = bisect_left(ends, j)
                if rank == len(ends):
                    ends.append(j)
                    chains.append((i, j, chains[rank]))
                elif j < ends[rank]:
                    ends[rank] = j
                    chains[rank + 1] = i, j, chains[rank]
    run.work += work
    run.rounds = run.steps = matches  # its states are the matches
    pairs, chain = [], chains[-1]
    while chain is not None:
        pairs.append(chain[:2])
        chain = chain[2]
    found = np.array(pairs[::-1], np.int64).reshape(-1, 2)
    return found[:, 0].copy(), found[:, 1].copy()
