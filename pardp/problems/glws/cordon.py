"""The paper's GLWS: Algorithm 1 of section 4.2 for a convex cost, and section 4.3 for a concave one.

A cost of any shape gets the framework's own rule, from section 2.
Each top function yields the size of every frontier that it finalizes.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array, Number, arange, infinity
from pardp.core.costs import add
from pardp.phases.blockwise import in_parts
from pardp.phases.reduce import row_minimum
from pardp.phases.row_minima import row_minima
from pardp.phases.search import first_beaten
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.lanes import Lanes
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


def convex(scheduler: Scheduler, table: Table, now: int = 0, end: int | None = None, guess: int = 1) -> Iterator[int]:
    """Finalize the states after `now`, up to `end`. The first frontier is expected to hold `guess` of them."""
    end = table.n if end is None else end
    lane = Lanes(table, np.array([now]), np.array([end]), np.maximum(table.best[now : now + 1], 0), guess)
    while lane:  # now < n
        found = find_cordon(scheduler, lane)
        yield int(update_best(lane, found)[0])


def find_cordon(scheduler: Scheduler, lane: Lanes) -> Array:
    """Prefix doubling: relax ever longer batches of tentative states, until one holds a sentinel."""
    while not (found := _probe_batch(scheduler, lane))[0]:
        pass
    return found


def update_best(lanes: Lanes, found: Array) -> Array:
    """Finalize the states before each cordon that was `found`, and return the size of each lane's frontier.

    Later states have their best decisions in that frontier, so the paper's B is just the range `low..now`.
    Its FindIntervals is the `row_minima` of the next batch.
    """
    frontier: Array = (lanes.filled - lanes.now) * found
    lanes.now = lanes.now + frontier
    lanes.restart(found, frontier)
    return frontier


def advance(scheduler: Scheduler, lanes: Lanes) -> Array:
    """`convex` in lockstep: one batch in each lane. A lane's frontier is 0 if its cordon is still ahead."""
    return update_best(lanes, _probe_batch(scheduler, lanes))


def _probe_batch(scheduler: Scheduler, lanes: Lanes) -> Array:
    """Relax each lane's next batch, and look there for its first sentinel. Returns which lanes have their cordon."""
    table, windows, now = lanes.table, lanes.table.windows, lanes.now
    # A state that no final one may precede is blocked in any case.
    limit = np.minimum(lanes.end, windows.closes(now)) if windows.bounded else lanes.end
    start, stop = lanes.filled + 1, np.minimum(lanes.filled + lanes.batch, limit) + 1
    # In a round's first batch, the jobs hold every tentative state, and so can find the last row's best rival.
    rivals = int(windows.last(stop[0] - 1)) if len(now) == 1 and lanes.filled[0] == now[0] else -1
    best_rival = row_minima(scheduler, table, start, stop, lanes.low, now, rivals)

    # The cordon is the first state that a tentative state strictly improves.
    start = np.maximum(start, windows.opens(now + 1))
    searched = start < stop
    some = slice(None) if searched.all() else searched.nonzero()[0]
    cordon, winner = stop.copy(), lanes.rival.copy()
    if searched.any():
        rows, columns = (start[some], stop[some]), (lanes.rival[some], stop[some] - 2)
        cordon[some], winner[some] = first_beaten(
            scheduler, table.entries, table.values.take, rows, columns, windows.last, best_rival
        )
    beaten = cordon < stop
    lanes.double(cordon, winner, beaten)
    found: Array = beaten | (stop > limit)
    return found


def concave(scheduler: Scheduler, best: BestDecisions) -> Iterator[int]:
    """Finalize every state after `best.now`."""
    frontier = 1
    while best.now < best.table.n:
        cordon, oldest = find_concave_cordon(scheduler, best, frontier + 1)
        frontier = cordon - 1 - best.now
        best.extend(scheduler, cordon - 1, oldest)  # UpdateBest
        yield frontier


def find_concave_cordon(scheduler: Scheduler, best: BestDecisions, batch: int) -> tuple[int, int]:
    """Prefix doubling, from a first batch of the given size.

    Also returns the frontier's best decision for the last state. No older one of the frontier is best anywhere.
    """
    start, cordon, offers = best.now + 1, best.table.n + 1, list[tuple[Number, int]]()
    while start < cordon:
        stop = min(start + batch, cordon)
        found = in_parts(scheduler, _first_sentinel, stop - start, best, start, weight=0.5, effort=10)
        cordon = min(sentinel for sentinel, _ in found)
        offers += [offer for _, offer in found if offer and offer[1] < cordon]
        start, batch = stop, 2 * batch
    return cordon, min(offers, default=(0, 0))[1]


def _first_sentinel(
    scheduler: Scheduler, part: slice, best: BestDecisions, first: int
) -> tuple[int, tuple[Number, int] | None]:
    """Give a part of the states from `first` tentative values. If `j` improves any state, it improves `j + 1`.

    Also returns the least offer to the last state from those before the sentinel, and who makes it.
    """
    table, start, stop = best.table, first + part.start, first + part.stop
    overlap = int(start - 1 > best.now)  # the state before belongs to another part
    states = arange(start - overlap, stop)
    decisions = best.of(scheduler, states)
    values = table.entries(decisions, states)
    table.store(slice(start, stop), values[overlap:], decisions[overlap:])
    scheduler.count(2 * len(states) - 1, 2)
    sentinel = table.n + 1
    if len(states) > 1:
        j, i = states[:-1], states[1:]
        improved = add(table.offered(j, values[:-1]), table.cost(j, i)) < values[1:]
        sentinel = int(i[improved.argmax()]) if improved.any() else sentinel
    if start >= (ready := min(stop, sentinel, table.n)):
        return sentinel, None
    return sentinel, row_minimum(scheduler, table.entries, np.array([table.n]), start, ready - 1)


def any_shape(scheduler: Scheduler, table: Table) -> Iterator[int]:
    """Every tentative state holds its best value over the final ones, so a frontier relaxes all that may follow it."""
    table.values[1:] = infinity(table.values.dtype)
    now, frontier = 0, 1
    while now < table.n:
        reached = min(int(table.windows.closes(now)), table.n)  # a later state is blocked in any case
        _relax(scheduler, table, range(now - frontier + 1, now + 1), reached)  # UpdateBest
        frontier = _find_any_cordon(scheduler, table, now, reached, frontier + 1) - 1 - now
        now += frontier
        yield frontier


def _relax(scheduler: Scheduler, table: Table, frontier: range, reached: int) -> None:
    start = max(int(table.windows.opens(frontier.start)), frontier.stop) if frontier.start else frontier.stop
    if start <= reached:
        values, best = table.every_offer(scheduler, arange(start, reached + 1), frontier[0], frontier[-1])
        better = (values < table.values[start : reached + 1]).nonzero()[0]
        table.values[better + start], table.best[better + start] = values.take(better), best.take(better)


def _find_any_cordon(scheduler: Scheduler, table: Table, now: int, reached: int, batch: int) -> int:
    """Prefix doubling, with every pair of tentative states."""
    start, opens = now + 1, int(table.windows.opens(now + 1))
    while start <= reached:
        stop = min(start + batch, reached + 1)
        table.offers[start:stop] = table.offered(slice(start, stop), table.values[start:stop])
        if len(rows := arange(max(start, opens), stop)):
            improved = table.every_offer(scheduler, rows, now + 1, table.n)[0] < table.values.take(rows)
            if improved.any():
                return int(rows[improved.argmax()])
        start, batch = stop, stop - 1 - now
    return reached + 1
