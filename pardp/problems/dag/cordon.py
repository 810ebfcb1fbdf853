"""The paper's Cordon framework (section 2.3) on an explicit DAG, which `method="cordon"` runs.

A tentative state that strictly improves another puts a sentinel on it. A sentinel blocks its state and all the
descendants, and every other tentative state is ready. The ready states are the round's frontier.

Put the other way round, a state is ready if it has no sentinel and all its predecessors are final or ready. Growing
the frontier by that rule never visits a blocked descendant, so each edge is relaxed once in all.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.recording import Recording
from pardp.core.rounds import Run
from pardp.phases.blockwise import gather
from pardp.phases.ranges import spread
from pardp.phases.scan import concatenate, select
from pardp.problems.dag.graph import Graph
from pardp.problems.dag.relaxation import relax_edges


def rounds(run: Run, graph: Graph) -> Iterator[int]:
    """Finalize one frontier in each round, and yield its size."""
    ready = graph.states_without_predecessors(run)
    round_number = 0
    while len(ready):
        round_number += 1
        frontier, sentinels = [], []  # Each is a list of arrays of states.
        while len(ready):
            frontier.append(ready)
            not_waiting = relax_edges(run, graph, ready, round_number)
            has_sentinel = gather(run, graph.improved_in_round, not_waiting) == round_number
            sentinels.append(select(run, not_waiting, has_sentinel))
            ready = select(run, not_waiting, ~has_sentinel)
        # The states that placed these sentinels are final now, so the sentinels are cleared.
        ready = concatenate(run, sentinels)
        if run.recording is not None:
            _record(run.recording, graph, np.concatenate(frontier), round_number)
        yield sum(map(len, frontier))


def _record(recording: Recording, graph: Graph, frontier: Array, round_number: int) -> None:
    """Record a frontier and its sentinels. A state that the round has improved has its best edge from the frontier."""
    recording.add(np.sort(frontier))
    starts = graph.out_starts.take(frontier)
    edges = graph.out_edges.take(spread(starts, graph.out_starts.take(frontier + 1) - starts))
    targets = graph.targets.take(edges)
    is_sentinel = (graph.improved_in_round.take(targets) == round_number) & (graph.best_edge.take(targets) == edges)
    recording.add_sentinels(graph.sources.take(edges[is_sentinel]), targets[is_sentinel])
