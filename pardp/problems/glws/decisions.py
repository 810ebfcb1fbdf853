"""The paper's array B for a concave cost: the best final decision of every tentative state.

B is stored as intervals of states that share their best decision. The concave Cordon method and the concave automatic
routes all read and extend the same B, so any of them can continue where another has stopped.
"""

import numpy as np

from pardp._types import Array
from pardp.phases.envelopes import Envelopes
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


class BestDecisions:
    """The best decision of each later state, among the final states `0..now` of the table."""

    def __init__(self, scheduler: Scheduler, table: Table, now: int = 0) -> None:
        self.table = table
        self.intervals = Envelopes(scheduler, 1, table.n + 1, "concave")
        self.intervals.begin()
        self.now = 0
        self.extend(scheduler, now)

    def of(self, scheduler: Scheduler, states: Array) -> Array:
        """The best final decision of each of the tentative `states`."""
        return self.intervals.best(scheduler, self.intervals.keys(0, states))

    def extend(self, scheduler: Scheduler, last: int, oldest_useful: int = 0) -> None:
        """The paper's UpdateBest: the states up to `last` have become final, so merge their intervals into B.

        The caller may know that the new states before `oldest_useful` are not the best decision of any state.
        """
        if self.now < last < self.table.n:
            first = max(oldest_useful, self.now + 1)
            self.intervals.insert(scheduler, self._offers, *np.array([[0], [first], [last]]))
        self.now = last

    def _offers(self, decisions: Array, keys: Array) -> Array:
        """`Envelopes` numbers the states by keys, which run backwards for a concave cost."""
        return self.table.entries(decisions, self.intervals.positions(keys))
