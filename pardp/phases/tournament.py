"""The tournament tree, which finds the prefix minima of keys that keep growing.

A subtree holds one exactly if its minimum is no more than everything to its left. So m prefix minima among
n keys are found by visiting O(m log(n / m)) nodes.
"""

from collections.abc import Callable
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.phases.blockwise import blockwise
from pardp.phases.ranges import blocks
from pardp.runtime.jobs import count_parts
from pardp.runtime.scheduler import Scheduler

FAN_OUT = 16
# A level is scanned whole if it has at most this many nodes for each leaf expected, or this few in all.
NODES_PER_LEAF = 8
TOP_NODES = 2048
# A leaf found costs the steps of a search about this many elements.
LEAF_WEIGHT = 2
# Nodes whose children are searched at once: few enough for the cache, enough to hide a call for each child.
MOST_ABREAST = 3000
FEWEST_ABREAST = 300
# The key of a leaf that takes no further part.
REMOVED = INT_MAX

# Gets leaves that are prefix minima, and the largest key that would be one there.
# Returns their new keys, which exceed that, and any record of them.
Replace: TypeAlias = Callable[[Scheduler, Array, Array], tuple[Any, Any]]


class Tournament:
    """`levels[0]` holds the keys, and `levels[d + 1][v]` the least of the children of node v in `levels[d]`.

    With `ties`, a key equal to the least on its left is a prefix minimum too.
    """

    def __init__(self, scheduler: Scheduler, count: int, ties: bool) -> None:
        """The caller fills `keys`, which lie strictly between int64's extremes, or are `REMOVED`."""
        self.ties, self.fan_out, self.expected = ties, FAN_OUT, count // FAN_OUT
        sizes = [count]
        while sizes[-1] > TOP_NODES:
            sizes.append(-(-sizes[-1] // FAN_OUT))
        self.levels = [scheduler.empty((size // FAN_OUT + 1) * FAN_OUT) for size in sizes]
        for level, size in zip(self.levels, sizes, strict=True):
            level[size:] = REMOVED
        self.sizes, self.keys = sizes, self.levels[0][:count]
        self.top = 0  # the levels above it are out of date

    def replace_minima(self, scheduler: Scheduler, replace: Replace) -> list[Any]:
        """Give every prefix minimum its new key. Returns the records: none once all the leaves are removed."""
        level = self._level_to_scan(scheduler)
        stripes = blocks(0, len(level), -(-len(level) // count_parts(self.expected, LEAF_WEIGHT)) or 1)
        limits = [REMOVED - 1]
        if len(stripes) > 1:
            least = scheduler.map(_least, [(level, *stripe) for stripe in stripes[:-1]], len(level) / 8)
            limits += [min(each - (not self.ties), REMOVED - 1) for each in accumulate(least, min)]
            scheduler.count(stripes[-1][0])
        tree = self.levels[: self.top + 1]
        jobs = [
            (tree, self.fan_out, self.ties, replace, *stripe, limit)
            for stripe, limit in zip(stripes, limits, strict=False)
        ]
        found = [each for done in scheduler.map(_search_stripe, jobs, 32 * self.expected) for each in done]
        self.expected = sum(leaves for leaves, _ in found)
        return [record for _, record in found]

    def _level_to_scan(self, scheduler: Scheduler) -> Array:
        """Where most nodes of a level would be visited anyway, those above it are no help."""
        most = max(NODES_PER_LEAF * self.expected, TOP_NODES)
        top = next(depth for depth, size in enumerate(self.sizes) if size <= most)
        for depth in range(self.top, top):
            children = self.levels[depth].reshape(-1, self.fan_out)
            blockwise(
                scheduler, _least_children, self.sizes[depth + 1], children, self.levels[depth + 1], effort=FAN_OUT / 2
            )
            scheduler.work += self.sizes[depth]
        self.top = top
        return self.levels[top][: self.sizes[top]]


def _least(scheduler: Scheduler, level: Array, start: int, stop: int) -> int:
    return int(np.minimum.reduce(level[start:stop]))


def _least_children(part: slice, children: Array, parents: Array) -> None:
    for start, stop in blocks(part.start, part.stop, MOST_ABREAST):
        np.minimum.reduce(children[start:stop].T.copy(), 0, out=parents[start:stop])


def _search_stripe(
    scheduler: Scheduler,
    tree: list[Array],
    fan_out: int,
    ties: bool,
    replace: Replace,
    start: int,
    stop: int,
    limit: int,
) -> list[tuple[int, Any]]:
    """Replace the prefix minima under some nodes of the top level. Returns counts of leaves, and their records."""
    found: list[tuple[int, Any]] = []

    def descend(depth: int, nodes: Array, limits: Array) -> Any:
        """The new minima of `nodes`, each of which holds a key within its limit."""
        if depth == 0:
            keys, record = replace(scheduler, nodes, limits)
            found.append((len(nodes), record))
            return keys
        if len(nodes) > MOST_ABREAST:
            steps, parts = scheduler.steps, []
            for one, other in blocks(0, len(nodes), MOST_ABREAST):
                scheduler.steps = steps  # the parts are independent
                parts.append(descend(depth, nodes[one:other], limits[one:other]))
            return np.concatenate(parts)
        level = tree[depth - 1]
        children = level.reshape(-1, fan_out).take(nodes, axis=0).T.copy()  # [child, node]
        bounds = _bounds(children, limits, ties)
        places = (children <= bounds).ravel().nonzero()[0]
        child = places // len(nodes)
        chosen = (nodes * fan_out).take(places - child * len(nodes)) + child
        scheduler.count(2 * children.size, 2)
        level[chosen] = children.reshape(-1)[places] = descend(depth - 1, chosen, bounds.take(places))
        return np.minimum.reduce(children, 0)

    top = tree[-1][start:stop]
    bounds = _bounds(top, limit, ties)
    scheduler.count(2 * len(top))
    if len(nodes := (top <= bounds).nonzero()[0]):
        top[nodes] = descend(len(tree) - 1, nodes + start, bounds.take(nodes))
    return found


def _bounds(keys: Array, limits: Array | int, ties: bool) -> Array:
    """Along the first axis, what each key must not exceed: its limit, and the keys before it."""
    bounds = np.empty_like(keys)
    bounds[0] = limits
    if keys.ndim == 1 or keys.shape[1] < FEWEST_ABREAST:
        np.subtract(keys[:-1], not ties, out=bounds[1:])
        return np.fmin.accumulate(bounds, out=bounds)  # on integers, `fmin` is `minimum` with a quicker loop
    before = bounds[0]
    for key, bound in zip(keys if ties else keys - 1, bounds[1:], strict=False):
        before = np.minimum(before, key, out=bound)
    return bounds
