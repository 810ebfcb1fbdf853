"""The paper's Cordon method for GLWS, which `method="cordon"` runs.

`convex` is Algorithm 1 of section 4.2, `concave` is section 4.3, and `any_shape` is the general rule of section 2. Each
is a generator that performs one round for each item, and yields the number of states that the round finalized.

A round gives tentative states their best offers from the final states. A tentative state puts a *sentinel* on each
later state that it would improve, and the first sentinel is the cordon. No tentative state improves a state before the
cordon, so the values of those states are exact.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pardp._types import Number, arange, infinity
from pardp.core.totals import add
from pardp.phases.blockwise import in_parts
from pardp.phases.reduce import row_minimum
from pardp.phases.row_minima import TALL_PIECE, piece_minima
from pardp.phases.search import first_beaten
from pardp.problems.glws.batches import first_batch, second_batch
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.table import ELEMENTS_PER_STATE, Table
from pardp.runtime.scheduler import Scheduler

# A convex cost


class Sentinel(NamedTuple):
    """A state, and the tentative decision that offers it the least."""

    state: int
    decision: int


def convex(scheduler: Scheduler, table: Table, now: int = 0, end: int | None = None, guess: int = 1) -> Iterator[int]:
    """Finalize the states after `now`, up to `end`. The first frontier is expected to hold about `guess` states."""
    end = table.n if end is None else end
    # The paper's array B gives each tentative state its best final decision. Here B is just the range `low..now` in
    # which those decisions lie, and FindIntervals is applied to it one batch at a time, as the states are needed.
    low = max(table.best.item(now), 0)
    frontier = batch = guess
    while now < end:
        cordon = find_cordon(scheduler, table, now, end, low, batch, second_batch(frontier))
        earlier_frontier, frontier = frontier, cordon.state - 1 - now
        now = cordon.state - 1
        low = cordon.decision  # UpdateBest: no later state has a best decision before that of the cordon
        batch = int(first_batch(frontier, earlier_frontier))
        yield frontier


def find_cordon(
    scheduler: Scheduler, table: Table, now: int, end: int, low: int, batch: int, next_batch: int
) -> Sentinel:
    """The paper's FindCordon: relax ever longer batches of tentative states, until a batch holds a sentinel.

    If no state has a sentinel, the cordon is the first state that cannot be relaxed, and its decision is a lower bound.
    """
    last = min(end, int(table.windows.closes(now)))  # no later state may follow a final one
    start, oldest_tentative = now + 1, now + 1
    while start <= last:
        states = range(start, min(start + batch, last + 1))
        piece_minima(scheduler, table, states, low, now)  # each state gets its best offer from a final decision
        sentinel = _first_sentinel(scheduler, table, now, states, oldest_tentative)
        if sentinel.state < states.stop:
            return sentinel
        # Best decisions never fall, so the next batch need not try any before those of this batch's last state.
        low, oldest_tentative = table.best.item(states[-1]), sentinel.decision
        start, batch, next_batch = states.stop, next_batch, 2 * next_batch
    return Sentinel(start, low)


def _first_sentinel(scheduler: Scheduler, table: Table, now: int, states: range, oldest: int) -> Sentinel:
    """The first of the `states` that a tentative decision from `oldest` on strictly improves.

    If there is none, it returns `states.stop`, with the best tentative decision of the last state. A convex decision
    that improves one state improves all the later ones too, so this is a binary search.
    """
    windows = table.windows
    start = max(states.start, int(windows.opens(now + 1)))
    if start >= states.stop:  # none of the states may follow a tentative one
        return Sentinel(states.stop, oldest)
    best_for_last = None
    if len(states) >= TALL_PIECE and states.start == now + 1:
        # A first batch usually ends just after the cordon. Given this hint, the search looks near the end first.
        newest = int(windows.last(states[-1]))
        _, best_for_last = row_minimum(scheduler, table.entries, np.array([states[-1]]), oldest, newest)
    rows = np.array([start]), np.array([states.stop])
    columns = np.array([oldest]), np.array([states[-1] - 1])
    state, decision = first_beaten(
        scheduler, table.entries, table.values.take, rows, columns, windows.last, best_for_last
    )
    return Sentinel(state.item(), decision.item())


# A concave cost


def concave(scheduler: Scheduler, best: BestDecisions) -> Iterator[int]:
    """Finalize every state after `best.now`."""
    frontier = 1
    while best.now < best.table.n:
        cordon, oldest_useful = find_concave_cordon(scheduler, best, frontier + 1)
        frontier = cordon - 1 - best.now
        best.extend(scheduler, cordon - 1, oldest_useful)  # UpdateBest
        yield frontier


class _RelaxedPart(NamedTuple):
    """What a part of a batch reports: its first sentinel, or n + 1 if it has none.

    `offer_to_end` is the least offer to state n from the part's states before that sentinel, and the state that makes
    it. It is None if there are no such states.
    """

    sentinel: int
    offer_to_end: tuple[Number, int] | None


def find_concave_cordon(scheduler: Scheduler, best: BestDecisions, batch: int) -> tuple[int, int]:
    """The paper's FindCordon, by prefix doubling from a first batch of the given size.

    Also returns the state of the frontier that offers the least to state n. Under a concave cost that state beats the
    older ones of the frontier at every state, so UpdateBest can skip them.
    """
    start, cordon = best.now + 1, best.table.n + 1
    offers_to_end: list[tuple[Number, int]] = []
    while start < cordon:
        stop = min(start + batch, cordon)
        # A part makes few NumPy calls for each state, so it takes twice as many states as is usual.
        parts = in_parts(scheduler, _relax_part, stop - start, best, start, weight=1 / 2, effort=ELEMENTS_PER_STATE)
        cordon = min(part.sentinel for part in parts)
        offers_to_end += [offer for _, offer in parts if offer is not None and offer[1] < cordon]
        start, batch = stop, 2 * batch
    _, oldest_useful = min(offers_to_end, default=(0, 0))
    return cordon, oldest_useful


def _relax_part(scheduler: Scheduler, part: slice, best: BestDecisions, batch_start: int) -> _RelaxedPart:
    """Give a part of a batch its tentative values, and find its first sentinel.

    Under a concave cost, a decision `j` that improves any state also improves `j + 1`. So only neighbours are compared.
    """
    table = best.table
    start, stop = batch_start + part.start, batch_start + part.stop
    overlap = 1 if start - 1 > best.now else 0  # the tentative state before this part is computed again, but not stored
    states = arange(start - overlap, stop)
    decisions = best.of(scheduler, states)
    values = table.entries(decisions, states)
    table.store(slice(start, stop), values[overlap:], decisions[overlap:])
    scheduler.count(2 * len(states) - 1, 2)

    sentinel = table.n + 1
    if len(states) > 1:
        j, i = states[:-1], states[1:]
        is_improved = add(table.transformed(j, values[:-1]), table.cost(j, i)) < values[1:]
        if is_improved.any():
            sentinel = int(i[is_improved.argmax()])
    last_ready = min(stop, sentinel, table.n) - 1
    if last_ready < start:
        return _RelaxedPart(sentinel, None)
    return _RelaxedPart(sentinel, row_minimum(scheduler, table.entries, np.array([table.n]), start, last_ready))


# A cost of any shape


def any_shape(scheduler: Scheduler, table: Table) -> Iterator[int]:
    """Finalize every state. Between rounds, each tentative state holds its best offer from the final states."""
    table.values[1:] = infinity(table.values.dtype)
    frontier = range(1)
    while frontier.stop <= table.n:
        now = frontier[-1]
        last = min(int(table.windows.closes(now)), table.n)  # no later state may follow a final one
        _relax_from(scheduler, table, frontier, last)  # UpdateBest
        cordon = _find_any_cordon(scheduler, table, now, last, len(frontier) + 1)
        frontier = range(now + 1, cordon)
        yield len(frontier)


def _relax_from(scheduler: Scheduler, table: Table, frontier: range, last: int) -> None:
    """Let the newly final states in `frontier` make their offers to the tentative states up to `last`."""
    start = frontier.stop
    if frontier.start > 0:
        start = max(start, int(table.windows.opens(frontier.start)))
    if start <= last:
        values, best = table.try_every_decision(scheduler, arange(start, last + 1), frontier[0], frontier[-1])
        improved = (values < table.values[start : last + 1]).nonzero()[0]
        table.values[improved + start] = values.take(improved)
        table.best[improved + start] = best.take(improved)


def _find_any_cordon(scheduler: Scheduler, table: Table, now: int, last: int, batch: int) -> int:
    """FindCordon by prefix doubling, which here has to try every pair of tentative states."""
    start = now + 1
    first_improvable = int(table.windows.opens(now + 1))
    while start <= last:
        stop = min(start + batch, last + 1)
        table.offers[start:stop] = table.transformed(slice(start, stop), table.values[start:stop])
        states = arange(max(start, first_improvable), stop)
        if len(states):
            tentative_offers, _ = table.try_every_decision(scheduler, states, now + 1, table.n)
            is_improved = tentative_offers < table.values.take(states)
            if is_improved.any():
                return int(states[is_improved.argmax()])
        start, batch = stop, stop - 1 - now
    return last + 1
