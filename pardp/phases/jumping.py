"""Pointer jumping: sums or minima along the paths from the nodes of a forest to their roots.

Each node has a pointer to an ancestor, and the total of the terms from itself up to that ancestor, which is left out.
A *jump* moves every pointer on to its target's pointer, and adds the target's total. The distance covered doubles, so
a forest of height h takes log h jumps.

In a large forest whose parents are mostly near their children, most of that work is avoided. Each block of nodes first
jumps by itself until every pointer has left the block, and only the few nodes on which those pointers land go on.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.blockwise import blockwise, forks, shared
from pardp.runtime.scheduler import Scheduler

# The landing nodes jump as a forest of their own if there are at least this many nodes for each of them.
NODES_PER_LANDING = 8


class _Pointers(NamedTuple):
    """Each node's pointer and total. An extra last entry, which the pointer -1 reads, stands above every root."""

    targets: Array
    totals: Array


def along_paths(
    scheduler: Scheduler, parents: Array, terms: Array | int, combine: np.ufunc = np.add
) -> tuple[Array, Array]:
    """Combine each node's integer term with those of all its ancestors, by `np.add` or `np.minimum`.

    A root's parent is -1. The second array that is returned holds -1 for each node that has a root above it, and a node
    on a cycle for any other.
    """
    count = len(parents)
    arrays = (scheduler.empty if forks(count) else np.empty)(4 * (count + 1), np.int64).reshape(4, -1)
    current, spare = _Pointers(*arrays[:2]), _Pointers(*arrays[2:])
    current.targets[-1] = spare.targets[-1] = -1
    current.totals[-1] = spare.totals[-1] = 0 if combine is np.add else INT_MAX
    if forks(count):
        landings = _leave_blocks(scheduler, parents, terms, combine, current)
        if landings is not None:
            _finish_landings(scheduler, landings, combine, current, spare)
            blockwise(scheduler, _jump, count, combine, current, spare, current, effort=1)
            return current.totals[:-1], current.targets[:-1]
    else:
        current.targets[:-1], current.totals[:-1] = parents, terms
    for _ in range(count.bit_length()):
        highest_targets = blockwise(scheduler, _jump, count, combine, current, current, spare, effort=1)
        current, spare = spare, current
        if max(highest_targets) < 0:
            break
    return current.totals[:-1], current.targets[:-1]


def _jump(part: slice, combine: np.ufunc, own: _Pointers, of_targets: _Pointers, out: _Pointers) -> int:
    """Make one jump for some nodes. Returns their highest new pointer, which is -1 once all have passed a root."""
    targets = own.targets[part]
    combine(own.totals[part], of_targets.totals.take(targets), out=out.totals[part])
    new_targets = of_targets.targets.take(targets)
    out.targets[part] = new_targets
    return int(np.maximum.reduce(new_targets))


def _leave_blocks(
    scheduler: Scheduler, parents: Array, terms: Array | int, combine: np.ufunc, pointers: _Pointers
) -> Array | None:
    """Fill `pointers`, and jump within the blocks. Returns the nodes on which the pointers land, if they are few."""
    count = len(parents)
    parents = shared(scheduler, parents)
    terms = terms if isinstance(terms, int) else shared(scheduler, terms)
    is_landing = scheduler.full(count + 1, False, bool)
    jumps = blockwise(scheduler, _leave_block, count, combine, parents, terms, pointers, is_landing, effort=16)
    scheduler.steps += max(each or 0 for each in jumps)
    if None in jumps or NODES_PER_LANDING * np.count_nonzero(is_landing) > count:
        return None
    return is_landing[:-1].nonzero()[0]


def _leave_block(
    part: slice, combine: np.ufunc, parents: Array, terms: Array | int, pointers: _Pointers, is_landing: Array
) -> int | None:
    """Jump until one block's pointers have left it. Returns the jumps, or None if few parents lie in the block."""
    targets, totals = pointers.targets[part], pointers.totals[part]
    targets[:] = parents[part]
    totals[:] = terms if isinstance(terms, int) else terms[part]
    parent_is_inside = (part.start <= targets) & (targets < part.stop)
    if 2 * np.count_nonzero(parent_is_inside) < len(targets):
        return None
    # The pointers `top` stay within the block, and stop at a node whose parent is outside. `below_top` combines the
    # terms from each node up to its top, which is left out.
    top = np.where(parent_is_inside, targets - part.start, arange(len(targets)))
    below_top = np.where(parent_is_inside, totals, pointers.totals[-1])
    jumps = 0
    while jumps < len(top).bit_length():
        higher = top.take(top)
        if np.array_equal(higher, top):
            break
        combine(below_top, below_top.take(top), out=below_top)
        top = higher
        jumps += 1
    targets[:] = targets.take(top)
    totals[:] = combine(below_top, totals.take(top))
    is_landing[targets] = True
    return jumps


def _finish_landings(scheduler: Scheduler, landings: Array, combine: np.ufunc, own: _Pointers, out: _Pointers) -> None:
    """Every pointer leads to a landing, so the landings form a smaller forest. Write its solution to `out`."""
    if len(landings) == 0:
        return
    targets = own.targets.take(landings)
    parents = np.where(targets < 0, -1, landings.searchsorted(targets))
    totals, on_cycle = along_paths(scheduler, parents, own.totals.take(landings), combine)
    out.totals[landings] = totals
    out.targets[landings] = np.where(on_cycle < 0, -1, landings.take(on_cycle))
