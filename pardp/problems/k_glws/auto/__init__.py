"""The automatic route of k-GLWS: a search for the penalty if k is large, and otherwise the paper's layers."""

from collections.abc import Iterator

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.glws.table import EFFORT_PER_STATE
from pardp.problems.k_glws import cordon, sequential
from pardp.problems.k_glws.auto.penalties import Search
from pardp.problems.k_glws.stretches import Instance

# A layer of fewer rows than this is quicker in a plain loop.
SHORTEST_VECTOR_LAYER = 20
# A search takes about as long as this many layers.
LAYERS_PER_SEARCH = 40
# Float penalties that add up to more than this many times the costs would round those away.
MOST_DOMINANT = 1e4


def solve(run: Run, instance: Instance) -> tuple[Array, Array]:
    searching = instance.convex and not instance.all_costs and instance.k > LAYERS_PER_SEARCH
    if searching and instance.rows >= SHORTEST_VECTOR_LAYER and (found := _by_penalties(run, instance)):
        run.route = "penalties"
        return found
    if instance.rows < SHORTEST_VECTOR_LAYER and instance.convex:
        return sequential.solve(run, instance)

    def record(layers: Iterator[int]) -> None:
        run.route = "layers"
        for states in layers:
            run.advance(states)

    cordon.acquire_pool(run, instance)
    return instance.solve(run, cordon.rounds, record)


def _by_penalties(run: Run, instance: Instance) -> tuple[Array, Array] | None:
    """None if penalties overflow, round too much, or do not settle."""
    run.acquire_pool(8 * EFFORT_PER_STATE * instance.n)
    cost, search = instance.cost, Search(run, instance.cost, instance.n, instance.k, instance.min_length)
    try:
        path = search.solve(*search.guess_from_even_splits())
    except OverflowError:
        return None
    if path is None or (cost.dtype.kind == "f" and abs(path.penalty) * instance.k > MOST_DOMINANT * path.size):
        return None
    run.count(instance.k)
    return cost(path.cuts[:-1], path.cuts[1:]).cumsum()[-1:], path.cuts  # added in order, as the layers would
