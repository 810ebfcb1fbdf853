"""All the merges of many valleys in one sweep, once the weights of the new nodes below their walls are known."""

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import blockwise, gather, numbers, shared, tabulate
from pardp.phases.ranges import spread
from pardp.phases.scan import concatenate, marked, running_sums, scan, spread_out
from pardp.phases.search import search_sorted
from pardp.phases.sorting import changes, grouped_order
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
    first_merge, rank = merges.cumsum() - merges, valleys.rank
    # The inner nodes join as lone units, after the old items. Keys order both kinds together.
    new, homes = spread_out(team, piece.made + first_merge, counts)
    weights, nodes = concatenate(team, (piece.weights, inner)), concatenate(team, (piece.nodes, new))
    lighter = search_sorted(team, valleys.ascending, inner, "right")
    keys = concatenate(
        team,
        (tabulate(team, n, lambda part: 2 * rank[part] + 1), tabulate(team, len(new), lambda part: 2 * lighter[part])),
    )
    extra = tabulate(team, len(new), lambda part: n + numbers(part))
    heads, owner = concatenate(team, (valleys.heads, extra)), concatenate(team, (valleys.owner, homes))
    order = grouped_order(owner, gather(team, keys, heads), team)
    heads, tails, owner = (
        gather(team, each, order) for each in (heads, concatenate(team, (valleys.tails, extra)), owner)
    )
    one, other, merged_in, last_carries = _merges(team, heads, tails, owner, gather(team, keys, tails), 2 * n + 1)

    sums = tabulate(team, len(one), lambda part: weights.take(one[part]) + weights.take(other[part]))
    order, children = shared(team, grouped_order(merged_in, sums, team)), piece.children

    def write_children(part: slice) -> None:
        children[:, part] = nodes.take(one.take(order[part])), nodes.take(other.take(order[part]))

    blockwise(team, write_children, len(order))
    roots = spread(first_merge + counts, merges - counts)  # the lighter merges are the inner nodes
    starts = (valleys.starts + valleys.sizes).take(merged_in.take(roots))
    piece.roots[:, : len(roots)] = starts, sums.take(order.take(roots)), roots
    odd = ((valleys.sizes + counts) & 1).nonzero()[0]
    left_over, places = last_carries.take(odd), valleys.starts.take(odd)
    piece.weights[places], piece.nodes[places] = weights.take(left_over), nodes.take(left_over)
    piece.staying[:] = ~valleys.inside
    piece.staying[places] = True
    team.work += 2 * len(heads) * len(heads).bit_length()
    return len(order), len(roots)


def _merges(team: Team, heads: Array, tails: Array, owner: Array, keys: Array, span: int) -> tuple[Array, ...]:
    """Each merge's two items and its valley, and each valley's last carry. `keys` are those of the units' tails."""
    units, firsts = len(heads), marked(team, changes(team, owner))
    alone = tabulate(team, units, lambda part: heads[part] == tails[part], bool)
    lone = running_sums(team, units, lambda part: alone[part])
    before = shared(team, lone.take(firsts) - alone.take(firsts))  # each valley
    carrying = tabulate(team, units, lambda part: (lone[part] - alone[part] - before.take(owner[part])) & 1, bool)
    heaviest = running_max(team, keys, running_sums(team, units, lambda part: alone[part] & ~carrying[part]), span)
    holder = tabulate(team, units, lambda part: (keys[part] == heaviest[part]) * numbers(part))
    scan(team, np.fmax, holder, holder)  # after each unit, the one whose tail is the carry
    merging = marked(team, tabulate(team, units, lambda part: carrying[part] | ~alone[part], bool))

    def partners(part: slice) -> Array:
        unit = merging[part]
        takes_carry = carrying.take(unit) & (alone.take(unit) | (holder.take(unit) == unit))
        return tails.take(np.where(takes_carry, holder.take(unit - 1), unit))

    last_carries = tails.take(holder.take(np.append(firsts[1:], units) - 1))
    return (
        gather(team, heads, merging),
        tabulate(team, len(merging), partners),
        gather(team, owner, merging),
        last_carries,
    )
