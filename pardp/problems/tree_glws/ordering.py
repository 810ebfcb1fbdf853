"""From parents in any order to heavy-first preorder, by way of the Euler tour.

Item `2v` of the tour enters node v, and item `2v + 1` leaves it.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core import checks
from pardp.phases.blockwise import allocate, blockwise, extremes, shared
from pardp.phases.jumping import along_paths
from pardp.phases.list_ranking import list_ranks
from pardp.phases.scan import scan
from pardp.phases.sorting import stable_order
from pardp.runtime.scheduler import Scheduler

# Two numbers below n share one integer, the one above this many bits.
BITS = 32
LOW = (1 << BITS) - 1


def heavy_first(scheduler: Scheduler, parents: Array) -> Array:
    """Four rows, by each node's new number: its old number, its parent, the end of its subtree, and its depth."""
    n, parents = len(parents), shared(scheduler, parents)
    times = _euler_tour(scheduler, parents)
    # A heavy child, as its size above its time of entry reversed. The last entry is for the root's parent.
    heavy, keys = scheduler.full(n + 1, 0), allocate(scheduler, n)
    blockwise(scheduler, _weigh, n, times, keys)
    np.maximum.at(heavy, parents, keys)
    # A node's number is the sum of the offsets from the root down: the running sum of `changes` along the tour.
    changes, offsets = allocate(scheduler, 2 * n), keys
    blockwise(scheduler, _offset, n, parents, times, heavy, offsets, changes)
    scan(scheduler, np.add, changes, changes)
    rows = scheduler.empty((4, n))
    blockwise(scheduler, _renumber, n, times, offsets, changes, rows)
    return rows


def _euler_tour(scheduler: Scheduler, parents: Array) -> Array:
    """The times at which the tour enters and leaves each node, as two columns."""
    n = len(parents)
    if (ends := extremes(scheduler, parents))[0] < -1 or ends[1] >= n:
        checks.refuse("parents", parents, (parents < -1) | (parents >= n), f"use -1 or a node below {n}")
    roots = (parents < 0).nonzero()[0]
    if len(roots) > 1:
        raise ValueError(f"parents has two roots, nodes {roots[0]} and {roots[1]}: join them under one")
    if len(roots):
        successors = allocate(scheduler, 2 * n)
        blockwise(scheduler, _leave_at_once, n, successors)
        blockwise(
            scheduler, _link_siblings, n, shared(scheduler, stable_order(parents, scheduler)), parents, successors
        )
        if (times := list_ranks(scheduler, successors, 2 * int(roots[0]))) is not None:
            return times.reshape(n, 2)
    cyclic, lack = along_paths(scheduler, parents, 0)[1].max(), "" if len(roots) else "no root, and "
    raise ValueError(f"parents has {lack}a cycle through node {cyclic}: the root's parent must be -1")


def _leave_at_once(part: slice, successors: Array) -> None:
    """As a leaf does. `_link_siblings` corrects the other nodes."""
    successors[::2][part] = arange(2 * part.start + 1, 2 * part.stop, 2)


def _link_siblings(part: slice, siblings: Array, parents: Array, successors: Array) -> None:
    """`siblings` has the nodes in order of parent, so the root comes first, and neither end has a sibling beyond it."""
    nodes = siblings.take(arange(part.start - 1, part.stop + 1), mode="wrap")
    above = parents.take(nodes)
    same = (above[1:] == above[:-1]) & (above[1:] >= 0)
    node, parent = 2 * nodes[1:-1], 2 * above[1:-1]
    successors[node + 1] = np.where(same[1:], 2 * nodes[2:], parent + 1)
    eldest = (~same[:-1] & (parent >= 0)).nonzero()[0]
    successors[parent.take(eldest)] = node.take(eldest)


def _weigh(part: slice, times: Array, keys: Array) -> None:
    enter, leave = times[part].T
    keys[part] = (leave - enter + 1 << BITS - 1) + (LOW - enter)


def _offset(part: slice, parents: Array, times: Array, heavy: Array, offsets: Array, changes: Array) -> None:
    """A node follows its parent and its earlier siblings' subtrees, once the heavy sibling has moved to the front."""
    (enter, leave), parent = times[part].T, parents[part]
    sibling = heavy.take(parent)
    heavy_enter = LOW - (sibling & LOW)
    skipped = (enter - times.take(2 * parent) >> 1) + (sibling >> BITS) * (enter < heavy_enter)
    offsets[part] = offset = skipped * (enter != heavy_enter) + 1
    offset += 1 << BITS  # the depth rides above the number
    changes[enter], changes[leave] = offset, -offset


def _renumber(part: slice, times: Array, offsets: Array, sums: Array, rows: Array) -> None:
    (enter, leave), (names, parent, end, depth) = times[part].T, rows
    both = sums.take(enter)
    numbers = (both & LOW) - 1
    names[numbers], parent[numbers] = arange(part.start, part.stop), numbers - offsets[part]
    end[numbers], depth[numbers] = numbers + (leave - enter + 1 >> 1), (both >> BITS) - 1
