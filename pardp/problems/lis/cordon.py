"""The paper's LIS: round r finalizes the prefix minima of what is left, and their rank is r.

A tournament tree finds them. A subtree holds one exactly if its minimum is no more than everything
to its left, so a round of m items visits O(m log(n / m)) nodes: O(n log k) in all.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks
from pardp.phases.scan import prefix_min
from pardp.problems.lis.keys import integer_keys
from pardp.runtime.team import Team

FAN_OUT = 16
# The top level is scanned whole, since a level costs as much as this many nodes anyway.
TOP_NODES = 256
# Subtrees in one job of a fork.
JOB = 512
REMOVED = INT_MAX


def solve(run: Run, items: Array | list[Any], strict: bool) -> Array:
    run.enlist(8 * len(items))
    ranks = run.empty(len(items))
    run.cordon(rounds(run, integer_keys(items), ranks, strict))
    return run.keep(ranks)


def rounds(team: Team, keys: Array, ranks: Array, strict: bool) -> Iterator[int]:
    # `tree[d]` holds the nodes d levels above the items, and `tree[d + 1][v]` is the least of row v of `tree[d]`.
    tree: list[Array] = []
    level = keys
    while not tree or len(level) > TOP_NODES:
        nodes = team.full((-(-len(level) // FAN_OUT), FAN_OUT), REMOVED)
        nodes.reshape(-1)[: len(level)] = level
        tree.append(nodes)
        team.count(len(level))
        level = nodes.min(axis=1)
    top, left, rank = level, len(keys), 0
    while left:
        rank += 1
        # Strictly, an equal item to the left does not precede an item. Otherwise it does.
        limits = np.concatenate(([REMOVED - 1], np.minimum(prefix_min(team, top)[:-1] - (not strict), REMOVED - 1)))
        nodes = (top <= limits).nonzero()[0]
        team.work += len(top)
        top[nodes], frontier = _remove_minima(team, tree, nodes, limits[nodes], ranks, rank, strict)
        left -= frontier
        yield frontier


def _remove_minima(
    team: Team, tree: list[Array], nodes: Array, limits: Array, ranks: Array, rank: int, strict: bool
) -> tuple[Array, int]:
    """Finalize the prefix minima under `nodes` that are within their limits. Returns the new minima and a count."""
    if len(nodes) > 2 * JOB:
        jobs = [(tree, nodes[a:b], limits[a:b], ranks, rank, strict) for a, b in blocks(0, len(nodes), JOB)]
        done = team.map(_remove_minima, jobs, 4 * FAN_OUT * len(nodes) * len(tree))
        return np.concatenate([minima for minima, _ in done]), sum(count for _, count in done)
    level = tree[-1]
    children = level.take(nodes, axis=0)
    bounds = np.empty_like(children)  # what each child's items must not exceed
    bounds[:, 0] = limits
    np.subtract(children[:, :-1], not strict, out=bounds[:, 1:])
    np.fmin.accumulate(bounds, axis=1, out=bounds)
    places = (children <= bounds).ravel().nonzero()[0]
    row, column = np.divmod(places, children.shape[1])
    chosen = nodes.take(row) * children.shape[1] + column
    team.count(2 * children.size, 2)
    minima: Array | int
    if len(tree) == 1:
        ranks[chosen], minima, count = rank, REMOVED, len(chosen)
    else:
        minima, count = _remove_minima(team, tree[:-1], chosen, bounds.take(places), ranks, rank, strict)
    level.reshape(-1)[chosen] = children.reshape(-1)[places] = minima
    return children.min(axis=1), count
