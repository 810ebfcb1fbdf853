"""An explicit DP graph with its table, as a minimization or a maximization."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost, add, total_overflow
from pardp.phases.blockwise import blockwise, shared, tabulate
from pardp.phases.ranges import split_by, spread
from pardp.phases.scan import concatenate, marked, scan
from pardp.phases.sorting import count_keys, stable_order
from pardp.runtime.team import Team

# Sending an edge's offer through the boxes doubles its cost, so only many edges are parted.
EDGE_WEIGHT = 0.1
# Runs of this many bits' worth of states share a box, so that two parts never write to one line of the cache.
BOX_BITS = 8

Mail = tuple[Array, Array, Array]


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
        self.nothing, self.minimizing, self.relax, self.box_bits = nothing, nothing > 0, relax, BOX_BITS
        self.values, self.sources, self.targets, self.weights = map(team.share, (values, sources, targets, weights))
        narrow = np.int32 if len(sources) < 2**31 else np.int64  # for an edge, or a number of them
        self.leaving = team.copy(team.empty(len(sources), narrow), stable_order(self.sources, team))
        self.offers = team.full(len(sources), nothing, values.dtype)
        self.first, (self.waiting, self._stamp) = team.empty(len(values) + 1), team.empty((2, len(values)), narrow)
        self.improved = team.full(len(values), 0, np.min_scalar_type(len(values)))
        self.first[0] = 0
        count_keys(team, self.targets, self.waiting)
        count_keys(team, self.sources, self.first[1:], self.leaving)
        scan(team, np.add, self.first, self.first)

    def first_states(self, team: Team) -> Array:
        """Those that no edge enters."""
        waiting = self.waiting
        return marked(team, tabulate(team, len(waiting), lambda part: waiting[part] == 0, bool))

    def follow(self, team: Team, states: Array, round_: int | None = None) -> Array:
        """Relax the edges out of `states`. Returns the states that wait no more.

        Many edges go in two forks: by source, to sort their offers into boxes by target, and then by box.
        """
        states, first = shared(team, states), self.first
        degrees = tabulate(team, len(states), lambda part: first[1:].take(states[part]) - first.take(states[part]))
        if len(parts := split_by(degrees, EDGE_WEIGHT)) < 2:
            return self._accept(*self._offer(team, states, degrees), round_)
        starts = np.append(0, np.add.reduceat(degrees, [part.start for part in parts]).cumsum()).tolist()
        # Each edge's target and offer, and where each box of a part starts among those.
        mail = team.empty(starts[-1]), team.empty(starts[-1], self.values.dtype), team.empty((len(parts), 257))
        sending = [(self, states, degrees, part, mail, row, starts[row]) for row, part in enumerate(parts)]
        team.map(Graph._send, sending, 16 * starts[-1])
        before, freed = (mail[2] - mail[2][:, :1]).sum(axis=0), team.empty(starts[-1])  # the mail before each box
        boxes = split_by(np.diff(before), EDGE_WEIGHT)
        receiving = [(self, mail, box, freed, before.item(box.start), round_) for box in boxes]
        return concatenate(team, [freed[each] for each in team.map(Graph._receive, receiving, 8 * starts[-1])])

    def _offer(self, team: Team, states: Array, degrees: Array) -> tuple[Array, Array]:
        """The target and the offer of each edge out of `states`. A state with no value offers `nothing`."""
        edges = self.leaving.take(spread(self.first.take(states), degrees)).astype(np.int64)
        offers = self.values.take(states).repeat(degrees)
        offering = offers != self.nothing
        live = slice(None) if np.count_nonzero(offering) == len(offers) else offering.nonzero()[0]
        team.count(count := len(edges[live]))
        if count:
            values, chosen = offers[live], edges[live]
            offers[live] = made = (
                add(values, self.weights.take(chosen)) if self.relax is None else self.relax(values, chosen)
            )
            if np.count_nonzero(made == self.nothing):
                raise total_overflow()
        self.offers[edges] = offers
        return self.targets.take(edges).astype(np.intp, copy=False), offers

    def _accept(self, targets: Array, offers: Array, round_: int | None) -> Array:
        np.subtract.at(self.waiting, targets, self.waiting.dtype.type(1))
        if round_ is not None:
            before = self.values.take(targets)
            self.improved[targets.compress(offers < before if self.minimizing else offers > before)] = round_
        (np.minimum if self.minimizing else np.maximum).at(self.values, targets, offers)
        free = targets.compress(self.waiting.take(targets) == 0)
        self._stamp[free] = places = arange(len(free))  # one of each state's copies keeps its stamp
        return free.compress(self._stamp.take(free) == places)

    @staticmethod
    def _send(
        team: Team, graph: "Graph", states: Array, degrees: Array, part: slice, mail: Mail, row: int, start: int
    ) -> None:
        targets, offers = graph._offer(team, states[part], degrees[part])
        boxes = (targets >> graph.box_bits).astype(np.uint8)
        order, stop = boxes.argsort(kind="stable"), start + len(boxes)
        mail[0][start:stop], mail[1][start:stop] = targets.take(order), offers.take(order)
        mail[2][row, :-1], mail[2][row, -1] = boxes.take(order).searchsorted(arange(256, dtype=np.uint8)) + start, stop

    @staticmethod
    def _receive(
        team: Team, graph: "Graph", mail: Mail, boxes: slice, freed: Array, start: int, round_: int | None
    ) -> slice:
        """Writes the states that wait no more to `freed`, from `start` on, and returns where."""
        team.steps += 1
        places = spread(mail[2][:, boxes.start], mail[2][:, boxes.stop] - mail[2][:, boxes.start])
        free = np.sort(graph._accept(mail[0].take(places), mail[1].take(places), round_))
        freed[start : start + len(free)] = free
        return slice(start, start + len(free))

    def decisions(self, team: Team, initial: Array) -> tuple[Array, Array]:
        """Each state's lowest-numbered edge that gives its value, and its source; -1 if the initial value stands."""
        edges, before = team.full(len(initial), len(self.sources)), team.empty(len(initial))
        blockwise(team, self._lower, len(self.sources), edges)
        # Parts race for a state, and a higher edge may land last. So on the pool, they go on until none is lower.
        steps = team.steps
        while team.pooled and any(blockwise(team, self._lower, len(self.sources), edges)):
            pass
        team.steps = steps
        blockwise(team, self._name_decisions, len(initial), initial, edges, before)
        return team.keep(edges), team.keep(before)

    def _lower(self, part: slice, lowest: Array) -> bool:
        edges = (self.offers[part] == self.values.take(self.targets[part])).nonzero()[0] + part.start
        edges = edges.compress(edges < lowest.take(self.targets.take(edges)))
        np.minimum.at(lowest, self.targets.take(edges), edges)
        return len(edges) > 0

    def _name_decisions(self, part: slice, initial: Array, edges: Array, before: Array) -> None:
        stands = (self.values[part] == initial[part]) | (edges[part] == len(self.sources))
        edges[part] = np.where(stands, -1, edges[part])
        before[part] = -1 if stands.all() else np.where(stands, -1, self.sources.take(edges[part]))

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
