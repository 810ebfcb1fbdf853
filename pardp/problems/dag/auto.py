"""The automatic route: relax the edges in *waves*. A wave holds all the states that have just stopped waiting.

The waves are a topological order, so the values are those of the sequential method. Unlike the Cordon rounds, they
keep no sentinels.

Every graph starts here. Each edge is relaxed once, but a long and narrow graph takes very many small waves. Once
those have exceeded the budget, the plain loop finishes the rest.
"""

from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.problems.dag import sequential
from pardp.problems.dag.graph import Graph
from pardp.problems.dag.relaxation import relax_edges

# Besides its work, the budget allows one step for this many edges or states. With it, waves that average a few hundred
# items are affordable, and narrower ones waste only a fraction of the plain loop's time.
ITEMS_PER_STEP = 2000


def solve(run: Run, graph: Graph) -> None:
    run.route = "waves"
    wave = graph.states_without_predecessors(run)
    items = len(graph.values) + len(graph.sources)
    budget = Budget(run, work=items, steps=items // ITEMS_PER_STEP)
    while len(wave) and not budget.is_spent():
        run.advance(len(wave))
        wave = relax_edges(run, graph, wave)
    if len(wave):
        sequential.relax_in_order(run, graph, wave)
