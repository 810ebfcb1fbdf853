"""The paper's LIS algorithm (section 3), which `method="cordon"` runs.

The states are the items. A tentative item has a sentinel if a smaller tentative item comes before it, because that
item could raise its rank. The items without a sentinel are thus the prefix minima of the tentative items. They are the
frontier, and those of round r have the rank r. A tournament tree finds them, in O(n log k) work over all k rounds.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core.recording import Recording
from pardp.core.rounds import Run
from pardp.phases.tournament import ELEMENTS_PER_LEAF, REMOVED, Tournament
from pardp.problems.lis.keys import write_keys
from pardp.runtime.scheduler import Scheduler

# A trace lists the sentinel of every blocked item, unless there are more than this many in all the rounds together.
MOST_SENTINELS = 10**6


def rounds(scheduler: Scheduler, tentative: Tournament, ranks: Array) -> Iterator[int]:
    """Finalize one rank in each round, and yield the size of its frontier."""
    remaining = len(ranks)
    rank = 0
    while remaining:
        rank += 1
        # The frontier is the prefix minima. The tree hands them to `_finalize` in parts, which may run in parallel.
        part_sizes = tentative.replace_prefix_minima(scheduler, partial(_finalize, ranks, rank))
        frontier_size = sum(part_sizes)
        remaining -= frontier_size
        yield frontier_size


def _finalize(ranks: Array, rank: int, scheduler: Scheduler, frontier: Array, limits: Array) -> tuple[int, int]:
    """Give a part of the frontier its rank. Returns the key that takes its items out of the tree, and their number."""
    ranks[frontier] = rank
    return REMOVED, len(frontier)


def solve(run: Run, items: Array | list[Any], strict: bool) -> Array:
    """Return the rank of every item."""
    tentative, ranks = prepare(run, items, strict)
    run.cordon(rounds(run, tentative, ranks))
    if run.recording is not None:
        run.recording.add_by_round(ranks, arange(len(ranks)))  # Each round has written its number as its items' rank.
    del tentative  # Free the tree before the ranks are copied.
    return run.keep(ranks, np.int64)


def prepare(run: Run, items: Array | list[Any], strict: bool) -> tuple[Tournament, Array]:
    """Return a tournament tree over all the items, and an empty array for their ranks."""
    run.acquire_pool(ELEMENTS_PER_LEAF * len(items))
    ranks = run.empty(len(items), np.int32 if len(items) < 2**31 else np.int64)
    # In a strict subsequence an item cannot follow an equal one, so both can be prefix minima in the same round.
    tree = Tournament(run, len(items), ties=strict)
    write_keys(run, items, tree.keys)
    return tree, ranks


def record_sentinels(recording: Recording) -> None:
    """Each blocked item is improved by the last item of the frontier before it, which is the least of those.

    A long trace lists only the sentinels on the next frontier. Those are enough to block all the other items.
    """
    frontiers = recording.frontiers
    lists_all = sum(earlier * len(frontier) for earlier, frontier in enumerate(frontiers)) <= MOST_SENTINELS
    for following, frontier in enumerate(frontiers, 1):
        blocked = np.concatenate([*frontiers[following : None if lists_all else following + 1], arange(0)])
        recording.add_sentinels(frontier[frontier.searchsorted(blocked) - 1], blocked)
