"""An explicit DP graph with its table, as a minimization or a maximization."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost, add, total_overflow
from pardp.phases.blockwise import blockwise
from pardp.phases.ranges import groups, spread
from pardp.phases.sorting import stable_order
from pardp.runtime.team import Team

# Edges that one job follows.
JOB = 1 << 16
# Runs of this many bits' worth of states share a box, so that two jobs never write to one line of the cache.
BOX_BITS = 8


class Graph:
    """`values` holds `nothing` for a state with no value yet, and `offers` what each edge has offered.

    The edges out of state s are `leaving[first[s]:first[s + 1]]`. `waiting` counts the edges into each state
    that have not been followed, and `improved` is the last round in which an edge improved it.
    """

    def __init__(
        self,
        team: Team,
        values: Array,
        nothing: Number,
        sources: Array,
        targets: Array,
        weights: Array,
        relax: Cost | None,
    ) -> None:
        self.nothing, self.minimizing, self.relax = nothing, nothing > 0, relax
        self.values, self.sources, self.targets, self.weights = map(team.share, (values, sources, targets, weights))
        self.offers = team.full(len(sources), nothing, values.dtype)
        self.first, self.waiting, self.improved, self._stamp = team.empty((4, len(values) + 1))
        self.first[0], self.waiting = 0, self.waiting[:-1]
        team.map(_count, [(self.sources, self.first[1:]), (self.targets, self.waiting)], len(sources))
        self.first.cumsum(out=self.first)
        self.leaving = team.share(stable_order(self.sources, team))
        self._mail: tuple[Array, Array] | None = None

    def follow(self, team: Team, states: Array, round_: int | None = None) -> Array:
        """Relax the edges out of `states`. Returns the states that wait no more.

        Many edges go in two forks: by source, to sort their offers into boxes by target, and then by box.
        """
        first = self.first.take(states)
        degrees = self.first.take(states + 1) - first
        if len(parts := groups(degrees, JOB)) < 2:
            return self._accept(*self._offer(team, states, first, degrees), round_)
        starts = np.append(0, np.add.reduceat(degrees, [part.start for part in parts]).cumsum())
        if self._mail is None or len(self._mail[0]) < starts[-1]:
            self._mail = team.empty(2 * starts[-1]), team.empty(2 * starts[-1], self.values.dtype)
        states, effort = team.share(states), 4 * int(starts[-1])
        sending = [(self, states[part], start) for part, start in zip(parts, starts.tolist(), strict=False)]
        sizes = np.array(team.map(Graph._send, sending, effort))  # [job, box]
        places = sizes.cumsum(axis=1) - sizes + starts[:-1, None]
        boxes = groups(sizes.sum(axis=0), 2 * JOB)
        receiving = [(self, places[:, box.start], sizes[:, box].sum(axis=1), round_) for box in boxes]
        return np.concatenate(team.map(Graph._receive, receiving, effort))

    def _offer(self, team: Team, states: Array, first: Array, degrees: Array) -> tuple[Array, Array]:
        """The target and the offer of each edge out of `states`. A state with no value offers `nothing`."""
        edges, offers = self.leaving.take(spread(first, degrees)), self.values.take(states).repeat(degrees)
        offering = offers != self.nothing
        live = slice(None) if offering.all() else offering.nonzero()[0]
        team.count(count := len(edges[live]))
        if count:
            values, chosen = offers[live], edges[live]
            offers[live] = made = (
                add(values, self.weights.take(chosen)) if self.relax is None else self.relax(values, chosen)
            )
            if (made == self.nothing).any():
                raise total_overflow()
        self.offers[edges] = offers
        return self.targets.take(edges), offers

    def _accept(self, targets: Array, offers: Array, round_: int | None) -> Array:
        np.subtract.at(self.waiting, targets, 1)
        if round_ is not None:
            before = self.values.take(targets)
            self.improved[targets.compress(offers < before if self.minimizing else offers > before)] = round_
        (np.minimum if self.minimizing else np.maximum).at(self.values, targets, offers)
        free = targets.compress(self.waiting.take(targets) == 0)
        self._stamp[free] = places = arange(len(free))  # one of each state's copies keeps its stamp
        return free.compress(self._stamp.take(free) == places)

    @staticmethod
    def _send(team: Team, graph: "Graph", states: Array, start: int) -> Array:
        first = graph.first.take(states)
        targets, offers = graph._offer(team, states, first, graph.first.take(states + 1) - first)
        boxes = (targets >> BOX_BITS).astype(np.uint8)
        order = boxes.argsort(kind="stable")
        for mail, content in zip(graph._mail or (), (targets, offers), strict=True):
            mail[start : start + len(order)] = content.take(order)
        return np.diff(boxes.take(order).searchsorted(arange(256, dtype=np.uint8)), append=len(order))

    @staticmethod
    def _receive(team: Team, graph: "Graph", starts: Array, sizes: Array, round_: int | None) -> Array:
        team.steps += 1
        places = spread(starts, sizes)
        targets, offers = (mail.take(places) for mail in graph._mail or ())
        return np.sort(graph._accept(targets, offers, round_))

    def decisions(self, team: Team, initial: Array) -> Array:
        """Each state's lowest-numbered edge that gives its value, or the number of edges if the initial one stands."""
        decisions = np.full(len(initial), len(self.sources))
        best = np.concatenate([decisions[:0], *blockwise(team, self._best_edges, len(self.sources))])
        np.minimum.at(decisions, self.targets.take(best), best)
        decisions[self.values == initial] = len(self.sources)
        return decisions

    def _best_edges(self, part: slice) -> Array:
        edges: Array = (self.offers[part] == self.values.take(self.targets[part])).nonzero()[0] + part.start
        return edges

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


def _count(team: Team, states: Array, counts: Array) -> None:
    counts[:] = np.bincount(states, minlength=len(counts))
