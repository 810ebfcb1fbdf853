"""What decisions offer to states under a superadditive cost, and the search among the pairs that a pivot leaves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.totals import add
from pardp.phases.dense import TILE
from pardp.phases.ranges import groups, spread
from pardp.phases.reduce import scattered_minima
from pardp.problems.glws.surcharge import Surcharged
from pardp.problems.glws.table import SegmentCost, Table
from pardp.problems.glws.windows import Windows
from pardp.runtime.scheduler import Scheduler


@dataclass(frozen=True)
class Offers:
    """Decision `j` offers `E[j] + cost(j, i)` to state `i`, where `E[j]` is `bases[j]` plus any fee.

    A fee for each segment would spoil the inequality, so it is kept apart from `cost`. It is one number for all the
    decisions, or one for each.
    """

    cost: SegmentCost
    windows: Windows
    bases: Array
    fees: Array | None = None

    @classmethod
    def of(cls, table: Table) -> "Offers":
        if isinstance(table.cost, Surcharged):
            return cls(table.cost.cost, table.windows, table.offers, table.cost.charge)
        return cls(table.cost, table.windows, table.offers)

    def starts(self, decisions: Array) -> Array:
        """The E of each decision."""
        return self.with_fees(self.bases.take(decisions), decisions)

    def with_fees(self, bases: Array, decisions: Array) -> Array:
        if self.fees is None:
            return bases
        return add(bases, self.fees.take(decisions) if self.fees.ndim else self.fees)

    def entries(self, decisions: Array, states: Array) -> Array:
        """The offers of pairs that the length bounds allow."""
        return add(self.starts(decisions), self.cost(decisions, states))

    def unless_too_long(self, decisions: Array, states: Array) -> Array:
        """`entries` for pairs that may exceed the maximum length. Those get an infinite offer."""
        if not self.windows.has_maximum:
            return self.entries(decisions, states)
        first = self.windows.first(states)
        is_too_long = decisions < first
        costs = self.cost(np.maximum(decisions, first), states)
        totals = add(self.starts(decisions), np.where(is_too_long, 0, costs))
        return np.where(is_too_long, infinity(totals.dtype), totals)


class Ranking(NamedTuple):
    """Decisions in the order of their leads. Equal leads are in the order of their decisions."""

    decisions: Array
    leads: Array

    @classmethod
    def up_to(cls, limit: Array, decisions: Array, leads: Array) -> "Ranking":
        """Rank those of the ascending `decisions` whose leads are at most `limit`."""
        kept = (leads <= limit).nonzero()[0]
        order = kept.take(leads.take(kept).argsort(kind="stable"))
        return cls(decisions.take(order), leads.take(order))

    def count_rivals(self, limits: Array, best: Array) -> Array:
        """For each state, how many of the first decisions could replace its present decision `best`.

        A decision whose lead equals the limit can only tie, so it matters only if it is the smaller one.
        """
        counts = self.leads.searchsorted(limits)
        if len(self.leads):
            tied = (self.leads.take(counts, mode="clip") == limits).nonzero()[0]
            tied = tied[self.decisions.take(counts.take(tied)) < best.take(tied)]
            counts[tied] = self.leads.searchsorted(limits.take(tied), "right")
        return counts


def try_rivals(
    scheduler: Scheduler, offers: Offers, ranked: Array, counts: Array, states: Array, values: Array, best: Array
) -> None:
    """Let `states[s]` try the decisions `ranked[:counts[s]]`, and update `values[s]` and `best[s]`."""
    contested = counts.nonzero()[0]
    for group in groups(counts.take(contested), TILE):
        places = contested[group]
        sizes = counts.take(places)
        owners = places.repeat(sizes)  # for each pair, the place of its state
        decisions = ranked.take(spread(np.zeros_like(sizes), sizes))
        totals = offers.unless_too_long(decisions, states.take(owners))
        scheduler.work += len(totals)
        matching = (totals <= values.take(owners)).nonzero()[0]
        accept(values, best, owners.take(matching), totals.take(matching), decisions.take(matching))
    scheduler.steps += 1


def accept(values: Array, best: Array, places: Array, totals: Array, decisions: Array) -> None:
    """Update `values` and `best` from offers that are at least as good. A place may get several, in any order."""
    if len(places):
        least, winners = scattered_minima(len(values), places, totals, decisions)
        improve(values, best, least, winners)


def improve(values: Array, best: Array, totals: Array, decisions: Array) -> None:
    """Update `values` and `best` from one offer for each place. A tie goes to the smaller decision."""
    wins = (totals < values) | ((totals == values) & (decisions < best))
    np.copyto(values, totals, where=wins)
    np.copyto(best, decisions, where=wins, casting="unsafe")


def try_range(
    scheduler: Scheduler, offers: Offers, decisions: range, states: Array, values: Array, best: Array
) -> None:
    """Let the ascending `states` try all of the `decisions` that their windows hold, and update `values` and `best`."""
    height = max(TILE // len(states), 1)
    for start in range(decisions.start, decisions.stop, height):
        rows = arange(start, min(start + height, decisions.stop))[:, None]
        latest = offers.windows.last(states)
        skipped = int(latest.searchsorted(start))  # these states are too close to all of the rows
        if skipped == len(states):
            break
        columns, latest = states[skipped:], latest[skipped:]
        # A decision that is too close to a state is replaced by the latest one that the state may follow.
        tried = rows if rows[-1, 0] <= latest[0] else np.minimum(rows, latest)
        totals = offers.unless_too_long(tried, columns)
        scheduler.work += totals.size
        least = totals.min(axis=0)
        matching = (least <= values[skipped:]).nonzero()[0]
        winners = totals[:, matching].argmin(axis=0) + start
        accept(values, best, matching + skipped, least.take(matching), winners)
    scheduler.steps += 1
