"""The automatic route: merge all the locally minimal pairs at once while they are many, else take a valley round.

Garsia-Wachs may merge any locally minimal pair, and merging one leaves the others so.
"""

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.oat import cordon, sequential
from pardp.problems.oat.forest import Forest
from pardp.runtime.team import Team

# A shorter sequence is finished before the valleys' rounds have paid for themselves.
FEWEST_VECTOR_LEAVES = 4000
# Merging just the locally minimal pairs is the quicker round while one item in this many begins such a pair.
ITEMS_PER_PAIR = 12


def solve(run: Run, weights: Array) -> Array:
    if len(weights) < FEWEST_VECTOR_LEAVES or not cordon.fits(weights):
        return sequential.garsia_wachs(run, weights.tolist())
    run.route, forest = "batches", Forest(run, weights)
    while (count := len(forest)) > 1:
        pairs = minimal_pairs(run, forest)
        if len(pairs) * ITEMS_PER_PAIR >= count:
            merge_pairs(run, forest, pairs)
        else:
            list(cordon.valley_round(run, forest))
        run.advance(count - len(forest))
    return forest.parent


def minimal_pairs(team: Team, forest: Forest) -> Array:
    """The first item of each locally minimal pair: lighter than the item two on, which the one before is not."""
    weights, nodes = forest.weights, forest.nodes
    rising = (weights[:-2] < weights[2:]) | ((weights[:-2] == weights[2:]) & (nodes[:-2] < nodes[2:]))
    rising = np.concatenate(([False], rising, [True]))
    team.count(len(weights))
    return (rising[1:] & ~rising[:-1]).nonzero()[0]


def merge_pairs(team: Team, forest: Forest, first: Array) -> None:
    staying = np.ones(len(forest), bool)
    staying[first] = staying[first + 1] = False
    nodes = forest.join(forest.nodes.take(first), forest.nodes.take(first + 1))
    forest.reinsert(team, staying, first, forest.weights.take(first) + forest.weights.take(first + 1), nodes)
