"""All the merges of many valleys in one sweep, once the weights of the new nodes below their walls are known."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import run_starts, spread
from pardp.phases.sorting import grouped_order
from pardp.problems.oat.pieces import Piece
from pardp.problems.oat.valleys import Valleys, running_max
from pardp.runtime.team import Team


def sweep(team: Team, piece: Piece, valleys: Valleys, inner: Array, counts: Array) -> tuple[int, int]:
    """Sweep each valley's units in order of their heads, holding at most one item: the carry.

    A unit alone becomes the carry, or merges with it. A pair merges its head with the lighter of its tail
    and the carry, and leaves the heavier. So there is a carry after an odd number of lone units, and
    it is the heaviest tail since the last of them. Returns the number of merges, and of roots among them.
    """
    n, merges = len(piece), (valleys.sizes + counts) // 2
    first_merge, every = merges.cumsum() - merges, arange(len(counts))
    # The inner nodes join as lone units, after the old items. Keys order both kinds together.
    weights = np.concatenate((piece.weights, inner))
    nodes = np.concatenate((piece.nodes, piece.made + spread(first_merge, counts)))
    keys = np.concatenate((2 * valleys.rank + 1, 2 * valleys.ascending.searchsorted(inner, "right")))
    extra = arange(n, len(weights))
    heads, owner = (
        np.concatenate((valleys.heads, extra)),
        np.concatenate((valleys.owner, every.repeat(counts))),
    )
    order = grouped_order(owner, keys.take(heads), team)
    heads, tails, owner = (
        heads.take(order),
        np.concatenate((valleys.tails, extra)).take(order),
        owner.take(order),
    )

    alone, opens, tail_keys = heads == tails, run_starts(owner), keys.take(tails)
    earlier = alone.cumsum() - alone
    carrying = (earlier - earlier[opens].take(owner)) & 1 == 1
    takes_over = tail_keys == running_max(tail_keys, (alone & ~carrying).cumsum(), 2 * n + 1)
    carry = tails.take(np.fmax.accumulate(takes_over * arange(len(tails))))  # after each unit
    units = (carrying | ~alone).nonzero()[0]
    one = heads.take(units)
    other = np.where((carrying & (alone | takes_over)).take(units), carry.take(units - 1), tails.take(units))

    sums, merged_in = weights.take(one) + weights.take(other), owner.take(units)
    order = grouped_order(merged_in, sums, team)
    piece.children[:, : len(order)] = nodes.take(one.take(order)), nodes.take(other.take(order))
    roots = spread(first_merge + counts, merges - counts)  # the lighter merges are the inner nodes
    starts = (valleys.starts + valleys.sizes).take(merged_in.take(roots))
    piece.roots[:, : len(roots)] = starts, sums.take(order.take(roots)), roots
    last = np.append(opens[1:], True).nonzero()[0]
    odd = ((valleys.sizes + counts) & 1).nonzero()[0]
    left_over, places = carry.take(last.take(odd)), valleys.starts.take(odd)
    piece.weights[places], piece.nodes[places] = weights.take(left_over), nodes.take(left_over)
    piece.staying[:] = ~valleys.inside
    piece.staying[places] = True
    team.count(2 * len(heads) * len(heads).bit_length(), 6)
    return len(order), len(roots)
