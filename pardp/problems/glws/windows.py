"""Length bounds, expressed as the window of decisions that each state may follow.

The bounds can make some states unreachable. Those are dropped and the others are renumbered before anything is solved,
so no method ever meets an infinite value.
"""

from typing import Any

import numpy as np

from pardp._types import Array, arange
from pardp.core import checks
from pardp.core.tiles import Bound
from pardp.phases.blockwise import numbers, tabulate
from pardp.runtime.scheduler import Scheduler


class Windows:
    """State `i` of `0..n` may follow the decisions `first(i)..last(i)`. No window is empty, and neither end ever falls.

    This class is for segments of `shortest` to `longest` items, where only the states between 0 and `shortest` were
    unreachable. They have been dropped, so a segment from state 0 is `shortest - 1` items longer than it looks.
    Each method takes one number or an array of them.
    """

    def __init__(self, n: int, shortest: int = 1, longest: int | None = None) -> None:
        self.n = n
        self.shortest = shortest
        items = n + shortest - 1
        self.longest = longest if longest is not None and longest < items else None
        self.has_maximum = self.longest is not None
        self.bounded = shortest > 1 or self.has_maximum

    def first(self, states: Any) -> Any:
        """The earliest decision that each state may follow."""
        if self.longest is None:
            return states * 0
        too_far_from_zero = states > self.longest - self.shortest + 1
        return np.maximum(states - self.longest, too_far_from_zero)

    def last(self, states: Any) -> Any:
        """The latest decision that each state may follow."""
        return states - 1 if self.shortest == 1 else np.maximum(states - self.shortest, 0)

    def opens(self, decisions: Any) -> Any:
        """The first state that may follow each decision, for decisions above 0. It may be beyond `n`."""
        return decisions + self.shortest

    def closes(self, decisions: Any) -> Any:
        """The last state that may follow each decision or an earlier one. It may be beyond `n`."""
        if self.longest is None:
            return decisions + self.n
        return decisions + self.longest - (self.shortest - 1) * (decisions == 0)

    def bounds(self) -> tuple[Bound, Bound] | None:
        """`first` and `last`, or None if every state may follow every earlier one."""
        return (self.first, self.last) if self.bounded else None

    def count_pairs(self) -> int:
        """About how many pairs of a decision and a state are allowed."""
        widest = self.n if self.longest is None else self.longest - self.shortest + 1
        return widest * self.n - widest * widest // 2

    def share(self, scheduler: Scheduler) -> None:
        """Move any arrays to where the workers can reach them. This class has none."""


class TabulatedWindows(Windows):
    """Windows of any form, read from arrays with an entry for each state."""

    def __init__(self, first: Array, last: Array) -> None:
        n = len(first) - 1
        super().__init__(n, shortest=int((arange(n + 1) - last).max()))
        self.bounded = self.has_maximum = True
        self._first = first
        self._last = last
        self._opens = np.bincount(last + 1, minlength=n + 2).cumsum()
        self._closes = np.bincount(first, minlength=n + 1).cumsum() - 1

    def first(self, states: Any) -> Any:
        return self._first.take(states)

    def last(self, states: Any) -> Any:
        return self._last.take(states)

    def opens(self, decisions: Any) -> Any:
        return self._opens.take(decisions)

    def closes(self, decisions: Any) -> Any:
        return self._closes.take(decisions)

    def count_pairs(self) -> int:
        return int((self._last - self._first).sum()) + self.n

    def share(self, scheduler: Scheduler) -> None:
        self._first, self._last = scheduler.share(self._first), scheduler.share(self._last)
        self._opens, self._closes = scheduler.share(self._opens), scheduler.share(self._closes)


def reachable_windows(scheduler: Scheduler, n: int, min_length: int, max_length: Any) -> tuple[Windows, Array | None]:
    """The windows of the reachable states, and the original numbers of those states, or None if all are reachable."""
    if max_length is not None and np.ndim(max_length) > 0:
        first = _earliest_decisions(n, max_length)
        return _tabulated_windows(first, _is_reachable(first, min_length), min_length)

    longest = n if max_length is None else checks.integer("max_length", np.asarray(max_length).item(), 1)
    if max_length is not None and longest < min_length:
        raise ValueError(f"no feasible solution: max_length={longest} is below min_length={min_length}")
    if min_length == 1 or n == 0:
        return Windows(n, 1, longest), None
    if n < min_length:
        raise _infeasible(n)
    if longest >= min(n, 2 * min_length - 1):  # then every state from `min_length` on is reachable
        reachable = tabulate(scheduler, n - min_length + 2, lambda part: numbers(part) + (min_length - 1))
        reachable[0] = 0
        return Windows(len(reachable) - 1, min_length, longest), reachable
    # A state is reachable if the most segments that fit before it can also be made long enough to reach it.
    states = arange(n + 1)
    is_reachable = states // min_length * longest >= states
    return _tabulated_windows(np.maximum(states - longest, 0), is_reachable, min_length)


def _tabulated_windows(first: Array, is_reachable: Array, min_length: int) -> tuple[Windows, Array | None]:
    """`reachable_windows`, from each state's earliest decision `first` in the original numbering."""
    if not is_reachable[-1]:
        raise _infeasible(len(first) - 1)
    reachable = is_reachable.nonzero()[0]
    if len(reachable) == len(first):
        return TabulatedWindows(first, reachable - 1), None
    count_below = np.concatenate(([0], is_reachable.cumsum()))  # how many reachable states lie below each number
    new_first = count_below[first[reachable]]
    new_last = count_below[np.maximum(reachable - min_length + 1, 0)] - 1
    return TabulatedWindows(new_first, new_last), reachable


def _earliest_decisions(n: int, max_length: Any) -> Array:
    """Check an array of length bounds, and return the earliest decision that it allows each state."""
    bounds = checks.integers("max_length", max_length)
    if len(bounds) != n + 1:
        raise ValueError(f"max_length must hold one bound for each of the {n + 1} states, not {len(bounds)}")
    checks.refuse("max_length", bounds, bounds < 0, "a length cannot be negative")
    first: Array = np.maximum(arange(n + 1) - bounds, 0)
    checks.refuse("max_length", bounds, np.diff(first, prepend=0) < 0, "i - max_length[i] must never fall")
    return first


def _is_reachable(first: Array, min_length: int) -> Array:
    """A state is reachable if its window holds a reachable state."""
    states = arange(len(first))
    if min_length == 1 and (first[1:] < states[1:]).all():
        return np.ones(len(first), bool)
    latest = [0]  # for each state, the last reachable state up to it
    for state, earliest in enumerate(first.tolist()[1:], 1):
        is_reached = state >= min_length and latest[state - min_length] >= earliest
        latest.append(state if is_reached else latest[-1])
    is_reachable: Array = np.array(latest) == states
    return is_reachable


def _infeasible(n: int) -> ValueError:
    return ValueError(
        f"no feasible solution: no segments within min_length and max_length add up to n={n}. Widen the bounds"
    )
