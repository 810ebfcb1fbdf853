"""Solve the next block of a few states in each of many chunks at once, for a superadditive cost.

A block has a pivot, which is the latest decision that all its states may follow. The decisions up to the pivot are
pruned by their leads and the states' limits, as the package `superadditive` explains. The few decisions after the pivot
are all tried. No other pair is skipped, so the values are exact.

With `r` live decisions and a block of `h` states, a state takes about `r / h + h` evaluations, wherever the cuts fall.
So `superadditive_chunks.py` uses blocks where segments are too short to pay for a Cordon round each.

In the arrays of two dimensions, a row is a place within the block and a column is a chunk.
"""

from functools import cache

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.totals import add
from pardp.phases.dense import TILE
from pardp.phases.ranges import blocks, spread
from pardp.problems.glws.superadditive.offers import Offers, accept, improve
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


def solve_blocks(scheduler: Scheduler, table: Table, now: Array, oldest: Array, height: int) -> tuple[Array, Array]:
    """Solve up to `height` states after each of `now`. Returns those states, and each chunk's oldest live decision.

    Each chunk must have room for that many, and each state `i` must be able to follow `i - windows.shortest`.
    """
    offers, windows = Offers.of(table), table.windows
    pivots = now + 1 - windows.shortest
    if windows.has_maximum:
        height = min(height, int((windows.closes(pivots) - now).min()))
        oldest = np.maximum(oldest, windows.first(now + 1))
    states = now + arange(1, height + 1)[:, None]

    # The pivot and the latest best decision give each state a first offer, and so a limit.
    from_pivot = offers.cost(pivots, states)
    values = add(offers.starts(pivots), from_pivot)
    best = np.tile(pivots, (height, 1))
    likely = np.clip(table.best.take(now), oldest, pivots)
    improve(values, best, offers.unless_too_long(likely, states), likely)
    scheduler.count(2 * states.size)
    limits = add(values, -from_pivot).max(axis=0)

    owners, rivals, oldest = _find_rivals(scheduler, offers, oldest, pivots, limits)
    is_untried = (rivals != likely.take(owners)) & (rivals != pivots.take(owners))
    _try_rivals(scheduler, offers, owners[is_untried], rivals[is_untried], states, values, best)
    if height > 1:
        _try_after_pivots(scheduler, table, pivots, states, values, best)
    table.store(states.ravel(), values.ravel(), best.ravel())
    return states, oldest


def _find_rivals(
    scheduler: Scheduler, offers: Offers, oldest: Array, pivots: Array, limits: Array
) -> tuple[Array, Array, Array]:
    """The decisions whose leads are within their chunk's limit, after the chunk of each. Then the new `oldest`."""
    counts = pivots - oldest + 1
    decisions = spread(oldest, counts)
    latest = offers.windows.last(pivots).repeat(counts)
    leads = add(offers.starts(decisions), offers.cost(np.minimum(decisions, latest), pivots.repeat(counts)))
    scheduler.count(len(leads))
    leads[decisions > latest] = -infinity(leads.dtype)  # these are too close to the pivot to have a lead

    ends = counts.cumsum()
    live = (leads <= offers.starts(pivots).repeat(counts)).nonzero()[0]
    first_live = live.take(live.searchsorted(ends - counts))  # every chunk has one, since its pivot is live
    places = (leads <= limits.repeat(counts)).nonzero()[0]
    return ends.searchsorted(places, "right"), decisions.take(places), decisions.take(first_live)


def _try_rivals(
    scheduler: Scheduler, offers: Offers, owners: Array, rivals: Array, states: Array, values: Array, best: Array
) -> None:
    """Let each rival make its offers to the whole block of the chunk that owns it."""
    height, chunks = states.shape
    for start, stop in blocks(0, len(rivals), max(TILE // height, 1)):
        columns, decisions = owners[start:stop], rivals[start:stop]
        totals = offers.unless_too_long(decisions, states.take(columns, axis=1))
        matching = (totals <= values.take(columns, axis=1)).ravel().nonzero()[0]
        rows = matching // len(columns)
        which = matching - rows * len(columns)
        places = rows * chunks + columns.take(which)
        accept(values.ravel(), best.ravel(), places, totals.take(matching), decisions.take(which))
    scheduler.count(height * len(rivals))


def _try_after_pivots(
    scheduler: Scheduler, table: Table, pivots: Array, states: Array, values: Array, best: Array
) -> None:
    """Let row `b` of the block try the first `b` decisions after the pivot, some of which are in the block too.

    All the rows try at once, from the values that the block has so far. A chunk in which that changes a value tries
    again. Each try settles at least one more row, and in practice one more segment.
    """
    offers, height = Offers.of(table), len(states)
    decisions = pivots + arange(1, height)[:, None]
    pair_rows, pair_decisions = _triangle(height)
    costs = offers.cost(decisions.take(pair_decisions, axis=0), states.take(pair_rows, axis=0))
    scheduler.work += costs.size

    # The first few decisions are final, and the others are the first rows of the block.
    final = min(table.windows.shortest - 1, height - 1)
    in_block = height - 1 - final
    bases = np.empty(decisions.shape, values.dtype)
    bases[:final] = offers.bases.take(decisions[:final])
    # These arrays keep only the columns of the chunks that are still `trying`.
    trying = arange(len(pivots))
    first_values, first_best, latest = values.copy(), best.copy(), values
    while len(trying):
        if in_block:
            bases[final:] = table.transformed(decisions[final:], latest[:in_block])
        totals = add(offers.with_fees(bases, decisions).take(pair_decisions, axis=0), costs)
        better = (totals < first_values.take(pair_rows, axis=0)).ravel().nonzero()[0]
        pairs = better // len(trying)
        columns = better - pairs * len(trying)
        new_values, new_best = first_values.copy(), first_best.copy()
        places = pair_rows.take(pairs) * len(trying) + columns
        winners = decisions[0].take(columns) + pair_decisions.take(pairs)
        accept(new_values.ravel(), new_best.ravel(), places, totals.take(better), winners)
        scheduler.steps += 1

        changed = (new_values[:in_block] != latest[:in_block]).any(axis=0).nonzero()[0]
        values[:, trying], best[:, trying] = new_values, new_best
        trying = trying.take(changed)
        decisions, costs, bases, first_values, first_best, latest = (
            each.take(changed, axis=1) for each in (decisions, costs, bases, first_values, first_best, new_values)
        )


@cache
def _triangle(height: int) -> tuple[Array, Array]:
    """The pairs `(b, d)` with `d < b < height`, in the order of `b`."""
    rows, columns = np.tril_indices(height, -1)
    return rows, columns
