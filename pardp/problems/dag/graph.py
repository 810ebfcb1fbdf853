"""An explicit DP graph with its table, as a minimization or a maximization."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, Number
from pardp.core.costs import Cost, add, total_overflow
from pardp.phases.ranges import spread
from pardp.phases.sorting import stable_order


class Graph:
    """`values` holds `nothing` for a state with no value yet, and `offers` what each edge has offered."""

    def __init__(
        self,
        values: Array,
        nothing: Number,
        sources: Array,
        targets: Array,
        weights: Array,
        relax: Cost | None,
    ) -> None:
        self.values, self.nothing = values, nothing
        self.sources, self.targets, self.weights, self.relax = sources, targets, weights, relax
        self.minimizing = nothing > 0
        self.offers = np.full(len(sources), nothing, values.dtype)
        self.waiting = np.bincount(targets, minlength=len(values))  # edges into each state not yet followed
        # The edges out of state s are `leaving[first[s]:first[s + 1]]`.
        self.leaving = stable_order(sources)
        self.degree = np.bincount(sources, minlength=len(values))
        self.first = np.concatenate(([0], self.degree.cumsum()))
        self._stamp = np.empty(len(values), np.int64)

    def edges_from(self, states: Array) -> Array:
        return self.leaving[spread(self.first[states], self.degree[states])]

    def follow(self, states: Array) -> tuple[int, Array]:
        """Relax the edges out of `states`. Returns how many made an offer, and the states that wait no more."""
        edges = self.edges_from(states)
        reached = targets = self.targets.take(edges)
        np.subtract.at(self.waiting, reached, 1)
        values = self.values.take(states).repeat(self.degree.take(states))
        if not (offering := values != self.nothing).all():
            edges, targets, values = edges[offering], targets[offering], values[offering]
        if len(edges):
            offers = add(values, self.weights.take(edges)) if self.relax is None else self.relax(values, edges)
            if (offers == self.nothing).any():
                raise total_overflow()
            self.offers[edges] = offers
            (np.minimum if self.minimizing else np.maximum).at(self.values, targets, offers)
        free = reached[self.waiting[reached] == 0]
        self._stamp[free] = places = np.arange(len(free))  # one of each state's copies keeps its stamp
        return len(edges), free[self._stamp[free] == places]

    def scalar_offer(self) -> Callable[[Any, int], Any]:
        if self.relax is not None:
            return self.relax.scalar()
        weights = self.weights.tolist()
        return lambda value, edge: value + weights[edge]

    def refuse_cycle(self) -> None:
        """Once no state can be finalized, each one left waits for another: walking back must repeat."""
        if not self.waiting.any():
            return
        stuck = self.waiting[self.sources] > 0
        before = dict(zip(self.targets[stuck].tolist(), self.sources[stuck].tolist(), strict=True))
        state, seen = next(iter(before)), set()
        while state not in seen:
            seen.add(state)
            state = before[state]
        raise ValueError(f"the edges form a cycle through state {state}: remove one of them, as a DP needs a DAG")
