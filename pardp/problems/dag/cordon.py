"""The Cordon framework of section 2.3, on an explicit DAG.

A tentative state that strictly improves another puts a sentinel on it. A sentinel blocks its state
and all the descendants, and every other tentative state is ready. Read from the other side, a state
is ready if it has no sentinel and its predecessors are final or ready. Growing the frontier that way
never visits a blocked descendant, so each edge is evaluated once in all.
"""

from collections.abc import Iterator

from pardp.phases.blockwise import gather
from pardp.phases.scan import concatenate, select
from pardp.problems.dag.graph import Graph
from pardp.runtime.scheduler import Scheduler


def rounds(scheduler: Scheduler, graph: Graph) -> Iterator[int]:
    round_, ready = 0, graph.first_states(scheduler)
    while len(ready):
        round_, frontier, sentinels = round_ + 1, 0, []
        while len(ready):
            frontier += len(ready)
            unblocked = graph.follow(scheduler, ready, round_)  # relax the descendants
            improved = gather(scheduler, graph.improved, unblocked) == round_
            sentinels.append(select(scheduler, unblocked, improved))
            ready = select(scheduler, unblocked, ~improved)
        ready = concatenate(scheduler, sentinels)  # clear the sentinels
        yield frontier
