"""The paper's k-GLWS (section 5.4), which `method="cordon"` runs.

A state depends only on the layer before its own. So once layer t - 1 is final, no tentative state can improve a state
of layer t, while layer t can improve every later one. The cordon therefore lies between two layers and needs no search:
each layer is one frontier, and there are k rounds.
"""

import math
from collections.abc import Iterator

import numpy as np

from pardp._types import arange
from pardp.core.costs import Cost
from pardp.core.rounds import Run
from pardp.phases.blockwise import in_parts
from pardp.phases.dense import CELLS_PER_ELEMENT, TILE, dense_minima
from pardp.phases.row_minima import TALL_PIECE, piece_minima
from pardp.problems.glws.superadditive.offers import Offers
from pardp.problems.glws.superadditive.relaxation import relax
from pardp.problems.glws.table import ELEMENTS_PER_STATE
from pardp.problems.k_glws.layers import Layer
from pardp.problems.k_glws.paths import FillLayers, KGLWSProblem, KGLWSSolution, solve_by_layers
from pardp.runtime.scheduler import Scheduler


def convex(run: Run, layers: Iterator[Layer[Cost]]) -> Iterator[int]:
    """Perform one round for each layer, and yield the size of its frontier."""
    for layer in layers:
        frontier, decisions = layer.rows, layer.columns  # D[t][.] and D[t - 1][.]
        # FindIntervals: the best decision of the middle state splits the decisions of the states on its two sides.
        piece_minima(run, layer, frontier, decisions[0], decisions[-1])
        yield len(frontier)


def superadditive(run: Run, layers: Iterator[Layer[Cost]]) -> Iterator[int]:
    """The same rounds for a superadditive cost. The parts of a layer are independent, and each prunes for itself."""
    for layer in layers:
        size = len(layer.rows)
        in_parts(run, _relax_part, size, layer, weight=1, effort=math.isqrt(size))
        yield size


def _relax_part(scheduler: Scheduler, part: slice, layer: Layer[Cost]) -> None:
    """Relax the states in batches. A batch prunes the decisions before it, and tries those that lie within it."""
    assert layer.bounds is not None
    offers = Offers(layer.cost, layer.bounds, layer.previous)
    states = layer.rows[part]
    start, oldest = states.start, layer.columns.start
    while start < states.stop:
        # A state takes `live / height` evaluations for the first kind and `height` for the second.
        live = min(start, layer.columns.stop) - oldest
        has_decisions_within = start < layer.columns.stop and len(layer.columns) > 1
        height = math.isqrt(live + scheduler.afford(TILE)) + 1 if has_decisions_within else len(states)
        stop = min(start + height, states.stop)
        decisions = range(oldest, min(stop, layer.columns.stop))
        start, oldest = relax(scheduler, offers, range(start, stop), decisions, layer.values, layer.best)


def any_shape(run: Run, layers: Iterator[Layer[Cost]]) -> Iterator[int]:
    """The same rounds for a cost of no shape, in which each state tries all its decisions."""
    for layer in layers:
        states = arange(layer.rows.start, layer.rows.stop)
        first, last = np.full(len(states), layer.columns[0]), np.full(len(states), layer.columns[-1])
        values, best = dense_minima(run, layer.entries, states, *layer.window(states, first, last))
        layer.store(layer.states, values, best)
        yield len(states)


def solve(run: Run, problem: KGLWSProblem) -> KGLWSSolution:
    acquire_pool(run, problem)
    return solve_by_layers(run, problem, rounds_for(problem), run.cordon)


def rounds_for(problem: KGLWSProblem) -> FillLayers:
    return {"convex": convex, "superadditive": superadditive, "any": any_shape}[problem.shape]


def acquire_pool(run: Run, problem: KGLWSProblem) -> None:
    size = problem.layer_size
    if problem.shape == "superadditive":
        run.acquire_pool(problem.k * size * math.isqrt(size) / CELLS_PER_ELEMENT)
    elif problem.shape == "any":
        run.acquire_pool(problem.k * size * size / 2 / CELLS_PER_ELEMENT)
    else:
        # A layer forks only if it has room for two parts. Otherwise no number of layers gives a worker anything to do.
        run.acquire_pool(problem.k * size * ELEMENTS_PER_STATE if size > 2 * TALL_PIECE else 0)
    if problem.bounds is not None:
        problem.bounds.share(run)
