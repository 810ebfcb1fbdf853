"""Pointer jumping: sums and minima along the paths of a forest, in as many steps as its height has bits."""

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import allocate, blockwise
from pardp.runtime.team import Team


def along_paths(team: Team, parents: Array, terms: Array, combine: np.ufunc = np.add) -> tuple[Array, Array]:
    """Each node's term combined with those of all its ancestors, by `np.add` or `np.minimum`.

    A root's parent is -1. Also returns -1 for each node that has a root, and a node on a cycle for any other.
    """
    # The last entry stands above every root, and changes nothing. Each jump reads one pair, and writes the other.
    count = len(parents)
    above, totals, next_above, next_totals = allocate(team, 4 * (count + 1)).reshape(4, -1)
    above[:-1], totals[:-1] = parents, terms
    above[-1] = next_above[-1] = -1
    totals[-1] = next_totals[-1] = 0 if combine is np.add else terms.max(initial=0)
    for _ in range(count.bit_length()):
        highest = blockwise(team, _jump, count, combine, above, totals, next_above, next_totals)
        above, totals, next_above, next_totals = next_above, next_totals, above, totals
        if max(highest) < 0:
            break
    return totals[:-1], above[:-1]


def _jump(part: slice, combine: np.ufunc, above: Array, totals: Array, next_above: Array, next_totals: Array) -> int:
    pointers = above[part]
    combine(totals[part], totals.take(pointers), out=next_totals[part])
    next_above[part] = pointers = above.take(pointers)
    return int(np.maximum.reduce(pointers))
