"""A depth-first walk with one stack of decisions, whose changes it undoes on the way back.

A decision enters by overwriting one slot and cutting the stack short, so undoing it takes O(1), and
searches replace the amortized pops that a branch could repeat. As in `Envelopes`, keys are places,
run backwards for a concave cost, so that a newer decision wins at the larger keys.
"""

from bisect import bisect_right
from typing import Any

from pardp.core.costs import as_table
from pardp.core.rounds import Run
from pardp.problems.tree_glws.tree import TreeTable


def walk(run: Run, table: TreeTable) -> None:
    tree, convex, ahead, last = table.tree, table.shape == "convex", table.ahead, table.places - 1
    cost, transform = table.cost.scalar(), None if table.transform is None else table.transform.scalar()
    place, ends, names, sign = (
        table.place.tolist(),
        tree.end.tolist(),
        tree.names.tolist(),
        1 if convex else -1,
    )
    values, best = [table.values.item(0)], [-1]
    # Slot s holds a node, its place and its E, and is best from key `since[s]` on.
    height = int(tree.depth.max()) + 1
    slots: list[Any] = [(0, 0, table.offers.item(0))] * height
    since, size = [-last] * height, 1
    undo: list[Any] = [(tree.n,)]
    work, dropped = 0, False
    for stretch in run.in_order(1, tree.n):
        for node in stretch:
            while undo[-1][0] <= node:
                _, slot, slots[slot], since[slot], size = undo.pop()
            here = place[node]
            slot = bisect_right(since, sign * here, 0, size) - 1
            ancestor, there, rival = slots[slot]
            value = rival + cost(there, here)
            values.append(value)
            best.append(ancestor)
            if ends[node] == node + 1:
                continue
            offer = value if transform is None else transform(value, names[node])
            low, won = (here + ahead, last) if convex else (-last, -here - ahead)
            top = bisect_right(since, won, 0, size) - 1
            if not convex:  # a decision that does not win at the nearest place wins nowhere
                _, there, rival = slots[top]
                work += 2
                if not offer + cost(here, -won) < rival + cost(there, -won):
                    continue
            # The node loses at the start of slot `kept`, and wins at that of slot `taken`.
            kept, taken, step = bisect_right(since, low, 0, size) - 2, top + 1, 1
            while taken - kept > 1:
                slot = taken - step if 2 * step <= taken - kept else (kept + taken) >> 1
                at = sign * max(since[slot], low)
                _, there, rival = slots[slot]
                work += 2
                if offer + cost(here, at) < rival + cost(there, at):
                    taken, step = slot, 2 * step
                else:
                    kept = slot
            won = since[taken] if taken <= top else won + convex
            if won > low:
                (_, there, rival), lost, step = slots[kept], max(since[kept], low), 1
                if dropped and won > last > lost:  # like the node before, it may never win
                    work += 2
                    if not offer + cost(here, last) < rival + cost(there, last):
                        continue
                    won = last
                while won - lost > 1:
                    key = (won + lost) >> 1 if 2 * step > won - lost else lost + step if convex else won - step
                    step *= 2
                    work += 2
                    if offer + cost(here, sign * key) < rival + cost(there, sign * key):
                        won = key
                    else:
                        lost = key
            dropped = won > last
            if not dropped:
                undo.append((ends[node], taken, slots[taken], since[taken], size))
                slots[taken], since[taken], size = (node, here, offer), won, taken + 1
    run.work += work + tree.n - 1
    table.values[:], table.best[:] = as_table(values, table.values.dtype), best
