"""The automatic route. Heavy paths of one light depth are independent instances.

A long one goes to the GLWS engine. The short ones advance in lockstep, each node scanning the few
ancestors that monotonicity leaves: the path that its own hangs from is solved already, and the nodes
there at about the same distance bound its best decision.
"""

from functools import cached_property

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import Cost, add
from pardp.core.rounds import Run
from pardp.phases.blockwise import blockwise, gather, in_parts, numbers, shared, tabulate
from pardp.phases.reduce import range_minima, scattered_minima
from pardp.phases.scan import concatenate, marked
from pardp.phases.sorting import stable_order
from pardp.problems.glws import api as glws
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import Windows
from pardp.problems.tree_glws import sequential
from pardp.problems.tree_glws.levels import Levels
from pardp.problems.tree_glws.tree import TreeTable
from pardp.runtime.scheduler import Scheduler

# What things cost, in nodes of the sequential walk.
NODES_PER_WAVE = 60
NODES_PER_PATH = 400
CELLS_PER_NODE = 250
# A node of a wave has about this many ranges of ancestors in each NumPy call.
NODE_WEIGHT = 2
# A smaller tree is walked before a vectorized route has begun.
FEWEST_VECTOR_NODES = 150


def solve(run: Run, table: TreeTable) -> None:
    if table.tree.n < FEWEST_VECTOR_NODES:
        sequential.walk(run, table)
    elif table.tree.unit_lengths and table.transform is None:
        by_depth(run, table)
        run.route = "depths"
    else:
        try:
            HeavyPaths(run, table).solve()
            run.route = "heavy paths"
        except TooSlow:
            sequential.walk(run, table)


class TooSlow(Exception):
    """The sequential walk would be quicker."""


def by_depth(run: Run, table: TreeTable) -> None:
    """With unit lengths and no transform, a node's value depends on its depth alone."""
    tree = table.tree
    line = Table(run, Windows(table.places - 1), table.cost, table.values.item(0))
    glws.solve(run, line, table.shape)
    table.values[:] = line.values[tree.depth]
    depths = line.best[tree.depth[1:]].astype(np.int64)
    table.best[1:] = Levels(run, tree).ancestors(arange(1, tree.n), depths)


def root_serves_all(run: Run, table: TreeTable) -> bool:
    """Give every node the root's offer, and tell whether that is proved best: whether one Cordon round would do."""
    blockwise(run, _take_roots_offer, table.tree.n, table)
    improved, evaluated = zip(*blockwise(run, _improves_on_the_root, table.tree.n, table), strict=True)
    run.work += table.tree.n - 1 + sum(evaluated)
    return not any(improved)


def _take_roots_offer(part: slice, table: TreeTable) -> None:
    nodes = arange(max(part.start, 1), part.stop)
    root = np.zeros_like(nodes)
    table.store(nodes, Offers(table.cost, table.offers, table.place)(root, table.place.take(nodes)), root)


def _improves_on_the_root(part: slice, table: TreeTable) -> tuple[bool, int]:
    """A parent that ever beats the root does so at the farthest place (convex), or at one of its children (concave).

    Also returns the number of costs evaluated.
    """
    nodes = (table.tree.parent[part] > 0).nonzero()[0] + part.start
    if len(nodes) == 0:
        return False, 0
    offers, places, roots = Offers(table.cost, table.offers, table.place), table.place[nodes], table.values[nodes]
    if table.shape == "convex":
        places[:] = table.places - 1
        roots = offers(np.zeros(1, np.int64), places[:1])
    return bool((offers(table.tree.parent.take(nodes), places) < roots).any()), len(nodes) + (table.shape == "convex")


