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
    order, best, offers = ready.tolist(), graph.best.tolist(), []
    for state in order:
        value = values[state]
        for edge in leaving[first[state] : first[state + 1]]:
            target = targets[edge]
            if value != nothing:
                offered = offer(value, edge)
                offers.append(offered)
                if offered < values[target] if minimizing else offered > values[target]:
                    values[target], best[target] = offered, edge
                elif offered == values[target] and edge < best[target]:
                    best[target] = edge
            waiting[target] -= 1
            if not waiting[target]:
                order.append(target)
    if (as_table(offers, graph.values.dtype) == nothing).any():
        raise total_overflow()
    graph.values[:], graph.best[:], graph.waiting[:] = values, best, waiting
    run.count(len(offers), len(order))
    run.advance(len(order), rounds=len(order))
