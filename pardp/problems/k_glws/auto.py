"""The automatic route of k-GLWS: the paper's layers, unless they are too short to vectorize."""

from collections.abc import Iterator

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.k_glws import cordon, sequential
from pardp.problems.k_glws.stretches import Instance

# A layer of fewer rows than this is quicker in a plain loop.
SHORTEST_VECTOR_LAYER = 48


def solve(run: Run, instance: Instance) -> tuple[Array, Array]:
    if instance.rows < SHORTEST_VECTOR_LAYER:
        return sequential.solve(run, instance)

    def record(layers: Iterator[int]) -> None:
        run.route = "layers"
        for states in layers:
            run.advance(states)

    cordon.enlist(run, instance)
    return instance.solve(run, cordon.rounds, record)
