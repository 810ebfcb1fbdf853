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
from pardp.runtime.scheduler import Scheduler


def sweep(scheduler: Scheduler, piece: Piece, valleys: Valleys, inner: Array, counts: Array) -> tuple[int, int]:
    """Sweep each valley's units in order of their heads, holding at most one item: the carry.

    A unit alone becomes the carry, or merges with it. A pair merges its head with the lighter of its tail
    and the carry, and leaves the heavier. So there is a carry after an odd number of lone units, and
    it is the heaviest tail since the last of them. Returns the number of merges, and of roots among them.
    """
    n, merges = len(piece), (valleys.sizes + counts) // 2
    first_merge, rank = merges.cumsum() - merges, valleys.rank
    # The inner nodes join as lone units, after the old items. Keys order both kinds together.
    new, homes = spread_out(scheduler, piece.made + first_merge, counts)
    weights, nodes = concatenate(scheduler, (piece.weights, inner)), concatenate(scheduler, (piece.nodes, new))
    lighter = search_sorted(scheduler, valleys.ascending, inner, "right")
    keys = concatenate(
        scheduler,
        (
            tabulate(scheduler, n, lambda part: 2 * rank[part] + 1),
            tabulate(scheduler, len(new), lambda part: 2 * lighter[part]),
        ),
    )
    extra = tabulate(scheduler, len(new), lambda part: n + numbers(part))
    heads, owner = concatenate(scheduler, (valleys.heads, extra)), concatenate(scheduler, (valleys.owner, homes))
    order = grouped_order(owner, gather(scheduler, keys, heads), scheduler)
    heads, tails, owner = (
        gather(scheduler, each, order) for each in (heads, concatenate(scheduler, (valleys.tails, extra)), owner)
    )
    one, other, merged_in, last_carries = _merges(
        scheduler, heads, tails, owner, gather(scheduler, keys, tails), 2 * n + 1
    )

    sums = tabulate(scheduler, len(one), lambda part: weights.take(one[part]) + weights.take(other[part]))
    order, children = shared(scheduler, grouped_order(merged_in, sums, scheduler)), piece.children

    def write_children(part: slice) -> None:
        children[:, part] = nodes.take(one.take(order[part])), nodes.take(other.take(order[part]))

    blockwise(scheduler, write_children, len(order))
    roots = spread(first_merge + counts, merges - counts)  # the lighter merges are the inner nodes
    starts = (valleys.starts + valleys.sizes).take(merged_in.take(roots))
    piece.roots[:, : len(roots)] = starts, sums.take(order.take(roots)), roots
    odd = ((valleys.sizes + counts) & 1).nonzero()[0]
    left_over, places = last_carries.take(odd), valleys.starts.take(odd)
    piece.weights[places], piece.nodes[places] = weights.take(left_over), nodes.take(left_over)
    piece.staying[:] = ~valleys.inside
    piece.staying[places] = True
    scheduler.work += 2 * len(heads) * len(heads).bit_length()
    return len(order), len(roots)


def _merges(
    scheduler: Scheduler, heads: Array, tails: Array, owner: Array, keys: Array, span: int
) -> tuple[Array, ...]:
    """Each merge's two items and its valley, and each valley's last carry. `keys` are those of the units' tails."""
    units, firsts = len(heads), marked(scheduler, changes(scheduler, owner))
    alone = tabulate(scheduler, units, lambda part: heads[part] == tails[part], bool)
    lone = running_sums(scheduler, units, lambda part: alone[part])
    before = shared(scheduler, lone.take(firsts) - alone.take(firsts))  # each valley
    carrying = tabulate(scheduler, units, lambda part: (lone[part] - alone[part] - before.take(owner[part])) & 1, bool)
    heaviest = running_max(
        scheduler, keys, running_sums(scheduler, units, lambda part: alone[part] & ~carrying[part]), span
    )
    holder = tabulate(scheduler, units, lambda part: (keys[part] == heaviest[part]) * numbers(part))
    scan(scheduler, np.fmax, holder, holder)  # after each unit, the one whose tail is the carry
    merging = marked(scheduler, tabulate(scheduler, units, lambda part: carrying[part] | ~alone[part], bool))

    def partners(part: slice) -> Array:
        unit = merging[part]
        takes_carry = carrying.take(unit) & (alone.take(unit) | (holder.take(unit) == unit))
        return tails.take(np.where(takes_carry, holder.take(unit - 1), unit))

    last_carries = tails.take(holder.take(np.append(firsts[1:], units) - 1))
    return (
        gather(scheduler, heads, merging),
        tabulate(scheduler, len(merging), partners),
        gather(scheduler, owner, merging),
        last_carries,
    )
