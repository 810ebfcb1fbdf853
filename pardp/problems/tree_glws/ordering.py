"""Checks the user's parents, and renumbers the nodes in preorder with heavy children first, without any recursion.

The tool is the *Euler tour*, which walks round the tree, entering each node on the way down and leaving it on the way
up. Event `2v` enters node v, and event `2v + 1` leaves it. Each event's successor is known from the parents alone, so
list ranking gives the *time* of every event. The size of a subtree follows from the two times of its top node, and a
sum along the path from the root is a prefix sum over the tour.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.core import checks
from pardp.phases.blockwise import allocate, blockwise, extremes, shared
from pardp.phases.jumping import along_paths
from pardp.phases.list_ranking import PACKED_BITS, list_ranks
from pardp.phases.scan import scan
from pardp.phases.sorting import stable_order
from pardp.runtime.scheduler import Scheduler


class Preorder(NamedTuple):
    """Four arrays by each node's new number."""

    original: Array  # The user's number for the node.
    parent: Array
    subtree_end: Array  # The first node after its subtree.
    depth: Array


def heavy_first_preorder(scheduler: Scheduler, parents: Array) -> Preorder:
    n, parents = len(parents), shared(scheduler, parents)
    times = _euler_tour(scheduler, parents)

    # Each node's heavy child is the one with the greatest key. The extra last entry takes the root's key.
    heavy_keys, keys = scheduler.full(n + 1, 0), allocate(scheduler, n)
    blockwise(scheduler, _write_size_keys, n, times, keys)
    np.maximum.at(heavy_keys, parents, keys)

    # A node's *offset* is its new number less its parent's. The tour adds the offset on entering the node and takes it
    # away on leaving, so the running sum at the time of entry gives the node's number.
    offsets, tour_sums = keys, allocate(scheduler, 2 * n)
    blockwise(scheduler, _write_offsets, n, parents, times, heavy_keys, offsets, tour_sums)
    scan(scheduler, np.add, tour_sums, tour_sums)
    preorder = Preorder(*scheduler.empty((4, n)))
    blockwise(scheduler, _renumber, n, times, offsets, tour_sums, preorder)
    return preorder


def _euler_tour(scheduler: Scheduler, parents: Array) -> Array:
    """Return the times at which the tour enters and leaves each node, as two columns. Refuses anything but a tree."""
    n = len(parents)
    least, greatest = extremes(scheduler, parents)
    if least < -1 or greatest >= n:
        checks.refuse("parents", parents, (parents < -1) | (parents >= n), f"use -1 or a node below {n}")
    roots = (parents < 0).nonzero()[0]
    if len(roots) > 1:
        raise ValueError(f"parents has two roots, nodes {roots[0]} and {roots[1]}: join them under one")
    if len(roots) == 1:
        successors = allocate(scheduler, 2 * n)
        blockwise(scheduler, _link_as_leaves, n, successors)
        by_parent = shared(scheduler, stable_order(parents, scheduler))
        blockwise(scheduler, _link_siblings, n, by_parent, parents, successors)
        times = list_ranks(scheduler, successors, head=2 * int(roots[0]))
        if times is not None:
            return times.reshape(n, 2)
    _, on_cycles = along_paths(scheduler, parents, 0)
    no_root = "" if len(roots) else "no root, and "
    raise ValueError(f"parents has {no_root}a cycle through node {on_cycles.max()}: the root's parent must be -1")


def _link_as_leaves(part: slice, successors: Array) -> None:
    """Leave each node right after entering it. `_link_siblings` corrects that for the nodes that have children."""
    successors[::2][part] = arange(2 * part.start + 1, 2 * part.stop, 2)


def _link_siblings(part: slice, by_parent: Array, parents: Array, successors: Array) -> None:
    """`by_parent` lists the nodes in order of parent, so siblings are neighbours, and the root comes first."""
    with_neighbours = by_parent.take(arange(part.start - 1, part.stop + 1), mode="wrap")
    their_parents = parents.take(with_neighbours)
    are_siblings = (their_parents[1:] == their_parents[:-1]) & (their_parents[1:] >= 0)
    has_previous, has_next = are_siblings[:-1], are_siblings[1:]
    enter_node, enter_parent, enter_next = 2 * with_neighbours[1:-1], 2 * their_parents[1:-1], 2 * with_neighbours[2:]
    # After leaving a node, the tour enters the next sibling or leaves the parent. For the root, that gives -1.
    successors[enter_node + 1] = np.where(has_next, enter_next, enter_parent + 1)
    first_children = (~has_previous & (enter_parent >= 0)).nonzero()[0]
    successors[enter_parent.take(first_children)] = enter_node.take(first_children)


def _low_half(packed: Array) -> Array:
    low: Array = packed & ((1 << PACKED_BITS) - 1)
    return low


def _write_size_keys(part: slice, times: Array, keys: Array) -> None:
    """A key packs the size of the node's subtree and its inverted time of entry, so the first of equal sizes wins."""
    enter, leave = times[part].T
    sizes = (leave - enter + 1) >> 1
    keys[part] = (sizes << PACKED_BITS) + _low_half(~enter)


def _write_offsets(part: slice, parents: Array, times: Array, heavy_keys: Array, offsets: Array, tour: Array) -> None:
    enter, leave = times[part].T
    heavy_key = heavy_keys.take(parents[part])
    heavy_size, heavy_enter = heavy_key >> PACKED_BITS, _low_half(~heavy_key)
    # A light child comes after the subtrees of its earlier siblings, and after that of its heavy sibling in any case.
    in_earlier_siblings = (enter - times.take(2 * parents[part])) >> 1
    skipped = in_earlier_siblings + heavy_size * (enter < heavy_enter)
    offset = 1 + skipped * (enter != heavy_enter)
    offsets[part] = offset
    offset += 1 << PACKED_BITS  # The high half of the same running sum counts the depth.
    tour[enter], tour[leave] = offset, -offset


def _renumber(part: slice, times: Array, offsets: Array, tour_sums: Array, out: Preorder) -> None:
    enter, leave = times[part].T
    packed = tour_sums.take(enter)
    numbers = _low_half(packed) - 1
    out.original[numbers] = arange(part.start, part.stop)
    out.parent[numbers] = numbers - offsets[part]
    out.subtree_end[numbers] = numbers + ((leave - enter + 1) >> 1)
    out.depth[numbers] = (packed >> PACKED_BITS) - 1
