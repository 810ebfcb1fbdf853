"""The tournament tree, which finds the prefix minima of an array of keys again and again as the keys grow.

A key is a *prefix minimum* if no key before it is smaller. Each node of the tree holds the least key below it. A node
has a prefix minimum below it exactly if its own key is within its *limit*, which is the least key to its left. A search
descends only into such nodes, so it finds m prefix minima among n keys in O(m log(n / m)) work.

The Cordon methods of LIS and LCS use the tree. Their frontier in each round is the set of prefix minima.
"""

from collections.abc import Callable
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.phases.blockwise import blockwise
from pardp.phases.ranges import blocks
from pardp.runtime.jobs import count_parts
from pardp.runtime.scheduler import Scheduler

# The children of a node. A wide tree has few levels, and each level is one vectorized step.
FAN_OUT = 16
# A leaf takes about as long as this many array elements. It tells a solver whether the pool is worth taking.
ELEMENTS_PER_LEAF = 8
# One step takes about this many nodes: enough to pay for its NumPy calls, and few enough to stay in the cache.
NODES_PER_STEP = 3000
# From this many nodes on, a running minimum over their children is faster as one NumPy call for each child.
FEWEST_NODES_BY_CHILD = 300
# The key of a leaf that takes no further part.
REMOVED = INT_MAX

# `replace(scheduler, leaves, limits)` gets some prefix minima, and for each the largest key that would be one there.
# It returns their new keys, which must exceed those limits, and a report for the caller.
Replace: TypeAlias = Callable[[Scheduler, Array, Array], tuple[Any, Any]]


