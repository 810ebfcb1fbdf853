"""Pointer jumping: sums and minima along the paths of a forest, in as many steps as its height has bits."""

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.blockwise import blockwise, forks, shared
from pardp.runtime.scheduler import Scheduler

# With this many nodes for each that a pointer leaves its block for, only the latter go on jumping.
FEW_EXITS = 8

Pointers = tuple[Array, Array]  # each node's pointer, and its terms combined up to there


def along_paths(
    scheduler: Scheduler, parents: Array, terms: Array | int, combine: np.ufunc = np.add
) -> tuple[Array, Array]:
    """Each node's term combined with those of all its ancestors, by `np.add` or `np.minimum`.

    A root's parent is -1. Also returns -1 for each node that has a root, and a node on a cycle for any other.
    """
    # The last entry stands above every root, and changes nothing. Each jump reads one pair, and writes the other.
    count = len(parents)
    above, totals, next_above, next_totals = (scheduler.empty if forks(count) else np.empty)(
        4 * (count + 1), np.int64
    ).reshape(4, -1)
    above[-1] = next_above[-1] = -1
    totals[-1] = next_totals[-1] = 0 if combine is np.add else INT_MAX
    if forks(count):
        given = shared(scheduler, parents), terms if isinstance(terms, int) else shared(scheduler, terms)
        is_exit = scheduler.full(count + 1, False, bool)
        jumps = blockwise(scheduler, _leave_block, count, combine, *given, above, totals, is_exit, effort=16)
        scheduler.steps += max(0, *jumps)
        if min(jumps) >= 0 and FEW_EXITS * np.count_nonzero(is_exit) <= count:
            # Every pointer leads to an exit, so those make a forest of their own. One jump then ends all the paths.
            exits = is_exit[:-1].nonzero()[0]
            if len(exits):
                higher = np.where(above.take(exits) < 0, -1, exits.searchsorted(above.take(exits)))
                next_totals[exits], higher = along_paths(scheduler, higher, totals.take(exits), combine)
                next_above[exits] = np.where(higher < 0, -1, exits.take(higher))
            blockwise(
                scheduler, _jump, count, combine, (above, totals), (next_above, next_totals), (above, totals), effort=1
            )
            return totals[:-1], above[:-1]
    else:
        above[:-1], totals[:-1] = parents, terms
    for _ in range(count.bit_length()):
        highest = blockwise(
            scheduler, _jump, count, combine, (above, totals), (above, totals), (next_above, next_totals), effort=1
        )
        above, totals, next_above, next_totals = next_above, next_totals, above, totals
        if max(highest) < 0:
            break
    return totals[:-1], above[:-1]


def _leave_block(
    part: slice, combine: np.ufunc, parents: Array, own: Array | int, above: Array, totals: Array, is_exit: Array
) -> int:
    """Jump out of the block, which takes no fork, and mark the landings. Returns the jumps.

    Unless most parents lie in the block, it does neither, and returns -1.
    """
    pointers, terms = above[part], totals[part]
    pointers[:], terms[:] = parents[part], own if isinstance(own, int) else own[part]
    inside = (part.start <= pointers) & (pointers < part.stop)
    if 2 * np.count_nonzero(inside) < len(inside):
        return -1
    # `below[v]` combines the terms from v up to `top[v]`, which is left out. The last node in the block is its own top.
    top = np.where(inside, pointers - part.start, arange(len(inside)))
    below = np.where(inside, terms, totals[-1])
    jumps = 0
    while jumps < len(top).bit_length() and not np.array_equal(higher := top.take(top), top):
        combine(below, below.take(top), out=below)
        top, jumps = higher, jumps + 1
    pointers[:], terms[:] = pointers.take(top), combine(below, terms.take(top))
    is_exit[pointers] = True
    return jumps


def _jump(part: slice, combine: np.ufunc, own: Pointers, landed: Pointers, out: Pointers) -> int:
    pointers = own[0][part]
    combine(own[1][part], landed[1].take(pointers), out=out[1][part])
    out[0][part] = pointers = landed[0].take(pointers)
    return int(np.maximum.reduce(pointers))
