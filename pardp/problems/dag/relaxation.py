"""Relaxes all the edges out of some states at once. The Cordon method and the automatic route both use it.

Two processes must never update the same target. So a large set of edges takes two forks. The first is split by source:
each part computes its offers and sorts them into *buckets* by target. The second is split by bucket: each part applies
all the offers in its buckets.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.core.totals import add, total_overflow
from pardp.phases.blockwise import shared, tabulate
from pardp.phases.ranges import split_by, spread
from pardp.phases.scan import concatenate
from pardp.problems.dag.graph import Graph
from pardp.runtime.scheduler import Scheduler

# Passing an offer through the buckets doubles its cost, so edges count this little when they are cut into parts.
EDGE_WEIGHT = 0.1
# This many bits' worth of consecutive states share a bucket, so that two parts never write to the same cache line.
BUCKET_BITS = 8


class _Offers(NamedTuple):
    edges: Array
    targets: Array
    values: Array


class _Buckets(NamedTuple):
    """The offers of all the parts, end to end. Part p's offers in bucket b are those from `starts[p, b]` on."""

    offers: _Offers
    starts: Array
    bits: int


def relax_edges(scheduler: Scheduler, graph: Graph, states: Array, round_number: int | None = None) -> Array:
    """Relax the edges out of `states`, and return the states that stop waiting as a result.

    With a `round_number`, the states that are improved get it in `graph.improved_in_round`.
    """
    states, starts = shared(scheduler, states), graph.out_starts
    degrees = tabulate(scheduler, len(states), lambda part: starts[1:].take(states[part]) - starts.take(states[part]))
    parts = split_by(degrees, EDGE_WEIGHT)
    if len(parts) <= 1:
        return _apply_offers(graph, _make_offers(scheduler, graph, states, degrees), round_number)
    buckets = _fill_buckets(scheduler, graph, states, degrees, parts)
    return _apply_buckets(scheduler, graph, buckets, round_number)


def _make_offers(scheduler: Scheduler, graph: Graph, states: Array, degrees: Array) -> _Offers:
    """Return the offers of the edges out of `states`. The edges out of a state with no value offer `no_value`."""
    edges = graph.out_edges.take(spread(graph.out_starts.take(states), degrees))
    edge_indices = edges.astype(np.int64, copy=False)
    values = graph.values.take(states).repeat(degrees)
    has_value = values != graph.no_value
    offering = slice(None) if np.count_nonzero(has_value) == len(values) else has_value.nonzero()[0]
    offering_edges = edge_indices[offering]
    scheduler.count(len(offering_edges))
    if len(offering_edges):
        if graph.relax is None:
            offers = add(values[offering], graph.weights.take(offering_edges).astype(values.dtype, copy=False))
        else:
            offers = graph.relax(values[offering], offering_edges)
        if np.count_nonzero(offers == graph.no_value):
            raise total_overflow()
        values[offering] = offers
    return _Offers(edges, graph.targets.take(edge_indices), values)


def _apply_offers(graph: Graph, offers: _Offers, round_number: int | None) -> Array:
    """Update the targets of some offers. Returns those that wait no more, each once."""
    targets = offers.targets.astype(np.intp, copy=False)
    np.subtract.at(graph.waiting, targets, graph.waiting.dtype.type(1))
    old_values = graph.values.take(targets)
    better_of = np.minimum if graph.minimizing else np.maximum
    better_of.at(graph.values, targets, offers.values)

    # A state's best edge is the lowest-numbered one that offers its value. An improved state drops its old best edge.
    # One whose initial value stands keeps -1, which is lower than any edge.
    best_offers = (offers.values == graph.values.take(targets)).nonzero()[0]
    their_targets = targets.take(best_offers)
    improved = their_targets.compress((offers.values != old_values).take(best_offers))
    graph.best_edge[improved] = len(graph.sources)
    np.minimum.at(graph.best_edge, their_targets, offers.edges.take(best_offers))
    if round_number is not None:
        graph.improved_in_round[improved] = round_number

    # A state appears here once for each of its offers. All its copies write their index, and only one reads it back.
    not_waiting = targets.compress(graph.waiting.take(targets) == 0)
    indices = arange(len(not_waiting))
    graph.scratch[not_waiting] = indices
    return not_waiting.compress(graph.scratch.take(not_waiting) == indices)


def _fill_buckets(scheduler: Scheduler, graph: Graph, states: Array, degrees: Array, parts: list[slice]) -> _Buckets:
    offers_in_part = np.add.reduceat(degrees, [part.start for part in parts])
    first_offers = (offers_in_part.cumsum() - offers_in_part).tolist()
    total = int(offers_in_part.sum())
    offers = _Offers(*(scheduler.empty(total, like.dtype) for like in (graph.out_edges, graph.targets, graph.values)))
    bucket_count = np.iinfo(np.uint8).max + 1  # Bucket numbers are bytes, which NumPy sorts in linear time.
    buckets = _Buckets(offers, scheduler.empty((len(parts), bucket_count + 1)), BUCKET_BITS)
    arguments = [
        (graph, states, degrees, part, buckets, number, first_offers[number]) for number, part in enumerate(parts)
    ]
    scheduler.map(_sort_into_buckets, arguments, 16 * total)
    return buckets


def _sort_into_buckets(
    scheduler: Scheduler,
    graph: Graph,
    states: Array,
    degrees: Array,
    part: slice,
    buckets: _Buckets,
    part_number: int,
    start: int,
) -> None:
    """Make the offers of one part of the states, and write them in order of bucket from index `start` on."""
    offers = _make_offers(scheduler, graph, states[part], degrees[part])
    bucket_numbers = (offers.targets >> buckets.bits).astype(np.uint8)
    order = bucket_numbers.argsort(kind="stable")
    stop = start + len(order)
    for own_array, shared_array in zip(offers, buckets.offers, strict=True):
        own_array.take(order, out=shared_array[start:stop], mode="clip")
    starts = buckets.starts[part_number]
    starts[:-1] = start + bucket_numbers.take(order).searchsorted(arange(len(starts) - 1, dtype=np.uint8))
    starts[-1] = stop


def _apply_buckets(scheduler: Scheduler, graph: Graph, buckets: _Buckets, round_number: int | None) -> Array:
    total = len(buckets.offers.edges)
    offers_before_bucket = (buckets.starts - buckets.starts[:, :1]).sum(axis=0)
    # Each part lists the states that wait no more in its own range of this array, which is as long as its offers.
    not_waiting = scheduler.empty(total)
    arguments = [
        (graph, buckets, part, not_waiting, offers_before_bucket.item(part.start), round_number)
        for part in split_by(np.diff(offers_before_bucket), EDGE_WEIGHT)
    ]
    written = scheduler.map(_apply_some_buckets, arguments, 8 * total)
    return concatenate(scheduler, [not_waiting[each] for each in written])


def _apply_some_buckets(
    scheduler: Scheduler, graph: Graph, buckets: _Buckets, part: slice, out: Array, start: int, round_number: int | None
) -> slice:
    """Apply the offers in some buckets. Writes the states that wait no more to `out`, and returns where they are."""
    scheduler.steps += 1
    starts, stops = buckets.starts[:, part.start], buckets.starts[:, part.stop]
    indices = spread(starts, stops - starts)
    offers = _Offers(*(array.take(indices) for array in buckets.offers))
    not_waiting = np.sort(_apply_offers(graph, offers, round_number))
    written = slice(start, start + len(not_waiting))
    out[written] = not_waiting
    return written
