"""The textbook algorithm, which `method="sequential"` runs: a state relaxes its edges once it waits for none."""

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.core.totals import as_table, total_overflow
from pardp.problems.dag.graph import Graph


def relax_in_order(run: Run, graph: Graph, ready: Array) -> None:
    """Finish the graph. `ready` holds the states that wait for no edge, and have not yet relaxed their own."""
    run.route = "sequential"
    # A plain loop is much faster on lists than on arrays.
    values, best_edge, waiting = graph.values.tolist(), graph.best_edge.tolist(), graph.waiting.tolist()
    out_starts, out_edges, targets = graph.out_starts.tolist(), graph.out_edges.tolist(), graph.targets.tolist()
    offer_of, minimizing, no_value = graph.scalar_offer(), graph.minimizing, graph.no_value
    offers = []
    queue = ready.tolist()  # It grows while the loop reads it.
    for state in queue:
        value = values[state]
        for edge in out_edges[out_starts[state] : out_starts[state + 1]]:
            target = targets[edge]
            if value != no_value:
                offer = offer_of(value, edge)
                offers.append(offer)
                if (offer < values[target]) if minimizing else (offer > values[target]):
                    values[target], best_edge[target] = offer, edge
                elif offer == values[target] and edge < best_edge[target]:
                    best_edge[target] = edge
            waiting[target] -= 1
            if not waiting[target]:
                queue.append(target)
    # Python's integers never overflow, so the offers are checked here, to raise where the other methods would.
    if (as_table(offers, graph.values.dtype) == no_value).any():
        raise total_overflow()
    graph.values[:], graph.best_edge[:], graph.waiting[:] = values, best_edge, waiting
    run.count(len(offers), steps=len(queue))
    run.advance(len(queue), rounds=len(queue))
