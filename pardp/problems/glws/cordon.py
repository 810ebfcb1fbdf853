"""The paper's GLWS algorithms. Each yields the size of every frontier that it finalizes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pardp._costs import add
from pardp._types import Array
from pardp.phases.envelopes import Envelopes
from pardp.phases.ranges import blocks
from pardp.problems.glws.lanes import Lanes
from pardp.problems.glws.table import Table
from pardp.runtime.team import Team

# Tentative states in one job of a concave round.
JOB = 1 << 15


def convex(team: Team, table: Table, now: int = 0, end: int | None = None, guess: int = 1) -> Iterator[int]:
    """Finalize the states after `now`, up to `end`."""
    end = table.n if end is None else end
    lane = Lanes(table, np.array([now]), np.array([end]), np.maximum(table.best[now : now + 1], 0), guess)
    while lane:
        if frontier := int(lane.advance(team)[0]):
            yield frontier


class Concave:
    """A concave instance, with the best final decision of every tentative state."""

    def __init__(self, team: Team, table: Table) -> None:
        self.table = table
        self.decisions = Envelopes(team, 1, table.n + 1, "concave")
        self.now = 0

    def rounds(self, team: Team) -> Iterator[int]:
        self._update_best(team, 0)
        frontier = 1
        while self.now < self.table.n:
            frontier = self._find_cordon(team, frontier + 1) - self.now - 1
            self.now += frontier
            self._update_best(team, self.now - frontier + 1)
            yield frontier

    def _find_cordon(self, team: Team, batch: int) -> int:
        start, end = self.now + 1, self.table.n + 1
        while start < end:
            stop = min(start + batch, end)
            jobs = [(self, *block) for block in blocks(start, stop, JOB)]
            if (cordon := min(team.map(Concave._first_sentinel, jobs, 4 * (stop - start)))) < end:
                return cordon
            start, batch = stop, 2 * batch
        return end

    @staticmethod
    def _first_sentinel(team: Team, instance: "Concave", start: int, stop: int) -> int:
        """Give `[start, stop)` tentative values. If `j` improves any state, it improves `j + 1`."""
        table = instance.table
        overlap = int(start - 1 > instance.now)  # the state before belongs to another job
        states = np.arange(start - overlap, stop)
        best = instance.decisions.best(team, instance.decisions.keys(0, states))
        values = table.entries(best, states)
        table.store(slice(start, stop), values[overlap:], best[overlap:])
        team.count(2 * len(states) - 1, 2)
        if len(states) > 1:
            j, i = states[:-1], states[1:]
            improved = add(table.offered(j, values[:-1]), table.cost(j, i)) < values[1:]
            if improved.any():
                return int(i[improved.argmax()])
        return table.n + 1

    def _update_best(self, team: Team, first: int) -> None:
        self.decisions.insert(team, self.entries, np.array([0]), np.array([first]), np.array([self.now]))

    def entries(self, columns: Array, keys: Array) -> Array:
        return self.table.entries(columns, self.decisions.positions(keys))

    def stack(self) -> list[tuple[int, int, Any]]:
        """The best decisions in the form that the sequential method keeps them."""
        who, since = (each[: self.decisions.sizes[0]] for each in (self.decisions.who, self.decisions.since))
        columns = who, self.decisions.positions(since), self.table.offers[who]
        return list(zip(*(column.tolist() for column in columns), strict=True))
