"""The paper's Cordon rounds as an automatic route, for input with few ranks.

It runs when the vectorized batches fail although there are few piles, as for noise around a falling line. A round is
then a large vectorized step that can use many cores.

A sample can miss a long increasing run, and then the rounds would be many and small. So they run on a budget, after
which patience sorting finishes the items that are left. That is exact: once the items of the ranks 1..r are removed,
every other item's rank among those left is its true rank less r.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.phases.tournament import REMOVED
from pardp.problems.lis import cordon
from pardp.problems.lis.auto.piles import Piles
from pardp.problems.lis.sequential import count_comparisons, deal

# Up to this many ranks, the rounds are about twice as fast as the plain loop or better, even on one core.
MOST_RANKS = 64


def is_promising(run: Run, piles: Piles, sample_size: int) -> bool:
    """Whether most items remain, and both those dealt so far and an even sample of all the items have few ranks."""
    if piles.count > MOST_RANKS or piles.remaining < piles.dealt:
        return False
    sample = piles.items[:: len(piles.items) // sample_size + 1]
    sample_piles = np.array(deal(sample.tolist(), [], piles.strict))
    run.count(count_comparisons(sample_piles, 0), steps=len(sample))
    return bool(sample_piles.max() < MOST_RANKS)


def solve(run: Run, items: Array, strict: bool) -> Array:
    """Return the rank of every item."""
    tentative, ranks = cordon.prepare(run, items, strict)
    budget = Budget(run, work=len(items) * MOST_RANKS.bit_length())

    def affordable_rounds() -> Iterator[int]:
        for frontier_size in cordon.rounds(run, tentative, ranks):
            yield frontier_size
            if budget.is_spent():
                return

    run.rounds = 0  # The batches that came before are not Cordon rounds.
    run.cordon(affordable_rounds())
    if sum(run.frontiers) < len(items):
        ranks_done = run.rounds
        run.route = "piles"
        left = (tentative.keys != REMOVED).nonzero()[0]
        piles = Piles(run, items.take(left), strict)
        piles.deal_in_loop(len(left))
        ranks[left] = ranks_done + piles.ranks
    return run.keep(ranks, np.int64)
