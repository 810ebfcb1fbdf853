"""The textbook order: a state relaxes its edges once all the edges into it are done."""

from pardp._types import Array
from pardp.core.costs import as_table, total_overflow
from pardp.core.rounds import Run
from pardp.problems.dag.graph import Graph


def topological(run: Run, graph: Graph, ready: Array) -> None:
    run.route = "sequential"
    values, waiting, nothing = graph.values.tolist(), graph.waiting.tolist(), graph.nothing
    first, leaving, targets = graph.first.tolist(), graph.leaving.tolist(), graph.targets.tolist()
    offer, minimizing = graph.scalar_offer(), graph.minimizing
    order, edges, offers = ready.tolist(), [], []
    for state in order:
        value = values[state]
        for edge in leaving[first[state] : first[state + 1]]:
            target = targets[edge]
            if value != nothing:
                offered = offer(value, edge)
                edges.append(edge)
                offers.append(offered)
                if offered < values[target] if minimizing else offered > values[target]:
                    values[target] = offered
            waiting[target] -= 1
            if not waiting[target]:
                order.append(target)
    table = as_table(offers, graph.values.dtype)
    if (table == nothing).any():
        raise total_overflow()
    graph.offers[edges], graph.values[:], graph.waiting[:] = table, values, waiting
    run.count(len(edges), len(order))
    run.advance(len(order), rounds=len(order))
