"""The Cordon framework on an explicit DAG.

A tentative state that strictly improves another puts a sentinel on it. A sentinel blocks its state
and all the descendants, and every other tentative state is ready. Read from the other side, a state
is ready if it has no sentinel and its predecessors are final or ready. Growing the frontier that way
never visits a blocked descendant, so each edge is evaluated once in all.
"""

from collections.abc import Iterator

import numpy as np

from pardp.problems.dag.graph import Graph
from pardp.runtime.team import Team


def rounds(team: Team, graph: Graph) -> Iterator[int]:
    tentative = graph.values.copy()  # each state's best value over the final states alone
    ready = (graph.waiting == 0).nonzero()[0]
    while len(ready):
        frontier, sentinels = [], []
        while len(ready):
            frontier.append(ready)
            offers, unblocked = graph.follow(ready)
            team.count(offers)
            improved = graph.values[unblocked] != tentative[unblocked]
            sentinels.append(unblocked[improved])
            ready = unblocked[~improved]
        final = np.concatenate(frontier)
        relaxed = graph.targets[graph.edges_from(final)]
        tentative[relaxed] = graph.values[relaxed]
        ready = np.concatenate(sentinels)
        yield len(final)
