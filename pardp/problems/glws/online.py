"""The textbook structures for GLWS: a monotone queue of decisions (convex), or a stack (concave).

Each is a coroutine. After `next`, send it `E[i - 1]`, and it answers with `D[i]` and the best decision.
Closing it adds its evaluations to the scheduler's work.

Each decision enters once, after one search for where it meets its neighbour, and leaves at most
once: O(n log n) evaluations. The search gallops, since that place is usually close.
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
    """State `i` may follow decisions up to `last[i]`, and decision `j` may precede states up to `closes[j]`."""
    last = last or range(-1, n)
    # Decision `who[q]` is best from state `since[q]` until the next one's. The queue starts at `head`.
    who, since, head = [0], [1], 0
    new, work, dropped = 1, 0, False
    try:
        offers = [(yield)]
        for i in range(1, n + 1):
            while new <= last[i]:
                offer, start = offers[new], i
                while len(who) > head:
                    old = who[-1]
                    lost = since[-1] if since[-1] > i else i
                    start = closes[old] + 1 if closes else n + 1
                    if lost < start:
                        rival = offers[old]
                        work += 2
                        if not offer + cost(new, lost) < rival + cost(old, lost):
                            # `new` loses at `lost` and wins at `start`: close the gap.
                            if dropped and start > n > lost:  # like the decision before, it may never win
                                work += 2
                                if not offer + cost(new, n) < rival + cost(old, n):
                                    break
                                start = n
                            step = 1
                            while start - lost > 1:
                                probe = lost + step if 2 * step <= start - lost else (lost + start) >> 1
                                work += 2
                                if offer + cost(new, probe) < rival + cost(old, probe):
                                    start = probe
                                else:
                                    lost, step = probe, 2 * step
                            break
                    who.pop()
                    since.pop()
                    start = i
                dropped = start > n
                if not dropped:
                    who.append(new)
                    since.append(start)
                new += 1
            while head + 1 < len(who) and since[head + 1] <= i:
                head += 1
            j = who[head]
            work += 1
            offers.append((yield offers[j] + cost(j, i), j))
    finally:
        scheduler.work += work


def concave_stack(scheduler: Scheduler, cost: PairFunction, n: int) -> Online:
    work = 0
    try:
        offer = yield
        # An entry is a decision, the last state for which it is best, and its E. The top is held apart.
        stack: list[tuple[int, int, Any]] = []
        j, until, rival = 0, n, offer
        for i in range(1, n + 1):
            while until < i:
                j, until, rival = stack.pop()
            value = rival + cost(j, i)
            work += 1
            new = i - 1
            if new:
                # A decision that does not win at the very next state wins nowhere.
                challenge = offer + cost(new, i)
                work += 1
                if challenge < value:
                    value, won = challenge, i
                    stack.append((j, until, rival))
                    while stack:
                        old, lost, rival = stack[-1]
                        if lost > won:
                            work += 2
                            if not offer + cost(new, lost) < rival + cost(old, lost):
                                step = 1
                                while lost - won > 1:
                                    probe = won + step if 2 * step <= lost - won else (won + lost) >> 1
                                    work += 2
                                    if offer + cost(new, probe) < rival + cost(old, probe):
                                        won, step = probe, 2 * step
                                    else:
                                        lost = probe
                                break
                        won = stack.pop()[1]
                    j, until, rival = new, won, offer
            offer = yield value, j
    finally:
        scheduler.work += work
