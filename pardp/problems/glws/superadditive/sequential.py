"""PELT, the textbook method for a superadditive cost, which `method="sequential"` runs for GLWS and k-GLWS.

Each state tries all the live decisions. A decision whose offer to state `m` exceeds `E[m]` is worse than `m` for every
later state, by superadditivity. So it is dropped as soon as the minimum length lets a state follow `m`.
"""

import numpy as np

from pardp._types import INT_MAX, Array, Number, arange
from pardp.core.rounds import Run
from pardp.problems.glws.superadditive.offers import Offers
from pardp.problems.glws.table import Table


class Pelt:
    """The live decisions among `decisions`, and for each the first state that no longer needs it.

    They are evaluated as one array. In a plain loop they would be a hundred times slower.
    """

    def __init__(self, offers: Offers, decisions: range) -> None:
        self.offers = offers
        self.decisions = decisions
        self.admitted = decisions.start  # the decisions before this one have been added to `live`
        self.live = arange(0)
        self.expiries = arange(0)
        self.totals: Array = np.zeros(0)  # what the live decisions offered to the latest state

    def solve(self, state: int) -> tuple[Number, int]:
        """The value and the best decision of the next state."""
        windows = self.offers.windows
        stop = min(int(windows.last(state)) + 1, self.decisions.stop)
        if self.admitted < stop:
            self.live = np.concatenate((self.live, arange(self.admitted, stop)))
            self.expiries = np.concatenate((self.expiries, np.full(stop - self.admitted, INT_MAX)))
            self.admitted = stop
        is_live = self.expiries > state
        if windows.has_maximum:
            is_live &= self.live >= windows.first(state)
        self.live, self.expiries = self.live[is_live], self.expiries[is_live]
        self.totals = self.offers.entries(self.live, np.array([state]))
        place = int(self.totals.argmin())
        return self.totals.item(place), self.live.item(place)

    def prune(self, state: int) -> None:
        """Mark the decisions that lose to the state which was just solved. Its own E must be known by now."""
        if state in self.decisions:
            loses = self.totals > self.offers.starts(np.array([state]))
            np.minimum(self.expiries, self.offers.windows.opens(state), out=self.expiries, where=loses)


def solve(run: Run, table: Table) -> None:
    pelt = Pelt(Offers.of(table), range(table.n))
    for states in run.in_order(1, table.n + 1):
        for i in states:
            value, j = pelt.solve(i)
            table.store(slice(i, i + 1), np.array([value]), np.array([j]))
            pelt.prune(i)
            run.work += len(pelt.live)