class Tournament:
    """`levels[0]` holds the keys, and `levels[d + 1][v]` is the least of the children of node v in `levels[d]`.

    With `ties`, a key that equals the least key before it is a prefix minimum too. The caller fills `keys` with
    integers strictly between int64's extremes, or with `REMOVED`.
    """

    def __init__(self, scheduler: Scheduler, count: int, ties: bool) -> None:
        self.ties = ties
        self.sizes = [count]
        while self.sizes[-1] > max(scheduler.afford(NODES_PER_STEP), FAN_OUT):
            self.sizes.append(-(-self.sizes[-1] // FAN_OUT))
        # Each level is padded with removed nodes, so that every node above it has all its children.
        self.levels = [scheduler.empty((size // FAN_OUT + 1) * FAN_OUT) for size in self.sizes]
        for level, size in zip(self.levels, self.sizes, strict=True):
            level[size:] = REMOVED
        self.keys = self.levels[0][:count]
        self.top = 0  # The level on which searches start. The levels above it are out of date.
        self.expected_minima = count // FAN_OUT  # After the first search, this is how many the last one found.

    def replace_prefix_minima(self, scheduler: Scheduler, replace: Replace) -> list[Any]:
        """Give every prefix minimum a new key. Returns the reports of `replace`, or none if all leaves are removed."""
        level = self._choose_top_level(scheduler)
        part_count = count_parts(self.expected_minima, weight=2)
        parts = blocks(0, len(level), max(-(-len(level) // part_count), 1))
        limits = self._limits_of_parts(scheduler, level, parts)
        search = _Search(self.levels[: self.top + 1], FAN_OUT, self.ties, replace)
        arguments = [(search, start, stop, limit) for (start, stop), limit in zip(parts, limits, strict=False)]
        # For each minimum, a search reads the children of a node and writes their running minimum.
        found_by_part = scheduler.map(_search_part, arguments, 2 * FAN_OUT * self.expected_minima)
        found = [each for part in found_by_part for each in part]
        self.expected_minima = sum(each.leaves for each in found)
        return [each.report for each in found]

    def _choose_top_level(self, scheduler: Scheduler) -> Array:
        """Bring the level on which to start up to date, and return it.

        If a search would visit half of the nodes above a level anyway, it is faster to scan that level whole.
        """
        most_nodes = max(self.expected_minima * FAN_OUT // 2, scheduler.afford(NODES_PER_STEP), FAN_OUT)
        top = next(depth for depth, size in enumerate(self.sizes) if size <= most_nodes)
        for depth in range(self.top, top):
            children, parents = self.levels[depth].reshape(-1, FAN_OUT), self.levels[depth + 1]
            blockwise(scheduler, _write_least_children, self.sizes[depth + 1], children, parents, effort=FAN_OUT / 2)
            scheduler.work += self.sizes[depth]
        self.top = top
        return self.levels[top][: self.sizes[top]]

    def _limits_of_parts(self, scheduler: Scheduler, level: Array, parts: list[tuple[int, int]]) -> list[int]:
        """For each part of a level, return the largest key that would be a prefix minimum at its start."""
        no_limit = REMOVED - 1
        if len(parts) <= 1:
            return [no_limit]
        arguments = [(level, start, stop) for start, stop in parts[:-1]]
        least_of_parts = scheduler.map(_least_key, arguments, len(level) / ELEMENTS_PER_LEAF)
        scheduler.count(parts[-1][0])
        margin = 0 if self.ties else 1
        return [no_limit, *(min(least - margin, no_limit) for least in accumulate(least_of_parts, min))]


class _Search(NamedTuple):
    """What a worker needs in order to search a part of the tree. `levels` ends with the level on which it starts."""

    levels: list[Array]
    fan_out: int
    ties: bool
    replace: Replace


class _Found(NamedTuple):
    """How many leaves one call of `replace` got, and what it reported."""

    leaves: int
    report: Any


def _least_key(scheduler: Scheduler, level: Array, start: int, stop: int) -> int:
    return int(np.minimum.reduce(level[start:stop]))


def _write_least_children(part: slice, children: Array, parents: Array) -> None:
    for start, stop in blocks(part.start, part.stop, NODES_PER_STEP):
        # NumPy reduces down long columns much faster than along short rows.
        np.minimum.reduce(children[start:stop].T.copy(), axis=0, out=parents[start:stop])


def _search_part(scheduler: Scheduler, search: _Search, start: int, stop: int, limit: int) -> list[_Found]:
    """Replace the prefix minima below the nodes `start..stop-1` of the top level."""
    found: list[_Found] = []
    keys = search.levels[-1][start:stop]
    limits = _running_limits(keys, limit, search.ties)
    scheduler.count(2 * len(keys))
    nodes = (keys <= limits).nonzero()[0]
    if len(nodes):
        keys[nodes] = _descend(scheduler, search, len(search.levels) - 1, nodes + start, limits.take(nodes), found)
    return found


def _descend(
    scheduler: Scheduler, search: _Search, depth: int, nodes: Array, limits: Array, found: list[_Found]
) -> Any:
    """Replace the prefix minima below some nodes of `levels[depth]`, and add them to `found`. Returns the new keys."""
    if depth == 0:
        keys, report = search.replace(scheduler, nodes, limits)
        found.append(_Found(len(nodes), report))
        return keys
    if len(nodes) > NODES_PER_STEP:
        steps_before = scheduler.steps
        new_keys = []
        for start, stop in blocks(0, len(nodes), NODES_PER_STEP):
            scheduler.steps = steps_before  # The blocks are independent, so their steps do not add up.
            new_keys.append(_descend(scheduler, search, depth, nodes[start:stop], limits[start:stop], found))
        return np.concatenate(new_keys)

    level = search.levels[depth - 1]
    # `child_keys[c, v]` is the key of child c of `nodes[v]`.
    child_keys = level.reshape(-1, search.fan_out).take(nodes, axis=0).T.copy()
    child_limits = _running_limits(child_keys, limits, search.ties)
    within_limit = (child_keys <= child_limits).ravel().nonzero()[0]
    child_numbers = within_limit // len(nodes)
    children = (nodes * search.fan_out).take(within_limit - child_numbers * len(nodes)) + child_numbers
    scheduler.count(2 * child_keys.size, steps=2)
    new_child_keys = _descend(scheduler, search, depth - 1, children, child_limits.take(within_limit), found)
    level[children] = new_child_keys
    child_keys.reshape(-1)[within_limit] = new_child_keys
    return np.minimum.reduce(child_keys, axis=0)


def _running_limits(keys: Array, first_limit: Array | int, ties: bool) -> Array:
    """Return the limit of each key along the first axis, from `first_limit` and the keys before it."""
    limits = np.empty_like(keys)
    limits[0] = first_limit
    if keys.ndim == 1 or keys.shape[1] < FEWEST_NODES_BY_CHILD:
        np.subtract(keys[:-1], 0 if ties else 1, out=limits[1:])
        return np.fmin.accumulate(limits, out=limits)  # On integers, `fmin` is `minimum` with a faster loop.
    previous = limits[0]
    for key, limit in zip(keys if ties else keys - 1, limits[1:], strict=False):
        previous = np.minimum(previous, key, out=limit)
    return limits
