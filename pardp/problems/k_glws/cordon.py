"""The paper's k-GLWS, section 5.4: a layer depends on the one before alone, so each is one frontier."""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.phases.dense import dense_minima
from pardp.phases.row_minima import row_minima
from pardp.problems.k_glws.layers import Layer
from pardp.problems.k_glws.stretches import Instance

# Shorter layers are each one job, and leave a worker nothing to do.
SHORTEST_FORKED_LAYER = 5000


def rounds(run: Run, layers: Iterator[Layer]) -> Iterator[int]:
    for layer in layers:  # the frontier D[., k']
        if layer.convex:
            # FindIntervals: the middle state's best decision splits the decisions of the others.
            row_minima(run, layer, *np.array([[layer.start], [layer.stop], [layer.low], [layer.high]]))
        else:
            rows = arange(layer.start, layer.stop)
            window = layer.window(rows, np.full(len(rows), layer.low), np.full(len(rows), layer.high))
            layer.store(rows, *dense_minima(run, layer.entries, rows, *window))
        yield layer.stop - layer.start


def solve(run: Run, instance: Instance) -> tuple[Array, Array]:
    acquire_pool(run, instance)
    return instance.solve(run, rounds, run.cordon)


def acquire_pool(run: Run, instance: Instance) -> None:
    effort = 8 * (instance.rows > SHORTEST_FORKED_LAYER) if instance.convex else instance.rows // 16
    run.acquire_pool(effort * instance.k * instance.rows)
