"""The automatic method of `lis`: patience sorting in vectorized batches, or the Cordon rounds if the ranks are few.

It runs on long arrays of numbers. Any other input takes the sequential method.

The items are dealt in order, in batches. Two vectorized ways to deal a batch are each fast on some inputs, and each
either gives exactly the piles of the plain loop or reports that it failed. The plain loop deals the items in between.
After every failure it runs for twice as long, so the failed attempts are a bounded share of the O(n log k) work.

Files:
    piles.py      the piles so far, and the plain loop over a batch
    settled.py    deals a batch whose items do not affect each other's piles
    bumping.py    deals a batch whose items spread thinly over many piles
    few_ranks.py  leaves the piles for the paper's rounds, which can use many cores
"""

from typing import Any

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.lis.auto import bumping, few_ranks, settled
from pardp.problems.lis.auto.piles import Piles
from pardp.problems.lis.keys import as_array
from pardp.problems.lis.sequential import patience_sort

# The shortest run of the plain loop. It takes several times as long as a failed attempt to vectorize a batch.
SHORTEST_LOOP = 4096
# A vectorized attempt must save a few runs of the plain loop to count as a success, and to be worth making at all.
LOOPS_TO_SAVE = 4


def solve(run: Run, items: Array | list[Any], strict: bool) -> Array:
    """Return the rank of every item."""
    array = as_array(items) if len(items) > LOOPS_TO_SAVE * SHORTEST_LOOP else None
    if array is None:
        return patience_sort(run, items, strict)
    run.route = "piles"
    piles = Piles(run, array, strict)
    may_take_rounds = True
    loop_length = SHORTEST_LOOP
    while piles.remaining:
        piles.deal_in_loop(loop_length)
        dealt_before = piles.dealt
        settled.deal(run, piles, first_batch=SHORTEST_LOOP // 2)
        bumping.deal(run, piles)
        if piles.dealt - dealt_before > LOOPS_TO_SAVE * loop_length:
            loop_length = SHORTEST_LOOP
        elif may_take_rounds and loop_length > SHORTEST_LOOP:
            # The batches have failed twice in a row. The rounds start over, so they are considered only once.
            may_take_rounds = False
            if few_ranks.is_promising(run, piles, sample_size=SHORTEST_LOOP):
                return few_ranks.solve(run, array, strict)
        else:
            loop_length *= 2
        # The loop copies the tops to a list and back, which must stay a small share of its time.
        loop_length = max(loop_length, LOOPS_TO_SAVE * piles.count)
    return piles.ranks
