"""The automatic route, called "batches": merge all the locally minimal pairs at once, for as long as they are many.

It is exact because Garsia-Wachs may merge any locally minimal pair, and merging one leaves the others locally minimal.
Where such pairs are few, as in sorted input, it takes one pass of the Cordon method instead.

`oat` comes here when `method` is "auto". The sequential method is used instead if the input is short, or if the sum of
the weights reaches `2 ** cordon.TOTAL_BITS`, which is too large for the arithmetic of the Cordon method.

The route needs no budget. A *batch*, which is one merge of all those pairs, removes a fixed share of the items. So all
the batches together cost a constant times the first, and the passes have the Cordon method's bound.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.blockwise import allocate, blockwise, shared
from pardp.phases.scan import marked
from pardp.problems.oat import cordon, sequential
from pardp.problems.oat.forest import Forest, NewRoots
from pardp.runtime.scheduler import Scheduler

# With fewer leaves than this, the sequential method is faster, because each NumPy call of a batch has a fixed cost.
FEWEST_VECTOR_LEAVES = 4000
# Worker processes are used only from this many leaves. A batch consists of dozens of short array operations, and on
# a smaller input, handing each of them to the workers takes more time than it saves.
FEWEST_FORKED_LEAVES = 700_000
# A batch is faster than a Cordon pass as long as there are at most this many items for each locally minimal pair.
ITEMS_PER_PAIR = 60


def solve(run: Run, weights: Array) -> Array:
    """Return the parent of each leaf and of each merged node."""
    if len(weights) < FEWEST_VECTOR_LEAVES or not cordon.total_fits(weights):
        return sequential.garsia_wachs(run, weights)
    if len(weights) >= FEWEST_FORKED_LEAVES:
        cordon.acquire_pool(run, len(weights))
    run.route = "batches"
    forest = Forest(run, weights)
    while len(forest) > 1:
        items_before = len(forest)
        pairs = _locally_minimal_pairs(run, forest)
        if len(pairs) * ITEMS_PER_PAIR >= items_before:
            _merge_pairs(run, forest, pairs)
        else:
            cordon.merge_all_valleys(run, forest)
        run.advance(items_before - len(forest))
    return forest.parent


def _locally_minimal_pairs(scheduler: Scheduler, forest: Forest) -> Array:
    """Return the index of the first item of each locally minimal pair."""
    starts_a_pair = allocate(scheduler, len(forest), bool)
    blockwise(scheduler, _mark_pairs, len(forest), forest.weights, forest.nodes, starts_a_pair)
    scheduler.work += len(forest)
    return marked(scheduler, starts_a_pair)


def _mark_pairs(part: slice, weights: Array, nodes: Array, starts_a_pair: Array) -> None:
    """For each i in `part`, set `starts_a_pair[i]` to whether the items i and i + 1 are a locally minimal pair.

    They are if their pair is lighter than the next pair, and the pair before is not lighter than theirs. Neighbouring
    pairs share an item, so no sums are needed: the pair at i is lighter than the next pair exactly if item i is lighter
    than item i + 2. Of two items of equal weight, the one with the lower node number counts as lighter.
    """
    with_neighbours = slice(max(part.start - 1, 0), part.stop + 2)
    weight, node = weights[with_neighbours], nodes[with_neighbours]
    below_next = (weight[:-2] < weight[2:]) | ((weight[:-2] == weight[2:]) & (node[:-2] < node[2:]))
    # The pairs that overlap an end of the sequence are infinitely heavy.
    before_first = np.zeros(1 if part.start == 0 else 0, bool)
    below_next = np.concatenate((before_first, below_next, [True, False]))
    starts_a_pair[part] = (below_next[1:] & ~below_next[:-1])[: part.stop - part.start]


def _merge_pairs(scheduler: Scheduler, forest: Forest, first_items: Array) -> None:
    first_items = shared(scheduler, first_items)
    # Every item is marked as staying in the sequence, and `_make_parents` then unmarks the items that it merges.
    stays = scheduler.copy(forest.stays[: len(forest)], source=True)
    roots = forest.room_for_roots(len(first_items))._replace(starts=first_items)
    blockwise(scheduler, _make_parents, len(first_items), forest, roots, effort=6)
    forest.node_count += len(first_items)
    forest.reinsert(scheduler, stays, roots)


def _make_parents(part: slice, forest: Forest, roots: NewRoots) -> None:
    first, second = roots.starts[part], roots.starts[part] + 1
    new_nodes = forest.node_count + arange(part.start, part.stop)
    forest.stays[first] = forest.stays[second] = False
    forest.parent[forest.nodes.take(first)] = forest.parent[forest.nodes.take(second)] = new_nodes
    roots.nodes[part] = new_nodes
    roots.weights[part] = forest.weights.take(first) + forest.weights.take(second)
