"""Finding the best decisions of a range of states, in many slices at once.

This is the inner loop of lockstep, which solves many slices of an array together. The passes of `passes.py` call it. A
*state* i is a place for a cut in a slice, and a *decision* j for it is a possible place of the cut before. The *offer*
of j to i is `totals[j]` plus the cost of the class between them, and the best decision is the one that offers least.

It is divide and conquer: best decisions never fall as the state grows, so the decisions of two solved states bound
those of all the states between them. Each level of the recursion is one NumPy pass over all the slices.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.by_slices.states import SliceStates
from pardp.runtime.scheduler import Scheduler

# Each level cuts every gap between two solved states into this many, by solving the states at the cuts. All the new
# states of a gap try the same range of decisions, whose data is gathered only once. So cutting a gap into more than two
# needs fewer gathers in all.
BRANCHING = 4


class PassArrays(NamedTuple):
    """Indexed by state: the `totals` that decisions start from, and where the `values` and `best` decisions go."""

    totals: Array
    values: Array
    best: Array


def best_offers(
    scheduler: Scheduler, slices: SliceStates, totals: Array, states: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """Return the least offer to each state, and the decision that makes it. The largest decision wins a tie.

    `low` and `high` have one entry for each range of decisions, and `states` has one column for each. Every state in
    column `r` tries the decisions from `low[r]` to `high[r]` inclusive. Both results have the shape of `states`.
    """
    counts = high - low + 1
    ends = counts.cumsum()
    starts, width = ends - counts, int(ends[-1])
    scheduler.count(width * len(states))
    decisions = (low - starts).repeat(counts)  # all the ranges of decisions, end to end
    decisions += arange(width)
    offers = slices.offers(totals, decisions, states, counts)

    least = np.minimum.reduceat(offers, starts, axis=1)
    places = (offers == least.repeat(counts, axis=1)).ravel().nonzero()[0]
    row_starts = arange(0, offers.size, width)[:, None]
    if len(places) > least.size:  # some range has a tie, so keep only the last place of each
        places = places.take(places.searchsorted(ends + row_starts) - 1)
    return least, decisions.take(places.reshape(least.shape) - row_starts)


def fill_between(
    scheduler: Scheduler, slices: SliceStates, arrays: PassArrays, first: Array, last: Array, penalty: Array | None
) -> None:
    """For each range `r`, solve the states that lie strictly between `first[r]` and `last[r]`.

    The best decisions of `first[r]` and `last[r]` must already be in `arrays.best`. Each solved state gets its best
    decision, and as its value the least offer, plus `penalty[r]` if there is a penalty.
    """
    lengths = last - first
    longest = int(lengths.max())
    if longest <= 1:
        return
    stride = 1
    while stride * BRANCHING < longest:
        stride *= BRANCHING
    while stride:
        # Every `span`-th state is solved. Each gap between two of those gets the states at multiples of `stride`.
        span = stride * BRANCHING
        gap_counts = (lengths + (span - stride - 1)) // span  # a last gap is skipped if it holds no such state
        range_of_gap = arange(len(first)).repeat(gap_counts)
        gaps_before = gap_counts.cumsum() - gap_counts
        left = (first - span * gaps_before).take(range_of_gap) + arange(0, span * len(range_of_gap), span)
        right = np.minimum(left + span, last.take(range_of_gap))
        states = np.minimum(left + arange(stride, min(span, longest), stride)[:, None], right - 1)

        at_left, at_right = arrays.best.take(left), arrays.best.take(right)
        # In exact arithmetic `at_left <= at_right`. Rounding among nearly equal offers can reverse the two.
        low, high = np.minimum(at_left, at_right), np.maximum(at_left, at_right)
        least, arrays.best[states] = best_offers(scheduler, slices, arrays.totals, states, low, high)
        arrays.values[states] = least if penalty is None else least + penalty.take(range_of_gap)
        stride //= BRANCHING
