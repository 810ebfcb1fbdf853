"""The paper's OAT, section 5.1: rounds over the maximal 1-valleys, each valley solved as a convex LWS.

With `D[i] = min D[j] + W[2i - j]`, the differences of D are the weights of the nodes that Garsia-Wachs
will make in the valley. Knowing those below the wall beforehand, one sweep makes all the merges.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.costs import INT, Cost
from pardp.core.rounds import Run
from pardp.phases.ranges import run_starts, spread
from pardp.phases.sorting import grouped_order
from pardp.problems.glws.cordon import advance
from pardp.problems.glws.lanes import Lanes
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import Staircase
from pardp.problems.oat.forest import Forest
from pardp.problems.oat.valleys import Valleys, running_max
from pardp.runtime.team import Team

# A valley's table holds its total weight times up to log n + 4, and must fit int64.
TOTAL_BITS = 57


def rounds(team: Team, forest: Forest) -> Iterator[int]:
    while len(forest) > 1:
        yield from valley_round(team, forest)


def valley_round(team: Team, forest: Forest) -> Iterator[int]:
    """Yields the frontiers of the inner LWS rounds, and then the number of merges."""
    valleys, made = Valleys(team, forest), forest.made
    inner, counts, frontiers = _inner_weights(team, valleys, valleys.least_weights(team, forest))
    yield from frontiers
    _merge(team, forest, valleys, inner, counts)
    yield forest.made - made


def solve(run: Run, weights: Array) -> Array:
    if not fits(weights):
        raise OverflowError(f'weights total 2^{TOTAL_BITS} or more: scale them down, or use method="auto"')
    run.enlist(4 * len(weights))
    forest = Forest(weights)
    run.cordon(rounds(run, forest))
    return forest.parent


def fits(weights: Array) -> bool:
    return bool(weights.sum(dtype=float) < 2**TOTAL_BITS)


def _inner_weights(team: Team, valleys: Valleys, least: Array) -> tuple[Array, Array, list[int]]:
    """The weights of the new nodes lighter than their walls, their number in each valley, and the frontiers."""
    sizes = valleys.sizes
    origins, states = (sizes + 1).cumsum() - sizes - 1, np.arange(len(least))
    # A valley of m items has W up to m, so its state i may follow j only if 2i - j <= m.
    first = np.maximum(2 * states - (origins + sizes).repeat(sizes + 1), origins.repeat(sizes + 1))
    cost = Cost("W", lambda j, i: least[2 * i - j])
    cost.dtype = INT
    table = Table(team, Staircase(np.minimum(first, states - 1).clip(0), states - 1), cost)
    table.values[origins] = 0
    lanes = Lanes(table, origins, origins + sizes - 1, origins, guess=2)
    done, frontiers = np.zeros(len(sizes), np.int64), np.zeros(len(least) + 1, np.int64)
    while lanes:
        index = lanes.index
        finalized = advance(team, lanes)
        np.add.at(frontiers, done[index], finalized)
        done[index] += finalized > 0
        # The weights ascend, so a lane is finished once one reaches its wall.
        latest = table.values[lanes.now] - table.values[lanes.now - 1]
        lanes.keep((latest < valleys.walls[lanes.index]) | (done[lanes.index] == 0))
    counts = lanes.reached - origins
    states = spread(origins + 1, counts)
    weights, owner = table.values[states] - table.values[states - 1], np.arange(len(sizes)).repeat(counts)
    light = weights < valleys.walls[owner]
    return weights[light], np.bincount(owner[light], minlength=len(sizes)), frontiers[: done.max()].tolist()


def _merge(team: Team, forest: Forest, valleys: Valleys, inner: Array, counts: Array) -> None:
    """Sweep each valley's units in order of their heads, holding at most one item: the carry.

    A unit alone becomes the carry, or merges with it. A pair merges its head with the lighter of its tail
    and the carry, and leaves the heavier. So there is a carry after an odd number of lone units, and
    it is the heaviest tail since the last of them.
    """
    n, merges = len(forest), (valleys.sizes + counts) // 2
    first_merge, every = merges.cumsum() - merges, np.arange(len(counts))
    # The inner nodes join as lone units, after the old items. Keys order both kinds together.
    weights = np.concatenate((forest.weights, inner))
    nodes = np.concatenate((forest.nodes, forest.made + spread(first_merge, counts)))
    keys = np.concatenate((2 * valleys.rank + 1, 2 * valleys.ascending.searchsorted(inner, "right")))
    extra = np.arange(n, len(weights))
    heads, owner = (
        np.concatenate((valleys.heads, extra)),
        np.concatenate((valleys.owner, every.repeat(counts))),
    )
    order = grouped_order(owner, keys.take(heads))
    heads, tails, owner = (
        heads.take(order),
        np.concatenate((valleys.tails, extra)).take(order),
        owner.take(order),
    )

    alone, opens, tail_keys = heads == tails, run_starts(owner), keys.take(tails)
    earlier = alone.cumsum() - alone
    carrying = (earlier - earlier[opens].take(owner)) & 1 == 1
    takes_over = tail_keys == running_max(tail_keys, (alone & ~carrying).cumsum(), 2 * n + 1)
    carry = tails.take(np.fmax.accumulate(takes_over * np.arange(len(tails))))  # after each unit
    units = (carrying | ~alone).nonzero()[0]
    one = heads.take(units)
    other = np.where((carrying & (alone | takes_over)).take(units), carry.take(units - 1), tails.take(units))

    sums, merged_in = weights.take(one) + weights.take(other), owner.take(units)
    order = grouped_order(merged_in, sums)
    made = forest.join(nodes.take(one.take(order)), nodes.take(other.take(order)))
    roots = spread(first_merge + counts, merges - counts)  # the lighter merges are the inner nodes
    last = np.append(opens[1:], True).nonzero()[0]
    odd = ((valleys.sizes + counts) & 1).nonzero()[0]
    left_over, places = carry.take(last.take(odd)), valleys.starts.take(odd)
    forest.weights[places], forest.nodes[places] = weights.take(left_over), nodes.take(left_over)
    staying = ~valleys.inside
    staying[places] = True
    team.count(2 * len(heads) * len(heads).bit_length(), 6)
    starts = (valleys.starts + valleys.sizes).take(merged_in.take(roots))
    forest.reinsert(team, staying, starts, sums.take(order.take(roots)), made.take(roots))
