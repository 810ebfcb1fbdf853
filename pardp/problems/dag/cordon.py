"""The Cordon framework of section 2.3, on an explicit DAG.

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
    graph.improved[:] = round_ = 0
    ready = (graph.waiting == 0).nonzero()[0]
    while len(ready):
        round_, frontier, sentinels = round_ + 1, 0, []
        while len(ready):
            frontier += len(ready)
            unblocked = graph.follow(team, ready, round_)  # relax the descendants
            improved = graph.improved.take(unblocked) == round_
            sentinels.append(unblocked[improved])
            ready = unblocked[~improved]
        ready = np.concatenate(sentinels)  # clear the sentinels
        yield frontier
