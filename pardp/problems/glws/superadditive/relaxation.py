"""Give a batch of states their best offers from the decisions before it, for a superadditive cost.

The pivot is the latest decision that every state of the batch may follow. A few likely decisions give each state a good
offer, and so a limit. A state then tries only the decisions whose leads are within its limit. That is exact by rule 1
of this package's docstring. The Cordon rounds and the layers of k-GLWS both use this step.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.totals import add
from pardp.phases.blockwise import PASS_WEIGHT, allocate, in_parts, numbers, shared, tabulate
from pardp.phases.ranges import split_by
from pardp.phases.reduce import CELL_WEIGHT
from pardp.problems.glws.superadditive.offers import Offers, Ranking, improve, try_range, try_rivals
from pardp.problems.glws.table import ELEMENTS_PER_STATE
from pardp.runtime.scheduler import Scheduler

# Trying this many rivals takes less time than the NumPy calls of a further batch.
FREE_RIVALS = 1 << 13


class Relaxed(NamedTuple):
    """The states before `stop` have their best offers, and no decision before `oldest` is live any more."""

    stop: int
    oldest: int


def relax(
    scheduler: Scheduler, offers: Offers, states: range, decisions: range, values: Array, best: Array, hint: int = -1
) -> Relaxed:
    """Write into `values` and `best` the best offers from the `decisions`, for the `states` or the first of them.

    The first state must be able to follow one of the decisions. `hint` is a decision that is likely to be good.
    """
    windows = offers.windows
    oldest = max(decisions.start, int(windows.first(states.start)))
    pivot = min(int(windows.last(states.start)), decisions[-1])
    states = range(states.start, min(states.stop, int(windows.closes(pivot)) + 1))
    # The far decisions have leads. The near ones are too close to the pivot, or lie after it.
    near = range(max(int(windows.last(pivot)) + 1, oldest) if pivot else 0, decisions.stop)
    far = range(oldest, near.start)

    at_pivot = np.array([pivot])
    leads = np.zeros(0, values.dtype)
    likely = []
    if far:
        leads = tabulate(
            scheduler, len(far), lambda part: offers.entries(numbers(part) + far.start, at_pivot), values.dtype
        )
        scheduler.work += len(far)
        likely = sorted({far[int(leads.argmin())], *([hint] if hint in far else [])})
        is_live = leads <= offers.starts(at_pivot)
        oldest = far[int(is_live.argmax())] if is_live.any() else near.start
        leads[np.array(likely) - far.start] = infinity(leads.dtype)  # they need not be tried again

    batch = slice(states.start, states.stop)
    limits = allocate(scheduler, len(states), values.dtype)
    arguments = offers, states.start, _Tried(pivot, likely, near), values[batch], best[batch], limits
    in_parts(scheduler, _make_first_offers, len(states), *arguments, weight=PASS_WEIGHT, effort=ELEMENTS_PER_STATE)

    ranked, counts = _affordable_rivals(far, leads, limits, best[batch])
    if counts.any():
        ranked, counts = shared(scheduler, ranked), shared(scheduler, counts)
        parts = [(offers, ranked, counts[part], states[part], values, best) for part in split_by(counts, CELL_WEIGHT)]
        scheduler.map(_try_part, parts, 2 * int(counts.sum()))
    return Relaxed(states.start + len(counts), oldest)


class _Tried(NamedTuple):
    """The decisions that every state of a batch tries."""

    pivot: int
    likely: list[int]
    near: range


def _make_first_offers(
    scheduler: Scheduler,
    part: slice,
    offers: Offers,
    start: int,
    tried: _Tried,
    values: Array,
    best: Array,
    limits: Array,
) -> None:
    states, values, best = numbers(part) + start, values[part], best[part]
    pivot = np.array([tried.pivot])
    from_pivot = offers.cost(pivot, states)
    values[:], best[:] = add(offers.starts(pivot), from_pivot), pivot
    for decision in np.array(tried.likely, np.int64)[:, None]:
        improve(values, best, offers.unless_too_long(decision, states), decision)
    scheduler.count((1 + len(tried.likely)) * len(states))
    try_range(scheduler, offers, range(tried.near.start, tried.pivot), states, values, best)
    try_range(scheduler, offers, range(tried.pivot + 1, tried.near.stop), states, values, best)
    limits[part] = add(values, -from_pivot)


def _affordable_rivals(far: range, leads: Array, limits: Array, best: Array) -> tuple[Array, Array]:
    """The decisions by their leads, and how many of them each state must try, for the first one or more states.

    If the batch passes a point at which it pays to cut, the states beyond that point have poor offers, and nearly every
    decision is their rival. So the batch ends once the rivals far outnumber the evaluations that it has taken so far.
    """
    affordable = FREE_RIVALS + len(leads) + ELEMENTS_PER_STATE * len(limits)

    def states_within(counts: Array) -> int:
        return max(int(counts.cumsum().searchsorted(affordable, "right")), 1)

    # Sorting the leads alone is much quicker than ranking their decisions, and finds that end unless there are ties.
    rival_leads = np.sort(leads[leads < limits.max()])
    if len(rival_leads) * len(limits) > affordable:
        limits = limits[: states_within(rival_leads.searchsorted(limits))]
    ranking = Ranking.up_to(limits.max(), arange(far.start, far.stop), leads)
    counts = ranking.count_rivals(limits, best[: len(limits)])
    return ranking.decisions, counts[: states_within(counts)]


def _try_part(
    scheduler: Scheduler, offers: Offers, ranked: Array, counts: Array, states: range, values: Array, best: Array
) -> None:
    batch = slice(states.start, states.stop)
    try_rivals(scheduler, offers, ranked, counts, numbers(batch), values[batch], best[batch])
