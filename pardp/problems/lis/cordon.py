"""The paper's LIS, section 3: round r finalizes the prefix minima of what is left, and their rank is r.

Any other item has a sentinel, from a smaller one before it. A tournament tree finds the prefix minima, in
O(n log k) work over the k rounds.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.phases.tournament import REMOVED, Tournament
from pardp.problems.lis.keys import write_keys
from pardp.runtime.scheduler import Scheduler


def rounds(scheduler: Scheduler, tree: Tournament, ranks: Array) -> Iterator[int]:
    tentative, rank = len(ranks), 0
    while tentative:
        rank += 1
        frontier = sum(tree.replace_minima(scheduler, partial(_finalize, ranks, rank)))
        tentative -= frontier
        yield frontier


def _finalize(ranks: Array, rank: int, scheduler: Scheduler, items: Array, limits: Array) -> tuple[int, int]:
    ranks[items] = rank
    return REMOVED, len(items)


def solve(run: Run, items: Array | list[Any], strict: bool) -> Array:
    run.acquire_pool(8 * len(items))
    ranks = run.empty(len(items), np.int32 if len(items) < 2**31 else np.int64)
    # Strictly, an equal item to the left does not precede an item, so both are prefix minima.
    tree = Tournament(run, len(items), ties=strict)
    write_keys(run, items, tree.keys)
    run.cordon(rounds(run, tree, ranks))
    del tree
    return run.keep(ranks, np.int64)
