"""Pointer jumping: sums along the paths of a forest, in as many steps as its height has bits."""

import numpy as np

from pardp._types import Array
from pardp.runtime.team import Team


def sums_to_root(team: Team, parents: Array, terms: Array) -> Array:
    """Each node's term plus those of all its ancestors. A root's parent is -1."""
    # The last entry stands above every root, and adds nothing.
    above, sums = np.append(parents, -1), np.append(terms, 0)
    while above.max() >= 0:
        sums += sums.take(above)
        above = above.take(above)
        team.steps += 1
    return sums[:-1]


def subtree_sizes(team: Team, parents: Array) -> tuple[Array, int]:
    """Each node's descendants, itself included. Also a node on a cycle, or -1 if there is none."""
    above, sizes = np.append(parents, -1), np.ones(len(parents) + 1, np.int64)
    for _ in range(len(parents).bit_length() + 1):
        if above.max() < 0:
            break
        np.add.at(sizes, above, sizes.copy())
        sizes[-1] = 0
        above = above.take(above)
        team.steps += 1
    return sizes[:-1], int(above.max())
