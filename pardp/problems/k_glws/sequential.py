"""The textbook method, which `method="sequential"` runs: each layer by divide and conquer, in plain Python.

Under a convex cost, best decisions never fall. So the best decision of the middle state splits the decisions between
the states before it and the states after it, and a layer takes O(n log n) evaluations. A superadditive cost takes PELT
for each layer, and a cost of any shape tries every pair.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Number
from pardp.core.costs import Cost
from pardp.core.rounds import Run
from pardp.core.totals import as_table
from pardp.phases.reduce import row_minimum
from pardp.problems.glws.superadditive.offers import Offers
from pardp.problems.glws.superadditive.sequential import Pelt
from pardp.problems.k_glws.layers import Layer
from pardp.problems.k_glws.paths import KGLWSProblem, KGLWSSolution, solve_by_layers


def solve(run: Run, problem: KGLWSProblem) -> KGLWSSolution:
    def record(layer_sizes: Iterator[int]) -> None:
        run.route = "sequential"
        for states in layer_sizes:
            run.advance(states, rounds=states)

    fill = {"convex": _divide_and_conquer, "superadditive": _pelt, "any": _try_every_pair}[problem.shape]
    return solve_by_layers(run, problem, fill, record)


def _divide_and_conquer(run: Run, layers: Iterator[Layer[Cost]]) -> Iterator[int]:
    for layer in layers:
        cost, min_length = layer.cost.scalar(), layer.min_length
        first_state, first_decision = layer.rows.start, layer.columns.start
        previous = layer.previous[first_decision : layer.columns.stop].tolist()
        values: list[Number] = [0] * len(layer.rows)
        best = [0] * len(layer.rows)
        work = 0
        # Each entry is the states `[start, stop)`, whose best decisions lie in `low..high`.
        pending = [(first_state, layer.rows.stop, first_decision, layer.columns[-1])]
        while pending:
            start, stop, low, high = pending.pop()
            i = (start + stop) >> 1
            last = high if high < i - min_length else i - min_length
            first = low
            if layer.bounds is not None:
                earliest, latest = layer.decisions_of(i)
                first, last = max(low, earliest), min(high, latest)
            value, decision = previous[first - first_decision] + cost(first, i), first
            for j in range(first + 1, last + 1):
                total = previous[j - first_decision] + cost(j, i)
                if total < value:
                    value, decision = total, j
            work += last - first + 1
            values[i - first_state], best[i - first_state] = value, decision
            if start < i:
                pending.append((start, i, low, decision))
            if i + 1 < stop:
                pending.append((i + 1, stop, decision, high))
        layer.store(layer.states, as_table(values, layer.values.dtype), best)
        run.count(work, len(values))
        yield len(values)


def _pelt(run: Run, layers: Iterator[Layer[Cost]]) -> Iterator[int]:
    for layer in layers:
        assert layer.bounds is not None
        pelt = Pelt(Offers(layer.cost, layer.bounds, layer.previous), layer.columns)
        for i in layer.rows:
            layer.values[i], layer.best[i] = pelt.solve(i)
            pelt.prune(i)
            run.count(len(pelt.live))
        yield len(layer.rows)


def _try_every_pair(run: Run, layers: Iterator[Layer[Cost]]) -> Iterator[int]:
    """The decisions of one state are evaluated as one array. In a plain loop they would be a hundred times slower."""
    for layer in layers:
        for i in layer.rows:
            layer.values[i], layer.best[i] = row_minimum(run, layer.entries, np.array([i]), *layer.decisions_of(i))
        yield len(layer.rows)
