"""The automatic route of k-GLWS: a search for the penalty if k is large, and otherwise the paper's layers."""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.k_glws import cordon, sequential
from pardp.problems.k_glws.auto import penalties
from pardp.problems.k_glws.stretches import Instance

# A layer of fewer rows than this is quicker in a plain loop.
SHORTEST_VECTOR_LAYER = 48
# A search takes about as long as this many layers.
LAYERS_PER_SEARCH = 40


def solve(run: Run, instance: Instance) -> tuple[Array, Array]:
    searching = instance.convex and not instance.all_costs and instance.k > LAYERS_PER_SEARCH
    if searching and instance.rows >= SHORTEST_VECTOR_LAYER and (found := penalties.search(run, instance)):
        run.route = "penalties"
        return np.array([found.cost], instance.cost.dtype), found.cuts
    if instance.rows < SHORTEST_VECTOR_LAYER and instance.convex:
        return sequential.solve(run, instance)

    def record(layers: Iterator[int]) -> None:
        run.route = "layers"
        for states in layers:
            run.advance(states)

    cordon.enlist(run, instance)
    return instance.solve(run, cordon.rounds, record)
