"""An explicit DP graph with its table, as a minimization or a maximization."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost, add, total_overflow
from pardp.phases.blockwise import forks, shared, tabulate
from pardp.phases.ranges import split_by, spread
from pardp.phases.scan import concatenate, marked, scan
from pardp.phases.sorting import count_keys, group_by_key
from pardp.runtime.scheduler import Scheduler

# Sending an edge's offer through the boxes doubles its cost, so only many edges are parted.
EDGE_WEIGHT = 0.1
# Runs of this many bits' worth of states share a box, so that two parts never write to one line of the cache.
BOX_BITS = 8

Offers = tuple[Array, Array, Array]  # some edges, their targets, and what they offer those


class Graph:
    """`values` holds `nothing` for a state with no value yet, and `best` the lowest edge that has offered its value.

    The edges out of state s are `leaving[first[s]:first[s + 1]]`. `waiting` counts the edges into each state
    that have not been followed, and `improved` is the last round in which an edge improved it.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        values: Array,
        nothing: Number,
        sources: Array,
        targets: Array,
        weights: Array,
        relax: Cost | None,
    ) -> None:
        self.nothing, self.minimizing, self.relax, self.box_bits = nothing, nothing > 0, relax, BOX_BITS
        self.values, self.sources, self.targets, self.weights = map(
            scheduler.share, (values, sources, targets, weights)
        )
        narrow = np.int32 if forks(len(sources)) and len(sources) < 2**31 else np.int64  # an edge, or a number of them
        self.leaving, self.first = scheduler.empty(len(sources), narrow), scheduler.empty(len(values) + 1, narrow)
        self.first[0] = 0
        group_by_key(scheduler, self.sources, self.leaving, self.first[1:])
        scan(scheduler, np.add, self.first, self.first)
        # These take over the pages of the sort.
        self.best = scheduler.full(len(values), -1, narrow)
        self.waiting, self._stamp = scheduler.empty((2, len(values)), narrow)
        self.improved = scheduler.full(len(values), 0, np.min_scalar_type(len(values)))
        count_keys(scheduler, self.targets, self.waiting)

    def first_states(self, scheduler: Scheduler) -> Array:
        """Those that no edge enters."""
        waiting = self.waiting
        return marked(scheduler, tabulate(scheduler, len(waiting), lambda part: waiting[part] == 0, bool))

    def follow(self, scheduler: Scheduler, states: Array, round_: int | None = None) -> Array:
        """Relax the edges out of `states`. Returns the states that wait no more.

        Many edges go in two forks: by source, to sort their offers into boxes by target, and then by box.
        """
        states, first = shared(scheduler, states), self.first
        degrees = tabulate(scheduler, len(states), lambda part: first[1:].take(states[part]) - first.take(states[part]))
        if len(parts := split_by(degrees, EDGE_WEIGHT)) < 2:
            return self._accept(*self._offer(scheduler, states, degrees), round_)
        starts = np.append(0, np.add.reduceat(degrees, [part.start for part in parts]).cumsum()).tolist()
        # The offers, and where each box of a part starts among those.
        mail = [scheduler.empty(starts[-1], each.dtype) for each in (self.leaving, self.targets, self.values)]
        slots = scheduler.empty((len(parts), 257))
        sending = [(self, states, degrees, part, mail, slots, row, starts[row]) for row, part in enumerate(parts)]
        scheduler.map(Graph._send, sending, 16 * starts[-1])
        before, freed = (slots - slots[:, :1]).sum(axis=0), scheduler.empty(starts[-1])  # the mail before each box
        boxes = split_by(np.diff(before), EDGE_WEIGHT)
        receiving = [(self, mail, slots, box, freed, before.item(box.start), round_) for box in boxes]
        return concatenate(
            scheduler, [freed[each] for each in scheduler.map(Graph._receive, receiving, 8 * starts[-1])]
        )

    def _offer(self, scheduler: Scheduler, states: Array, degrees: Array) -> Offers:
        """Along the edges out of `states`. A state with no value offers `nothing`."""
        edges = self.leaving.take(spread(self.first.take(states), degrees))
        offers, places = self.values.take(states).repeat(degrees), edges.astype(np.int64, copy=False)
        offering = offers != self.nothing
        live = slice(None) if np.count_nonzero(offering) == len(offers) else offering.nonzero()[0]
        scheduler.count(count := len(chosen := places[live]))
        if count:
            if self.relax is None:
                made = add(offers[live], self.weights.take(chosen).astype(offers.dtype, copy=False))
            else:
                made = self.relax(offers[live], chosen)
            offers[live] = made
            if np.count_nonzero(made == self.nothing):
                raise total_overflow()
        return edges, self.targets.take(places), offers

    def _accept(self, edges: Array, targets: Array, offers: Array, round_: int | None) -> Array:
        targets = targets.astype(np.intp, copy=False)
        np.subtract.at(self.waiting, targets, self.waiting.dtype.type(1))
        before = self.values.take(targets)
        (np.minimum if self.minimizing else np.maximum).at(self.values, targets, offers)
        won = (offers == self.values.take(targets)).nonzero()[0]
        winners = targets.take(won)
        improved = winners.compress((offers != before).take(won))
        self.best[improved] = len(self.sources)
        np.minimum.at(self.best, winners, edges.take(won))  # -1 stays while the initial value does
        if round_ is not None:
            self.improved[improved] = round_
        free = targets.compress(self.waiting.take(targets) == 0)
        self._stamp[free] = places = arange(len(free))  # one of each state's copies keeps its stamp
        return free.compress(self._stamp.take(free) == places)

    @staticmethod
    def _send(
        scheduler: Scheduler,
        graph: "Graph",
        states: Array,
        degrees: Array,
        part: slice,
        mail: list[Array],
        slots: Array,
        row: int,
        start: int,
    ) -> None:
        offers = graph._offer(scheduler, states[part], degrees[part])
        boxes = (offers[1] >> graph.box_bits).astype(np.uint8)
        order, stop = boxes.argsort(kind="stable"), start + len(boxes)
        for column, own in zip(mail, offers, strict=True):
            own.take(order, out=column[start:stop], mode="clip")
        slots[row, :-1], slots[row, -1] = boxes.take(order).searchsorted(arange(256, dtype=np.uint8)) + start, stop

    @staticmethod
    def _receive(
        scheduler: Scheduler,
        graph: "Graph",
        mail: list[Array],
        slots: Array,
        boxes: slice,
        freed: Array,
        start: int,
        round_: int | None,
    ) -> slice:
        """Writes the states that wait no more to `freed`, from `start` on, and returns where."""
        scheduler.steps += 1
        places = spread(slots[:, boxes.start], slots[:, boxes.stop] - slots[:, boxes.start])
        edges, targets, offers = (column.take(places) for column in mail)
        free = np.sort(graph._accept(edges, targets, offers, round_))
        freed[start : start + len(free)] = free
        return slice(start, start + len(free))

    def decisions(self, scheduler: Scheduler) -> tuple[Array, Array]:
        """Each state's best edge, and that edge's source. Both are -1 if the initial value stands."""
        best, sources = self.best, self.sources
        if len(sources) == 0:
            return best.astype(np.int64), best.astype(np.int64)
        before = tabulate(scheduler, len(best), lambda part: np.where(best[part] < 0, -1, sources.take(best[part])))
        return scheduler.keep(best, np.int64), scheduler.keep(before)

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
