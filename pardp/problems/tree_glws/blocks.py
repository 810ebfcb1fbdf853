"""A persistent best-decision structure along heavy paths.

Each heavy path is cut into aligned blocks of 1, 2, 4... nodes. A block's best decision for a key is its
upper half's below the block's cutting key, and its lower half's from there on. So a block is one number,
stored at the first node of its lower half. A node's ancestors are O(log n) blocks on each heavy path
above it, and all the branches below a block share it.
"""

from typing import Any

import numpy as np

from pardp._types import Array
from pardp.phases.reduce import range_minima, scattered_minima
from pardp.phases.search import first_true
from pardp.problems.tree_glws.tree import TreeTable
from pardp.runtime.team import Team


class Blocks:
    def __init__(self, team: Team, table: TreeTable) -> None:
        self.tree, self.offers, self.ahead, self.last = (
            table.tree,
            table.matrix(),
            table.ahead,
            table.places - 1,
        )
        # Keys are places, negated for a concave cost, so that a newer decision wins at the larger keys.
        self.sign = 1 if table.shape == "convex" else -1
        self.cut = np.empty(table.tree.n, np.int64)

    def add(self, team: Team, nodes: Array) -> None:
        """Build the blocks that end at `nodes`, whose ancestors all have their values and their blocks."""
        nodes, half = nodes[self.tree.end[nodes] > nodes + 1], 1
        while len(nodes := nodes[(nodes - self.tree.head[nodes] + 1) & half == 0]):

            def lower_wins(searches: Array, keys: Array, nodes: Array = nodes, half: int = half) -> Array:
                lower = nodes[searches] + 1 - half
                starts, keys = np.concatenate((lower, lower - half)), np.concatenate((keys, keys))
                offers = self._offered(team, self._best(team, starts, half >> 1, keys), self.sign * keys)
                return offers[: len(lower)] < offers[len(lower) :]

            nearest = self.offers.place[nodes] + self.ahead
            farthest = np.full(len(nodes), self.last)
            keys = (nearest, farthest + 1) if self.sign > 0 else (-farthest, 1 - nearest)
            self.cut[nodes + 1 - half] = first_true(team, lower_wins, *keys)
            half *= 2

    def query(self, team: Team, lowest: Array, floor: Array, places: Array) -> tuple[Array, Array]:
        """The best offer to each place from a node `lowest` or an ancestor, none above `floor` mattering."""
        asked, parts = np.arange(len(lowest)), []
        while len(asked):
            count = lowest - self.tree.head[lowest] + 1
            start = lowest + 1 - (count & -count)
            parts.append((asked, start, (count & -count) >> 1))
            lowest = self.tree.parent[start]
            more = lowest >= floor[asked]
            asked, lowest = asked[more], lowest[more]
            team.steps += 1
        asked, starts, halves = (np.concatenate(each) for each in zip(*parts, strict=True))
        ancestors = self._best(team, starts, halves, self.sign * places[asked])
        offers = self._offered(team, ancestors, places[asked])
        return scattered_minima(len(places), asked, offers, ancestors)

    def _best(self, team: Team, starts: Array, half: Any, keys: Array) -> Array:
        """Descend from blocks of twice `half` nodes, or of one if that is 0."""
        while np.any(half):
            starts = starts + half * (keys >= self.cut.take(starts + half))
            half = half >> 1
            team.steps += 1
        return starts

    def _offered(self, team: Team, ancestors: Array, places: Array) -> Array:
        return range_minima(team, self.offers, places, ancestors, ancestors)[0]
