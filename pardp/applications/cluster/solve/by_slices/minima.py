"""The best decisions of a stretch of states in every slice at once."""

from functools import partial

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.by_slices.lines import Each, Lines
from pardp.runtime.scheduler import Scheduler

# Each level of the search solves this many times the states of the last. The states of one gap share their gathers.
BRANCHING = 4
# Below this mean length, runs cost less by an index for each cell than by a loop for each run.
SHORT_RUN = 12


def scan(
    scheduler: Scheduler, lines: Lines, totals: Array, states: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """The least offer to each of `states[:, r]` from the decisions `low[r]..high[r]`, and the last that makes it."""
    widths = high - low + 1
    ends = widths.cumsum()
    starts, cells = ends - widths, int(ends[-1])
    scheduler.count(cells * len(states))
    each: Each = partial(np.ndarray.repeat, repeats=widths, axis=-1)
    if short := cells < SHORT_RUN * len(widths):
        owner = each(arange(len(widths)))
        each = partial(np.ndarray.take, indices=owner, axis=-1)
    decisions = each(low - starts)
    decisions += arange(cells)
    offers = lines.offers(totals, decisions, states, each)
    if short:
        least = offers.take(starts, axis=1)
        for best, offered in zip(least, offers, strict=True):
            np.minimum.at(best, owner, offered)
    else:
        least = np.minimum.reduceat(offers, starts, axis=1)
    hits = (offers == each(least)).ravel().nonzero()[0]
    offsets = arange(0, offers.size, cells)[:, None]
    if len(hits) > least.size:  # ties
        hits = hits.take(hits.searchsorted(ends + offsets) - 1)
    return least, decisions.take(hits.reshape(least.shape) - offsets)


def fill(
    scheduler: Scheduler,
    lines: Lines,
    totals: Array,
    out: Array,
    best: Array,
    first: Array,
    last: Array,
    penalty: Array | None,
) -> None:
    """Write to `out` and `best` for the states between `first[r]` and `last[r]`, whose own decisions are known.

    Best decisions never fall as the state grows, so those of a gap's two ends bound all within it.
    """
    lengths = last - first
    longest, stride = int(lengths.max()), 1
    while stride * BRANCHING < longest:
        stride *= BRANCHING
    while stride and longest > 1:
        span = stride * BRANCHING
        counts = (lengths + (span - stride - 1)) // span  # of the gaps that have a state inside at this stride
        owner = arange(len(first)).repeat(counts)
        left = (first - span * (counts.cumsum() - counts)).take(owner) + arange(0, span * len(owner), span)
        right = np.minimum(left + span, last.take(owner))
        states = np.minimum(left + arange(stride, min(span, longest), stride)[:, None], right - 1)
        one, other = best.take(left), best.take(right)  # rounding may swap them
        least, best[states] = scan(scheduler, lines, totals, states, np.minimum(one, other), np.maximum(one, other))
        out[states] = least if penalty is None else least + penalty.take(owner)
        stride //= BRANCHING
