"""The automatic route: merge all the locally minimal pairs at once while they are many, else take a valley round.

Garsia-Wachs may merge any locally minimal pair, and merging one leaves the others so.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.blockwise import allocate, blockwise, shared
from pardp.phases.scan import marked
from pardp.problems.oat import cordon, sequential
from pardp.problems.oat.forest import Forest
from pardp.runtime.scheduler import Scheduler

# A shorter sequence is finished before the valleys' rounds have paid for themselves.
FEWEST_VECTOR_LEAVES = 4000
# A round is dozens of light passes, whose forks pay only on this many leaves.
FEWEST_SHARED_LEAVES = 700_000
# Merging just the locally minimal pairs is the quicker round while one item in this many begins such a pair.
ITEMS_PER_PAIR = 60


def solve(run: Run, weights: Array) -> Array:
    if len(weights) < FEWEST_VECTOR_LEAVES or not cordon.fits(weights):
        return sequential.garsia_wachs(run, weights.tolist())
    run.acquire_pool(cordon.EFFORT_PER_LEAF * len(weights) // 4 if len(weights) >= FEWEST_SHARED_LEAVES else 0)
    run.route, forest = "batches", Forest(run, weights)
    while (count := len(forest)) > 1:
        pairs = minimal_pairs(run, forest)
        if len(pairs) * ITEMS_PER_PAIR >= count:
            merge_pairs(run, forest, pairs)
        else:
            list(cordon.valley_round(run, forest))
        run.advance(count - len(forest))
    return forest.parent


def minimal_pairs(scheduler: Scheduler, forest: Forest) -> Array:
    """The first item of each locally minimal pair: lighter than the item two on, which the one before is not."""
    opens = allocate(scheduler, len(forest), bool)
    blockwise(scheduler, _mark_pairs, len(forest), forest.weights, forest.nodes, opens)
    scheduler.work += len(forest)
    return marked(scheduler, opens)


def _mark_pairs(part: slice, weights: Array, nodes: Array, opens: Array) -> None:
    near = slice(max(part.start - 1, 0), part.stop + 2)
    weight, node = weights[near], nodes[near]
    rising = (weight[:-2] < weight[2:]) | ((weight[:-2] == weight[2:]) & (node[:-2] < node[2:]))
    # Beyond either end is an infinite weight, and the last item opens no pair.
    rising = np.concatenate(([False] * (part.start == 0), rising, [True, False]), dtype=bool, casting="unsafe")
    opens[part] = (rising[1:] & ~rising[:-1])[: part.stop - part.start]


def merge_pairs(scheduler: Scheduler, forest: Forest, first: Array) -> None:
    staying, (weights, nodes, _) = scheduler.copy(forest.staying[: len(forest)], True), forest.gathered[:, : len(first)]
    arrays = forest.weights, forest.nodes, forest.parent, staying, weights, nodes
    blockwise(scheduler, _join, len(first), shared(scheduler, first), forest.made, *arrays, effort=6)
    forest.made += len(first)
    forest.reinsert(scheduler, staying, first, weights, nodes)


def _join(part: slice, first: Array, made: int, weights: Array, nodes: Array, parent: Array, *out: Array) -> None:
    """Make a new node over each pair, numbered from `made`."""
    (staying, sums, roots), one, other = out, first[part], first[part] + 1
    staying[one] = staying[other] = False
    parent[nodes.take(one)] = parent[nodes.take(other)] = roots[part] = arange(made + part.start, made + part.stop)
    sums[part] = weights.take(one) + weights.take(other)
