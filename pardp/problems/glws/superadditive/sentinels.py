"""Find the first state of a batch that another state of the batch improves, for a superadditive cost.

Let `s` be the minimum length. A pair of a decision `j` and a state `i` that are less than `2 * s` apart cannot be
split, and is evaluated. Any other pair can be split at any pivot from `j + s` to `i - s`. The pivots form a binary
tree, and each pair belongs to the highest pivot in its range. A pivot of *reach* `r` thus has `r` decisions and `r`
states, and the pivots of one reach are `2 * r` apart.

All the pivots of one reach are tested together, with one evaluation for each state of the batch. A pivot whose least
lead is not below its greatest limit has no pair that improves, by rule 1 of this package's docstring. Only the other
pivots are searched. Short reaches go first, because a sentinel that they find shortens the batch for the long ones.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.core.totals import add
from pardp.phases.blockwise import PASS_WEIGHT, in_parts, numbers
from pardp.phases.dense import TILE
from pardp.phases.ranges import blocks, groups
from pardp.problems.glws.superadditive.offers import Offers, Ranking, try_rivals
from pardp.problems.glws.table import ELEMENTS_PER_STATE, Table
from pardp.runtime.scheduler import Scheduler


class Improvement(NamedTuple):
    """A state, and a decision that improves it. Where there is none, the state is the end of the batch."""

    state: int
    decision: int = -1


def first_improved(scheduler: Scheduler, table: Table, states: range) -> Improvement:
    """The first of the tentative `states` that one of them strictly improves."""
    batch = slice(states.start, states.stop)
    if table.transform is not None:
        table.offers[batch] = table.transformed(batch, table.values[batch])
    offers, shortest = Offers.of(table), table.windows.shortest
    arguments = offers, table.values, states
    found = min(in_parts(scheduler, _among_close_pairs, len(states), *arguments, weight=PASS_WEIGHT, effort=2))
    reach = 1
    while pivots := range(states.start + shortest + reach - 1, found.state - shortest, 2 * reach):
        level = _Level(offers, table.values, pivots, reach, found.state)
        tiles = blocks(0, len(pivots), max(TILE // reach, 1))
        parts = [(level, slice(*tile)) for tile in tiles]
        of_parts = scheduler.map(_among_split_pairs, parts, ELEMENTS_PER_STATE * reach * len(pivots))
        found = min(found, *of_parts, key=lambda each: each.state)
        reach *= 2
    return found


def _among_close_pairs(scheduler: Scheduler, part: slice, offers: Offers, values: Array, batch: range) -> Improvement:
    windows = offers.windows
    found = Improvement(batch.stop)
    states = numbers(part) + batch.start
    latest = windows.last(states)
    # The decisions of each state are taken from its latest one backwards. Where the windows are uneven, the distance
    # to the latest one varies, and the loop runs for as long as the closest pair needs.
    for back in range(2 * windows.shortest - int((states - latest).min())):
        tested = slice(int(latest.searchsorted(batch.start + back)), int(states.searchsorted(found.state)))
        if tested.start >= tested.stop:
            break
        decisions = latest[tested] - back
        is_improved = offers.unless_too_long(decisions, states[tested]) < values.take(states[tested])
        scheduler.work += len(decisions)
        if is_improved.any():
            place = int(is_improved.argmax())
            found = Improvement(states[tested].item(place), decisions.item(place))
    scheduler.steps += 1
    return found


class _Level(NamedTuple):
    """The pivots of one reach. Only the states before `stop` are still of interest."""

    offers: Offers
    values: Array
    pivots: range
    reach: int
    stop: int


def _among_split_pairs(scheduler: Scheduler, level: _Level, part: slice) -> Improvement:
    offers, windows = level.offers, level.offers.windows
    some = level.pivots[part]
    pivots = arange(some.start, some.stop, some.step)
    distances = arange(windows.shortest, windows.shortest + level.reach)
    # The arrays have an axis of pivots and an axis of distances. NumPy is quicker if the longer axis is the last.
    axis = 0 if level.reach < len(pivots) else 1
    pivots, distances = (pivots[None], distances[:, None]) if axis == 0 else (pivots[:, None], distances[None])
    decisions = pivots - distances[::-1, ::-1]
    states = pivots + distances
    if some[-1] + windows.shortest + level.reach > level.stop:
        np.minimum(states, level.stop - 1, out=states)
    leads = offers.unless_too_long(decisions, pivots)
    # A state that is too far from the pivot may follow none of its decisions, so any limit will do for it.
    starts = np.maximum(pivots, windows.first(states)) if windows.has_maximum else pivots
    limits = add(level.values.take(states), -offers.cost(starts, states))
    scheduler.count(2 * states.size)

    found = Improvement(level.stop)
    for doubtful in (leads.min(axis) < limits.max(axis)).nonzero()[0].tolist():
        own = (slice(None), doubtful) if axis == 0 else (doubtful, slice(None))
        ranking = Ranking.up_to(limits[own].max(), decisions[own], leads[own])
        found = _search_pivot(scheduler, level, ranking, states[own], limits[own])
        if found.state < level.stop:
            break
    return found


def _search_pivot(scheduler: Scheduler, level: _Level, ranking: Ranking, states: Array, limits: Array) -> Improvement:
    """Let the states of one pivot try their rivals, in order, until one of them is improved."""
    contested = (limits > ranking.leads[0]).nonzero()[0]
    states, counts = states.take(contested), ranking.leads.searchsorted(limits.take(contested))
    for group in groups(counts, TILE):
        values = level.values.take(states[group])
        winners = np.full(len(values), -1)  # no decision is smaller, so a tie changes nothing
        try_rivals(scheduler, level.offers, ranking.decisions, counts[group], states[group], values, winners)
        place = int((winners >= 0).argmax())
        if winners[place] >= 0:
            return Improvement(states[group].item(place), winners.item(place))
    return Improvement(level.stop)
