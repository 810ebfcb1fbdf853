"""Pointer jumping: sums and minima along the paths of a forest, in as many steps as its height has bits."""

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.blockwise import blockwise, forks, shared
from pardp.runtime.team import Team


def along_paths(team: Team, parents: Array, terms: Array | int, combine: np.ufunc = np.add) -> tuple[Array, Array]:
    """Each node's term combined with those of all its ancestors, by `np.add` or `np.minimum`.

    A root's parent is -1. Also returns -1 for each node that has a root, and a node on a cycle for any other.
    """
    # The last entry stands above every root, and changes nothing. Each jump reads one pair, and writes the other.
    count = len(parents)
    above, totals, next_above, next_totals = (team.empty if forks(count) else np.empty)(
        4 * (count + 1), np.int64
    ).reshape(4, -1)
    above[-1] = next_above[-1] = -1
    totals[-1] = next_totals[-1] = 0 if combine is np.add else INT_MAX
    if forks(count):
        given = shared(team, parents), terms if isinstance(terms, int) else shared(team, terms)
        team.steps += max(blockwise(team, _leave_block, count, combine, *given, above, totals, effort=16))
    else:
        above[:-1], totals[:-1] = parents, terms
    for _ in range(count.bit_length()):
        highest = blockwise(team, _jump, count, combine, above, totals, next_above, next_totals, effort=1)
        above, totals, next_above, next_totals = next_above, next_totals, above, totals
        if max(highest) < 0:
            break
    return totals[:-1], above[:-1]


def _leave_block(part: slice, combine: np.ufunc, parents: Array, own: Array | int, above: Array, totals: Array) -> int:
    """Where most parents lie in a node's own block, jump out of it first, which takes no fork. Returns the jumps."""
    pointers, terms = above[part], totals[part]
    pointers[:], terms[:] = parents[part], own if isinstance(own, int) else own[part]
    inside = (part.start <= pointers) & (pointers < part.stop)
    if 2 * np.count_nonzero(inside) < len(inside):
        return 0
    # `below[v]` combines the terms from v up to `top[v]`, which is left out. The last node in the block is its own top.
    top = np.where(inside, pointers - part.start, arange(len(inside)))
    below = np.where(inside, terms, totals[-1])
    jumps = 0
    while jumps < len(top).bit_length() and not np.array_equal(higher := top.take(top), top):
        combine(below, below.take(top), out=below)
        top, jumps = higher, jumps + 1
    pointers[:], terms[:] = pointers.take(top), combine(below, terms.take(top))
    return jumps


def _jump(part: slice, combine: np.ufunc, above: Array, totals: Array, next_above: Array, next_totals: Array) -> int:
    pointers = above[part]
    combine(totals[part], totals.take(pointers), out=next_totals[part])
    next_above[part] = pointers = above.take(pointers)
    return int(np.maximum.reduce(pointers))
