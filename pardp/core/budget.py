"""The one guard that keeps an automatic route from running away.

An automatic route is fast on the inputs that it was made for, but most routes have no good bound for the worst case.
So each route makes a `Budget` from the guaranteed bound of the method that it stands in for, and asks in its outer
loop whether that budget is spent. Once it is, the route hands the rest of the problem to the guaranteed method.

A budget reads only the counters, which do not depend on the number of workers or on the clock. The same input
therefore always hands over at the same point.
"""

from pardp.runtime.scheduler import Scheduler

# A route may count this many times the guaranteed bound before it must hand over.
ALLOWED_MULTIPLE = 4
# However short its arrays, a vectorized step takes about as long as this much work does in a long array.
WORK_PER_STEP = 1000


class Budget:
    """What a route may still spend, from the moment that the budget is made.

    `work` and `steps` are what the guaranteed method would count for the same problem, or a bound on that. Steps are
    charged too, because a route can also run away by taking very many steps that each do little work.
    """

    def __init__(self, scheduler: Scheduler, work: float, steps: float = 0) -> None:
        self._scheduler = scheduler
        self._limit = self._spent() + ALLOWED_MULTIPLE * (work + WORK_PER_STEP * steps)

    def extend(self, work: float, steps: float = 0) -> None:
        """Add what the guaranteed method would count for some more of the problem.

        A route that cannot know the bound beforehand calls this for each part that it has solved.
        """
        self._limit += ALLOWED_MULTIPLE * (work + WORK_PER_STEP * steps)

    def is_spent(self) -> bool:
        return self._spent() > self._limit

    def _spent(self) -> int:
        return self._scheduler.work + WORK_PER_STEP * self._scheduler.steps
