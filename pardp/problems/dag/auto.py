"""The automatic route: all the states that wait for no edge at once, while such waves are wide enough to pay."""

from pardp.core.rounds import Run
from pardp.problems.dag import sequential
from pardp.problems.dag.graph import Graph

# One vectorized wave costs as much as this many edges or states of the plain loop.
ITEMS_PER_WAVE = 130


def waves(run: Run, graph: Graph) -> None:
    run.route = "waves"
    ready, items = graph.first_states(run), len(graph.values) + len(graph.sources)
    credit = items // 16
    while len(ready) and credit > -ITEMS_PER_WAVE and items > 3 * ITEMS_PER_WAVE:
        run.advance(states := len(ready))
        before, ready = run.work, graph.follow(run, ready)
        credit += states + run.work - before - ITEMS_PER_WAVE
    if len(ready):
        sequential.topological(run, graph, ready)