class HeavyPaths:
    def __init__(self, run: Run, table: TreeTable) -> None:
        self.run, self.table, self.tree = run, table, table.tree
        self.convex = table.shape == "convex"
        self.credit = self.tree.n / 8  # what may be lost against the walk, in its nodes

    def solve(self) -> None:
        run, tree, head_of = self.run, self.tree, self.tree.head
        is_head = tabulate(run, tree.n, lambda part: head_of[part] == numbers(part), bool)
        heads = marked(run, is_head)
        lengths = np.diff(heads, append=tree.n)
        if not self.convex and len(heads) > 1 and (pilot := int(lengths[0]) // 16) > 1:
            # Where a concave path changes to a newer decision, its branches scan all the way to the root.
            self._by_engine(0, pilot)
            changes = int((np.diff(self.table.best[1:pilot]) > 0).sum())
            self._spend(changes / pilot * (tree.n - int(lengths[0])) * 8 * pilot / CELLS_PER_NODE)
        self._by_engine(0, int(lengths[0]))
        if len(heads) == 1 or (not self.table.best[1 : lengths[0]].any() and root_serves_all(run, self.table)):
            return
        light_depth = gather(run, tree.path_sums(run, is_head.view(np.int8)), heads)
        for depth in range(2, int(light_depth.max()) + 1):
            paths = marked(run, light_depth == depth)
            paths = gather(run, paths, stable_order(-gather(run, lengths, paths), run))
            self._solve_paths(gather(run, heads, paths), gather(run, lengths, paths))

    def _solve_paths(self, heads: Array, lengths: Array) -> None:
        """Independent paths, the longest first. So many go to the engine that the whole is quickest."""
        choices = int(lengths[0] * NODES_PER_WAVE / NODES_PER_PATH) + 1  # any more would cost more than none
        rivals = np.append(lengths[:choices], 0)[:choices]
        costs = arange(len(rivals)) * NODES_PER_PATH + rivals * NODES_PER_WAVE
        long = int(costs.argmin()) if self.convex else 0
        self._spend(float(costs[long] - lengths.sum()))
        for head, length in zip(heads[:long].tolist(), lengths[:long].tolist(), strict=True):
            self._by_engine(head, length)
        heads = shared(self.run, heads[long:])
        for offset, count in enumerate((-lengths[long:]).searchsorted(-arange(rivals[long])).tolist()):
            wave = self.table, self.keys, heads, offset, self.credit
            self._spend(sum(in_parts(self.run, _wave, count, *wave, weight=NODE_WEIGHT, effort=50)))
            self.run.advance(count)

    @cached_property
    def keys(self) -> Array:
        """Ascending, so that a path is searched by distance."""
        head, place, places = self.tree.head, self.table.place, self.table.places
        return self.run.share(tabulate(self.run, len(head), lambda part: head[part] * places + place[part]))

    def _spend(self, nodes: float) -> None:
        self.credit -= nodes
        if self.credit < 0:
            raise TooSlow

    def _by_engine(self, head: int, length: int) -> None:
        """Solve one path, after the ancestors that can still be best."""
        table, tree = self.table, self.tree
        runs, node = [arange(head, head + length)], int(tree.parent[head])
        floor = max(int(table.best[node]), 0) if head else 0
        while node >= floor:
            runs.append(arange(max(int(tree.head[node]), floor), node + 1))
            node = int(tree.parent[tree.head[node]])
        nodes = concatenate(self.run, runs[::-1])
        now = max(len(nodes) - length - 1, 0)
        self._spend(now / 16)
        cost = Cost("cost", table.cost.function, gather(self.run, tree.distance, nodes), table.cost.advice)
        cost.dtype = table.cost.dtype
        names = None if table.transform is None else tree.names.take(nodes)
        line = Table(self.run, Windows(len(nodes) - 1), cost, table.values.item(nodes[0]), table.transform, names)
        known, new = slice(0, now + 1), slice(now + 1, None)
        line.values[known], line.offers[known], line.best[1 : now + 1] = (
            table.values[nodes[known]],
            table.offers[nodes[known]],
            0,
        )
        glws.solve(self.run, line, table.shape, now)
        path = slice(int(nodes[now + 1]), head + length) if len(nodes) > now + 1 else slice(0)
        self.run.copy(table.values[path], line.values[new])
        self.run.copy(table.offers[path], line.offers[new])
        self.run.copy(table.best[path], gather(self.run, nodes, line.best[new]))


def _wave(
    scheduler: Scheduler, part: slice, table: TreeTable, keys: Array, heads: Array, offset: int, credit: float
) -> float:
    """Solve the node at `offset` on some paths. Returns what that costs, and does nothing if it is over the credit."""
    tree, best, convex = table.tree, table.best, table.shape == "convex"
    heads = heads[part]
    nodes = heads + offset
    places, fork, everyone = table.place[nodes], tree.parent[heads], arange(len(nodes))
    ranges = [(everyone, heads, nodes - 1)]  # of ancestors, from the nearest up
    # Find a path above that reaches as far as our node. On it, the last node no farther, and the next.
    nearer, asked = fork.copy(), everyone
    while len(asked):
        top = tree.head[fork[asked]]
        nearer[asked] = keys.searchsorted(top * table.places + places[asked], "right") - 1
        short = (tree.head[nearer[asked] + 1] != top) & (top > 0)
        asked, top = asked[short], top[short]
        ranges.append((asked, top, fork[asked]))
        fork[asked] = tree.parent[top]
    farther = np.where(tree.head[nearer + 1] == tree.head[fork], best[nearer + 1], tree.n)
    # A best decision below the fork is no ancestor of ours, and bounds nothing.
    above, below = (best[nearer], farther) if convex else (farther, best[nearer])
    floor = np.maximum(np.where(above <= fork, above, 0), best[tree.parent[nodes]] if convex else 0).clip(0)
    lowest = np.where((below <= fork) & (below >= 0), below, fork)
    floor = np.minimum(floor, np.where(floor > fork, floor, lowest))

    ranges.append((everyone, fork, fork))  # apart from the rest, as its own best says nothing of it
    asked, lowest = everyone, np.where(lowest == fork, tree.parent[fork], lowest)
    while (more := lowest >= floor[asked]).any():
        asked, lowest = asked[more], lowest[more]
        ranges.append((asked, tree.head[lowest], lowest))
        lowest = tree.parent[tree.head[lowest]]
    asked, low, high = (np.concatenate(each) for each in zip(*ranges, strict=True))
    low = np.maximum(low, floor[asked])
    asked, low, high = (each[low <= high] for each in (asked, low, high))
    if (spent := float((high - low).sum() + 4 * len(low)) / CELLS_PER_NODE) > credit:
        return np.inf
    offers, ancestors = range_minima(scheduler, Offers(table.cost, table.offers, table.place), places[asked], low, high)
    table.store(nodes, *scattered_minima(len(nodes), asked, offers, ancestors))
    return spent


class Offers:
    """What ancestors offer to places. It holds no more than a worker needs."""

    def __init__(self, cost: Cost, offers: Array, place: Array) -> None:
        self.cost, self.offers, self.place = cost, offers, place

    def __call__(self, ancestors: Array, places: Array) -> Array:
        return add(self.offers.take(ancestors), self.cost(self.place.take(ancestors), places))
