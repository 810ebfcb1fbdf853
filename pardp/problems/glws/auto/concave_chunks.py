"""Speculation for concave costs: chunks of states are solved in lockstep, and are then proved at their boundaries.

One call solves a *batch*, which is the states that follow the last final state, cut into chunks. Each step solves one
state of every chunk. A state chooses between its best *final* decision, which lies before the batch and is looked up in
`best`, and its chunk's *live* decisions, which are the states that the chunk has solved and that may still win.

A chunk starts a little early, with a *warm-up*, knowing only the final decisions. Since it lacks some decisions, its
values may be too high.

Why it is exact: suppose that after its warm-up, a chunk has the same live decisions as the chunk before it has at its
end, and that their values differ by one constant. That *shift* is the earlier chunk's value minus this chunk's. The sum
of the shifts up to a chunk is its *offset*, which must be added to its values to make them true. So a negative offset
means that the values are too high. All the live offers are off by the same amount, so they compare as the true ones do.
But the offers of final decisions are already true, so a comparison between the two kinds may go wrong:

- If the offset is zero, every comparison was right, and the chunk is kept.
- If it is negative, the live offers were too high. A final decision that lost would also lose to the true offers, but
  one that won may have won wrongly. So the chunk is kept only if no final decision won in it.
- If it is positive, the live offers were too low, and a final decision may have lost wrongly. Missing decisions cannot
  cause this, but as a safeguard such a chunk is never kept.

A chunk whose live decisions do not match is solved again from the end of the chunk before it. Only the chunks before
the first remaining failure are kept.

The live decisions of all the chunks are one `Live` list. For each it holds the chunk (`instances`), the state, its
value, and its offer to the *horizon* (`offers_to_end`), which is the state just after the last chunk.

`concave.py` runs this when Cordon rounds have small frontiers. If very many decisions stay live, a budget stops it.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.core.totals import add
from pardp.phases.live import Live
from pardp.phases.ranges import split
from pardp.problems.glws.auto.shifts import SHIFT_ROUNDING, add_offsets, running_totals
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.table import ELEMENTS_PER_STATE
from pardp.runtime.scheduler import Scheduler

# A typical NumPy call of a step handles this many elements for each chunk.
CHUNK_WEIGHT = 5
# Failed chunks are solved again at most this many times. If some still fail, the input does not converge.
MOST_FIX_UPS = 4


class Layout(NamedTuple):
    """`chunks` chunks of `size` states each. Each begins with a warm-up over the `warm_up` states before it."""

    chunks: int
    size: int
    warm_up: int


class _Outcome(NamedTuple):
    """The live decisions of some chunks after they have run, and for each chunk whether a final decision won in it."""

    live: Live
    used_final: Array


class _BudgetSpent(Exception):
    """So many decisions stay live that the sequential stack would be quicker."""


def solve(run: Run, best: BestDecisions, layout: Layout) -> None:
    """Finalize as many of the states of the layout as can be proved. That may be none.

    `best` holds each tentative state's best decision among the final states only. It is extended by the proved states.
    """
    bounds = best.now + layout.warm_up + layout.size * arange(layout.chunks + 1)
    try:
        offsets = _speculate(run, best, layout, bounds)
    except _BudgetSpent:
        return
    proved_bounds = bounds[: len(offsets) + 1]
    add_offsets(run, best.table, proved_bounds, offsets)
    last = int(proved_bounds[-1])
    run.advance(last - best.now)
    best.extend(run, last)


def _speculate(scheduler: Scheduler, best: BestDecisions, layout: Layout, bounds: Array) -> Array:
    """Fill chunk `p`, from after `bounds[p]` to `bounds[p + 1]`. Returns the offsets of the first, proved chunks."""
    count = layout.chunks
    horizon = min(int(bounds[-1]) + 1, best.table.n)  # no chunk needs a decision beyond this state

    def run_chunks(chunks: Array, live: Live, after: Array, steps: int) -> _Outcome:
        return _run_in_parts(scheduler, best, chunks, live, after.take(chunks), steps, horizon)

    # `assumed` holds the live decisions from which each chunk started, and `at_end` those with which it ended.
    nothing_live = Live.none(best.table.values.dtype)
    assumed = run_chunks(arange(count), nothing_live, bounds - layout.warm_up, layout.warm_up).live
    at_end, used_final = run_chunks(arange(count), assumed, bounds, layout.size)
    for fix_ups in range(MOST_FIX_UPS + 1):
        inherited = at_end._replace(instances=at_end.instances + 1).where(at_end.instances + 1 < count)
        matches, shifts = _compare(inherited, assumed.where(assumed.instances > 0), count)
        matches &= ~_warmed_up_too_slowly(used_final, shifts)
        failed = (~matches).nonzero()[0]
        if len(failed) == 0 or 2 * len(failed) > count or fix_ups == MOST_FIX_UPS:
            break
        restart = inherited.where(~matches.take(inherited.instances))
        new_at_end, used_final[failed] = run_chunks(failed, restart, bounds, layout.size)
        assumed = Live.joined(assumed.where(matches.take(assumed.instances)), restart)
        at_end = Live.joined(at_end.where(matches.take(at_end.instances)), new_at_end)

    matched = int(failed[0]) if len(failed) else count
    offsets = running_totals(shifts[:matched])
    rounding = _rounding_of(best.table.values[bounds[:matched]])
    # A positive offset means that the chunk's values were too low, so a final decision may have lost wrongly.
    # A negative offset means that they were too high, so a final decision that won may have won wrongly.
    is_wrong = (offsets > rounding) | (used_final[:matched] & (offsets < -rounding))
    return offsets[: is_wrong.argmax()] if is_wrong.any() else offsets


def _warmed_up_too_slowly(used_final: Array, shifts: Array) -> Array:
    """The chunks that are worth solving again although their live decisions match.

    A chunk with a nonzero shift still had values that were too high after its warm-up. If a final decision won in that
    chunk, the test of the offsets in `_speculate` would reject it. If the next chunk has a shift of zero, it has the
    same error, and the test would reject it if a final decision won there. In both cases, the chunk with the nonzero
    shift is marked, because solving it again removes the shift.

    No chunk is marked if final decisions won in half of the chunks or more, since those wins are then probably true.
    """
    if 2 * np.count_nonzero(used_final) >= len(used_final):
        return np.zeros_like(used_final)
    misled_the_next = np.append(used_final[1:] & (shifts[1:] == 0), False)
    too_slow: Array = (used_final | misled_the_next) & (shifts != 0)
    return too_slow


def _compare(inherited: Live, assumed: Live, count: int) -> tuple[Array, Array]:
    """For each chunk: whether both lists hold the same decisions, with values one constant apart, and the shift."""
    matches = np.bincount(inherited.instances, minlength=count) == np.bincount(assumed.instances, minlength=count)
    inherited, assumed = (_sorted(live.where(matches.take(live.instances))) for live in (inherited, assumed))
    chunks = inherited.instances
    differences = add(inherited.values, -assumed.values)
    shifts = np.zeros(count, differences.dtype)
    shifts[chunks] = differences  # any one difference of each chunk
    has_other_shift = np.abs(differences - shifts.take(chunks)) > _rounding_of(inherited.values)
    matches[chunks[has_other_shift | (inherited.states != assumed.states)]] = False
    return matches, shifts


def _sorted(live: Live) -> Live:
    order = np.lexsort((live.states, live.instances))
    return Live(*(field.take(order) for field in live))


def _rounding_of(values: Array) -> Array | int:
    return SHIFT_ROUNDING * np.abs(values) if values.dtype.kind == "f" else 0


def _run_in_parts(
    scheduler: Scheduler, best: BestDecisions, chunks: Array, live: Live, after: Array, steps: int, horizon: int
) -> _Outcome:
    """Solve `steps` states of each of the ascending `chunks`, after its state in `after`."""
    parts = []
    for part in split(len(chunks), CHUNK_WEIGHT):
        own = chunks[part]
        own_live = live.where((live.instances >= own[0]) & (live.instances <= own[-1]))
        parts.append((best, own, own_live, after[part], steps, horizon))
    outcomes = scheduler.map(_run_part, parts, ELEMENTS_PER_STATE * len(chunks) * steps)
    all_live = Live.joined(*(outcome.live for outcome in outcomes))
    return _Outcome(all_live, np.concatenate([outcome.used_final for outcome in outcomes]))


def _run_part(
    scheduler: Scheduler, best: BestDecisions, chunks: Array, live: Live, states: Array, steps: int, horizon: int
) -> _Outcome:
    table, count = best.table, len(chunks)
    work, _ = table.cordon_bound(count * steps)  # the stack has the same bound on its work
    budget = Budget(scheduler, work, steps)
    # Within this part, the chunks are numbered from 0.
    live = live._replace(instances=chunks.searchsorted(live.instances))
    numbers = arange(count)
    never = infinity(table.values.dtype)
    used_final = np.zeros(count, bool)
    # `newest_at_horizon` is what each chunk's latest state offers to the horizon.
    newest_at_horizon = np.full(count, never, table.values.dtype)
    newest = live.where(live.states == states.take(live.instances))
    newest_at_horizon[newest.instances] = newest.offers_to_end
    for _ in range(steps):
        states = states + 1
        decisions = best.of(scheduler, states)
        values = table.entries(decisions, states)
        if len(live.instances):
            live_offers = add(live.values, table.cost(live.states, states.take(live.instances)))
            least, live_decisions = live.best(count, live_offers)
            live_wins = least < values
            used_final |= ~live_wins
            values, decisions = np.minimum(values, least), np.where(live_wins, live_decisions, decisions)
        table.store(states, values, decisions)
        scheduler.count(2 * count + len(live.instances))
        if budget.is_spent():
            raise _BudgetSpent

        # The cost is concave, so once an older decision beats a newer one, it does so at every later state. Hence a
        # decision that is newer than this state's best decision can never win again. Also, if the newest decision has
        # won here and beats an older decision at the horizon too, then the older one cannot win anywhere in between.
        offer_to_beat = np.where(decisions == states - 1, newest_at_horizon, never)
        live = live.where(
            (live.states <= decisions.take(live.instances)) & (live.offers_to_end <= offer_to_beat.take(live.instances))
        )
        newest_at_horizon = add(values, table.cost(np.minimum(states, horizon - 1), np.array([horizon])))
        live = Live.joined(live, Live(numbers, states, values, newest_at_horizon))
    return _Outcome(live._replace(instances=chunks.take(live.instances)), used_final)
