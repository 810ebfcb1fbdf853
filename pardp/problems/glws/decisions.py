"""The paper's array B for one concave instance: the best final decision of every tentative state."""

import numpy as np

from pardp._types import Array
from pardp.phases.envelopes import Envelopes
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


class BestDecisions:
    """The states up to `now` are final, and are the decisions."""

    def __init__(self, scheduler: Scheduler, table: Table, now: int = 0) -> None:
        self.table = table
        self.intervals = Envelopes(scheduler, 1, table.n + 1, "concave")
        self.intervals.begin()
        self.now = 0
        self.extend(scheduler, now)

    def of(self, scheduler: Scheduler, states: Array) -> Array:
        return self.intervals.best(scheduler, self.intervals.keys(0, states))

    def extend(self, scheduler: Scheduler, last: int, first: int = 0) -> None:
        """Find the intervals of the decisions up to `last`, and merge them with the older ones'.

        The caller may know that new ones before `first` are best nowhere.
        """
        if self.now < last < self.table.n:
            self.intervals.insert(scheduler, self._entries, *np.array([[0], [max(first, self.now + 1)], [last]]))
        self.now = last

    def _entries(self, columns: Array, keys: Array) -> Array:
        return self.table.entries(columns, self.intervals.positions(keys))
