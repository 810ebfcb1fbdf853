"""The sequential method: a depth-first walk with one stack of decisions, whose changes are undone on the way back.

As in GLWS on a path, each ancestor is best for one interval of positions. Positions are numbered by *keys*, which are
the positions under a convex cost and their negatives under a concave one. A newer decision then always wins at the
larger keys, so the intervals form a stack.

A decision enters by overwriting one slot and cutting the stack off above it, so undoing that takes O(1). The slot is
found by a search rather than by popping, because every branch of the tree could repeat the same pops. The walk takes
O(n log n) work.
"""

from bisect import bisect_right
from typing import Any

from pardp._types import Number
from pardp.core.rounds import Run
from pardp.core.totals import as_table
from pardp.problems.tree_glws.table import TreeTable


def walk(run: Run, table: TreeTable) -> None:
    tree = table.tree
    stack = _DecisionStack(table)
    cost, sign, slots, first_keys = stack.cost, stack.sign, stack.slots, stack.first_keys
    transform = None if table.transform is None else table.transform.scalar()
    positions, subtree_ends, original = table.position.tolist(), tree.subtree_end.tolist(), tree.original.tolist()
    values, best = [table.values.item(0)], [-1]
    size = 1
    # Each entry says at which node a change expires, and what it overwrote. The first entry never expires.
    undo: list[Any] = [(tree.n,)]
    for nodes in run.in_order(1, tree.n):
        for node in nodes:
            while undo[-1][0] <= node:
                _, slot, old_decision, old_key, size = undo.pop()
                slots[slot], first_keys[slot] = old_decision, old_key
            position = positions[node]
            ancestor, start, base = slots[bisect_right(first_keys, sign * position, 0, size) - 1]
            value = base + cost(start, position)
            values.append(value)
            best.append(ancestor)
            if subtree_ends[node] == node + 1:
                continue  # A leaf is no decision.
            base = value if transform is None else transform(value, original[node])
            place = stack.find_place(position, base, size)
            if place is not None:
                slot, first_key = place
                undo.append((subtree_ends[node], slot, slots[slot], first_keys[slot], size))
                slots[slot], first_keys[slot], size = (node, position, base), first_key, slot + 1
    run.work += stack.evaluations + tree.n - 1
    table.values[:], table.best[:] = as_table(values, table.values.dtype), best


class _DecisionStack:
    """Slot s holds a decision as its node, its position and its E. It is best from the key `first_keys[s]` on."""

    def __init__(self, table: TreeTable) -> None:
        self.cost = table.cost.scalar()
        self.convex = table.shape == "convex"
        self.sign = 1 if self.convex else -1
        self.least_advance = table.least_advance
        self.last_position = table.position_count - 1
        height = int(table.tree.depth.max()) + 1
        self.slots: list[Any] = [(0, 0, table.bases.item(0))] * height
        self.first_keys = [-self.last_position] * height
        self.evaluations = 0
        self.previous_never_won = False

    def find_place(self, position: int, base: Number, size: int) -> tuple[int, int] | None:
        """Return the slot that a new decision takes and the first key at which it wins, or None if it never does."""
        cost, slots, first_keys, sign = self.cost, self.slots, self.first_keys, self.sign
        convex, last = self.convex, self.last_position
        nearest = position + self.least_advance
        low_key, high_key = (nearest, last) if convex else (-last, -nearest)  # The keys of its descendants.
        top = bisect_right(first_keys, high_key, 0, size) - 1
        if not convex:  # A decision that does not win at the nearest position wins nowhere.
            _, start, rival = slots[top]
            self.evaluations += 2
            if not base + cost(position, nearest) < rival + cost(start, nearest):
                return None

        # Search down the stack, in steps that double. The new decision loses at the first key of slot `kept`, and wins
        # at that of slot `taken`.
        kept, taken, step, comparisons = bisect_right(first_keys, low_key, 0, size) - 2, top + 1, 1, 0
        while taken - kept > 1:
            slot = taken - step if 2 * step <= taken - kept else (kept + taken) >> 1
            probe = sign * max(first_keys[slot], low_key)
            _, start, rival = slots[slot]
            comparisons += 1
            if base + cost(position, probe) < rival + cost(start, probe):
                taken, step = slot, 2 * step
            else:
                kept = slot

        # Search within the interval of slot `kept`. The new decision loses at the key `lost`, and wins from `won` on.
        won = first_keys[taken] if taken <= top else high_key + convex
        if won > low_key:
            _, start, rival = slots[kept]
            lost, step = max(first_keys[kept], low_key), 1
            if self.previous_never_won and won > last > lost:  # This one may never win either, which is quick to see.
                comparisons += 1
                if base + cost(position, last) < rival + cost(start, last):
                    won = last
                else:
                    lost = last
            while won - lost > 1:
                # The change is usually near the decision itself, so the first steps are short.
                short_step = lost + step if convex else won - step
                key = short_step if 2 * step <= won - lost else (won + lost) >> 1
                step *= 2
                comparisons += 1
                if base + cost(position, sign * key) < rival + cost(start, sign * key):
                    won = key
                else:
                    lost = key
        self.evaluations += 2 * comparisons
        self.previous_never_won = won > last
        return None if won > last else (taken, won)
