"""The textbook algorithms: a monotone queue of decisions (convex), or a stack (concave).

Each decision enters once, after one search for where it meets its neighbour, and leaves at most
once: O(n log n) evaluations. The search gallops, since that place is usually close.
"""

import numpy as np

from pardp._rounds import Run
from pardp._types import Number
from pardp.problems.glws.table import Table


def convex(run: Run, table: Table) -> None:
    n, windows = table.n, table.windows
    cost, transform = table.cost.scalar(), table.scalar_transform()
    last = windows.last(np.arange(n + 1)).tolist() if windows.bounded else range(-1, n)
    closes = np.minimum(windows.closes(np.arange(n + 1)), n).tolist() if windows.bounded else [n] * (n + 1)
    values: list[Number] = []
    offers, best = [table.offers[0].item()], []
    # Decision `who[q]` is best from state `since[q]` until the next one's. The queue starts at `head`.
    who, since, head = [0], [1], 0
    new, work = 1, 0
    for stretch in run.in_order(1, n + 1):
        for i in stretch:
            while new <= last[i]:
                offer, start = offers[new], i
                while len(who) > head:
                    old = who[-1]
                    lost = since[-1] if since[-1] > i else i
                    start = closes[old] + 1
                    if lost < start:
                        rival = offers[old]
                        work += 2
                        if not offer + cost(new, lost) < rival + cost(old, lost):
                            # `new` loses at `lost` and wins at `start`: close the gap.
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
                if start <= n:
                    who.append(new)
                    since.append(start)
                new += 1
            while head + 1 < len(who) and since[head + 1] <= i:
                head += 1
            j = who[head]
            value = offers[j] + cost(j, i)
            values.append(value)
            best.append(j)
            offers.append(value if transform is None else transform(value, i))
    run.work += work + n
    table.store_lists(1, values, offers[1:], best)


def concave(run: Run, table: Table, now: int = 0, stack: tuple[list[int], list[int]] | None = None) -> None:
    """Finish the table after state `now`, whose decisions up to `now` are in `stack`."""
    n = table.n
    cost, transform = table.cost.scalar(), table.scalar_transform()
    values: list[Number] = []
    offers, best = table.offers[: now + 1].tolist(), []
    # Decision `who[s]` is best up to state `until[s]`, from where the one above it ends.
    who, until = stack or ([0], [n])
    work = 0
    for stretch in run.in_order(now + 1, n + 1):
        for i in stretch:
            while until[-1] < i:
                who.pop()
                until.pop()
            j = who[-1]
            value = offers[j] + cost(j, i)
            new = i - 1
            if new > now:
                # A decision that does not win at the very next state wins nowhere.
                offer = offers[new]
                challenge = offer + cost(new, i)
                work += 1
                if challenge < value:
                    value, j, won = challenge, new, i
                    while who:
                        old, lost = who[-1], until[-1]
                        if lost > won:
                            rival = offers[old]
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
                        won = until.pop()
                        who.pop()
                    who.append(new)
                    until.append(won)
            values.append(value)
            best.append(j)
            offers.append(value if transform is None else transform(value, i))
    run.work += work + n - now
    table.store_lists(now + 1, values, offers[now + 1 :], best)
