"""The graph of a dynamic program, with the table that the methods fill."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, Number
from pardp.core.costs import Cost
from pardp.phases.blockwise import forks, tabulate
from pardp.phases.scan import marked, scan
from pardp.phases.sorting import count_keys, group_by_key
from pardp.runtime.scheduler import Scheduler


class Edges(NamedTuple):
    sources: Array
    targets: Array
    weights: Array


class Graph:
    """The edges, and what is known about each state so far.

    Attributes:
        no_value: The value of a state that has none yet. It is worse than any real value.
        relax: The user's function that makes the offers in place of `weights`, or None.
        values: The best value of each state so far.
        best_edge: The lowest-numbered edge that has offered that value, or -1 while the initial value stands.
        waiting: How many of the edges into each state have not been relaxed.
        improved_in_round: The last Cordon round in which an edge improved each state.
        out_edges, out_starts: The edges out of state s are `out_edges[out_starts[s]:out_starts[s + 1]]`.
        scratch: One integer for each state, for removing duplicates from a list of states.
    """

    def __init__(self, scheduler: Scheduler, values: Array, no_value: Number, edges: Edges, relax: Cost | None) -> None:
        self.no_value = no_value
        self.minimizing = no_value > 0
        self.relax = relax
        self.values = scheduler.share(values)
        self.sources, self.targets, self.weights = map(scheduler.share, edges)
        state_count, edge_count = len(values), len(edges.sources)
        edge_type = np.int32 if forks(edge_count) and edge_count < 2**31 else np.int64

        self.out_edges = scheduler.empty(edge_count, edge_type)
        self.out_starts = scheduler.empty(state_count + 1, edge_type)
        self.out_starts[0] = 0
        group_by_key(scheduler, self.sources, self.out_edges, self.out_starts[1:])
        scan(scheduler, np.add, self.out_starts, self.out_starts)

        # These arrays are allocated after the sort, so that they reuse its memory.
        self.best_edge = scheduler.full(state_count, -1, edge_type)
        self.waiting, self.scratch = scheduler.empty((2, state_count), edge_type)
        self.improved_in_round = scheduler.full(state_count, 0, np.min_scalar_type(state_count))
        count_keys(scheduler, self.targets, self.waiting)

    def states_without_predecessors(self, scheduler: Scheduler) -> Array:
        waiting = self.waiting
        return marked(scheduler, tabulate(scheduler, len(waiting), lambda part: waiting[part] == 0, bool))

    def scalar_offer(self) -> Callable[[Any, int], Any]:
        """Return a function for a plain loop, which gives an edge's offer from its source's value and its number."""
        if self.relax is not None:
            return self.relax.scalar()
        weights = self.weights.tolist()
        return lambda value, edge: value + weights[edge]

    def decisions(self, scheduler: Scheduler) -> tuple[Array, Array]:
        """Return each state's best edge, and that edge's source. Both are -1 where the initial value stands."""
        best, sources = self.best_edge, self.sources
        if len(sources) == 0:
            return best.astype(np.int64), best.astype(np.int64)

        def sources_of_best_edges(part: slice) -> Array:
            return np.where(best[part] < 0, -1, sources.take(best[part]))

        predecessors = tabulate(scheduler, len(best), sources_of_best_edges)
        return scheduler.keep(best, np.int64), scheduler.keep(predecessors)

    def refuse_cycle(self) -> None:
        """After a method has run, raise a `ValueError` if some states still wait."""
        if not self.waiting.any():
            return
        # Every state that still waits has a predecessor that does too, so a walk backwards must come to a cycle.
        from_waiting = self.waiting[self.sources] > 0
        predecessor = dict(zip(self.targets[from_waiting].tolist(), self.sources[from_waiting].tolist(), strict=True))
        state = next(iter(predecessor))
        seen = set()
        while state not in seen:
            seen.add(state)
            state = predecessor[state]
        raise ValueError(f"the edges form a cycle through state {state}: remove one of them, as a DP needs a DAG")
