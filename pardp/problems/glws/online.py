"""The textbook structures for GLWS: a queue of the live decisions for a convex cost, and a stack for a concave one.

Under either shape, two decisions change places at most once as the state grows. So each live decision is best for one
interval of the later states. A decision enters once, after one search for the end of its interval, and leaves at most
once. That makes O(n log n) evaluations. The search gallops: it doubles its stride before it bisects, because the place
that it looks for is usually close.

Each structure is a coroutine, because the caller computes `E[i]` from `D[i]`. After one `next`, send it `E[i - 1]`, and
it answers with `D[i]` and the best decision of `i`. Closing it adds its evaluations to the scheduler's work.

These are the inner loops of the sequential methods. The searches are written out in place, because a function call for
each would make those baselines slower than they need to be.
"""

from collections.abc import Generator, Sequence
from typing import Any, TypeAlias

from pardp._types import PairFunction
from pardp.runtime.scheduler import Scheduler

Online: TypeAlias = Generator[Any, Any, None]


def convex_queue(
    scheduler: Scheduler,
    cost: PairFunction,
    n: int,
    last: Sequence[int] | None = None,
    closes: Sequence[int] | None = None,
) -> Online:
    """State `i` may follow decisions up to `last[i]`, and decision `j` may precede states up to `closes[j]`.

    Once a newer decision beats an older one, it does so at every later state. So new decisions enter at the back.
    """
    last = last or range(-1, n)
    # From `head` on, `queue[q]` is the best decision from state `best_from[q]` until the next decision takes over.
    queue, best_from, head = [0], [1], 0
    new = 1  # the next decision to enter
    previous_never_won = False
    work = 0
    try:
        offers = [(yield)]
        for i in range(1, n + 1):
            while new <= last[i]:
                # Find the first state `wins_at` for which `new` is best. Drop the decisions that it beats throughout.
                new_offer, wins_at = offers[new], i
                while len(queue) > head:
                    old = queue[-1]
                    loses_at = best_from[-1] if best_from[-1] > i else i
                    wins_at = closes[old] + 1 if closes else n + 1
                    if loses_at < wins_at:
                        old_offer = offers[old]
                        work += 2
                        if not new_offer + cost(new, loses_at) < old_offer + cost(old, loses_at):
                            # Decisions that never win come in runs, and one test at state n spares them the search.
                            if previous_never_won and wins_at > n > loses_at:
                                work += 2
                                if not new_offer + cost(new, n) < old_offer + cost(old, n):
                                    break
                                wins_at = n
                            stride = 1
                            while wins_at - loses_at > 1:
                                if 2 * stride <= wins_at - loses_at:
                                    probe = loses_at + stride
                                else:
                                    probe = (loses_at + wins_at) >> 1
                                work += 2
                                if new_offer + cost(new, probe) < old_offer + cost(old, probe):
                                    wins_at = probe
                                else:
                                    loses_at, stride = probe, 2 * stride
                            break
                    queue.pop()
                    best_from.pop()
                    wins_at = i
                previous_never_won = wins_at > n
                if not previous_never_won:
                    queue.append(new)
                    best_from.append(wins_at)
                new += 1

            # The decision at the front leaves when the interval of the next one begins.
            while head + 1 < len(queue) and best_from[head + 1] <= i:
                head += 1
            j = queue[head]
            work += 1
            offers.append((yield offers[j] + cost(j, i), j))
    finally:
        scheduler.work += work


def concave_stack(scheduler: Scheduler, cost: PairFunction, n: int) -> Online:
    """A newer decision beats an older one only on a first range of the later states. So new decisions enter on top."""
    work = 0
    try:
        new_offer = yield
        # An entry is a decision, the last state for which it is best, and its E. The top entry is held in variables.
        stack: list[tuple[int, int, Any]] = []
        top, top_until, top_offer = 0, n, new_offer
        for i in range(1, n + 1):
            while top_until < i:
                top, top_until, top_offer = stack.pop()
            value = top_offer + cost(top, i)
            work += 1
            new = i - 1
            if new:
                # A decision that does not win at the very next state wins nowhere.
                new_value = new_offer + cost(new, i)
                work += 1
                if new_value < value:
                    # Find the last state `wins_at` for which `new` is best. Drop the decisions that it beats
                    # throughout.
                    value, wins_at = new_value, i
                    stack.append((top, top_until, top_offer))
                    while stack:
                        old, loses_at, old_offer = stack[-1]
                        if loses_at > wins_at:
                            work += 2
                            if not new_offer + cost(new, loses_at) < old_offer + cost(old, loses_at):
                                stride = 1
                                while loses_at - wins_at > 1:
                                    if 2 * stride <= loses_at - wins_at:
                                        probe = wins_at + stride
                                    else:
                                        probe = (wins_at + loses_at) >> 1
                                    work += 2
                                    if new_offer + cost(new, probe) < old_offer + cost(old, probe):
                                        wins_at, stride = probe, 2 * stride
                                    else:
                                        loses_at = probe
                                break
                        wins_at = stack.pop()[1]
                    top, top_until, top_offer = new, wins_at, new_offer
            new_offer = yield value, top
    finally:
        scheduler.work += work
