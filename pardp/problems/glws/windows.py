"""Length bounds, as the range of earlier states that each state may follow.

Unreachable states are dropped and the rest renumbered, so no route ever meets an infinity.
"""

from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core import checks
from pardp.core.monge import Bound
from pardp.phases.blockwise import numbers, tabulate
from pardp.runtime.scheduler import Scheduler


class Windows:
    """State `i` of `0..n` may follow `first(i)..last(i)`: never empty, and neither end ever falls.

    Here the bounds are plain lengths, and only the states between 0 and `shortest` were unreachable.
    With those gone, a segment from state 0 is `shortest - 1` longer than it looks.
    """

    def __init__(self, n: int, shortest: int = 1, longest: int | None = None) -> None:
        self.n = n
        self.shortest = shortest
        self.longest = longest if longest is not None and longest < n + shortest - 1 else None
        self.bounded = shortest > 1 or self.longest is not None

    def first(self, states: Any) -> Any:
        if self.longest is None:
            return states * 0
        return np.maximum(states - self.longest, states > self.longest - self.shortest + 1)

    def last(self, states: Any) -> Any:
        return states - 1 if self.shortest == 1 else np.maximum(states - self.shortest, 0)

    def opens(self, decisions: Any) -> Any:
        """The first state that may follow each decision above 0. It may be beyond `n`."""
        return decisions + self.shortest

    def closes(self, decisions: Any) -> Any:
        """The last state that may follow each decision or an earlier one. It may be beyond `n`."""
        if self.longest is None:
            return decisions + self.n
        return decisions + self.longest - (self.shortest - 1) * (decisions == 0)

    def bounds(self) -> tuple[Bound, Bound] | None:
        return (self.first, self.last) if self.bounded else None

    def pairs(self) -> int:
        """About how many pairs are allowed."""
        states = np.linspace(0, self.n, 65).astype(np.int64)[1:]
        return int(np.mean(self.last(states) - self.first(states) + 1) * self.n)

    def share(self, scheduler: Scheduler) -> None:
        pass


class Staircase(Windows):
    """Windows of any shape, from tables."""

    def __init__(self, first: Array, last: Array) -> None:
        n = len(first) - 1
        super().__init__(n, int((arange(n + 1) - last).max()))
        self.bounded = True
        closes = np.bincount(first, minlength=n + 1).cumsum() - 1
        opens = np.bincount(last + 1, minlength=n + 2).cumsum()
        self._tables = [first, last, opens, closes]

    def first(self, states: Any) -> Any:
        return self._tables[0].take(states)

    def last(self, states: Any) -> Any:
        return self._tables[1].take(states)

    def opens(self, decisions: Any) -> Any:
        return self._tables[2].take(decisions)

    def closes(self, decisions: Any) -> Any:
        return self._tables[3].take(decisions)

    def share(self, scheduler: Scheduler) -> None:
        self._tables = [scheduler.share(table) for table in self._tables]


def reachable_windows(scheduler: Scheduler, n: int, min_length: int, max_length: Any) -> tuple[Windows, Array | None]:
    """The windows of the reachable states, and those states' own numbers (None if they are all)."""
    if max_length is None or np.ndim(max_length) == 0:
        longest = n if max_length is None else checks.integer("max_length", np.asarray(max_length).item(), 1)
        if max_length is not None and longest < min_length:
            raise ValueError(f"no feasible solution: max_length={longest} is below min_length={min_length}")
        if min_length == 1 or n == 0:
            return Windows(n, 1, longest), None
        if n < min_length:
            raise _infeasible(n)
        if longest >= min(n, 2 * min_length - 1):
            states = tabulate(scheduler, n - min_length + 2, lambda part: numbers(part) + (min_length - 1))
            states[0] = 0
            return Windows(len(states) - 1, min_length, longest), states
        states = arange(n + 1)
        first = np.maximum(states - longest, 0)
        reachable = states // min_length * longest >= states
    else:
        first = _earliest_decisions(n, max_length)
        reachable = _reachable(first, min_length)
    if not reachable[n]:
        raise _infeasible(n)
    states = reachable.nonzero()[0]
    if len(states) == n + 1:
        return Staircase(first, states - 1), None
    before = np.concatenate(([0], reachable.cumsum()))  # reachable states below each number
    return Staircase(before[first[states]], before[np.maximum(states - min_length + 1, 0)] - 1), states


def _earliest_decisions(n: int, max_length: Any) -> Array:
    bounds = checks.integers("max_length", max_length)
    if len(bounds) != n + 1:
        raise ValueError(f"max_length must hold one bound for each of the {n + 1} states, not {len(bounds)}")
    checks.refuse("max_length", bounds, bounds < 0, "a length cannot be negative")
    first: Array = np.maximum(arange(n + 1) - bounds, 0)
    checks.refuse("max_length", bounds, np.diff(first, prepend=0) < 0, "i - max_length[i] must never fall")
    return first


def _reachable(first: Array, min_length: int) -> Array:
    states = arange(len(first))
    if min_length == 1 and (first[1:] < states[1:]).all():
        return np.ones(len(first), bool)
    latest = [0]  # for each state, the last reachable one up to it
    for state, earliest in enumerate(first.tolist()[1:], 1):
        reached = state >= min_length and latest[state - min_length] >= earliest
        latest.append(state if reached else latest[-1])
    reachable: Array = np.array(latest) == states
    return reachable


def _infeasible(n: int) -> ValueError:
    return ValueError(
        f"no feasible solution: no segments within min_length and max_length add up to n={n}. Widen the bounds"
    )
