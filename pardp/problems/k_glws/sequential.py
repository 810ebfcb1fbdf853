"""The textbook divide and conquer: a layer's middle row splits the columns of the others."""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array, Number
from pardp.core.costs import as_table
from pardp.core.rounds import Run
from pardp.phases.reduce import row_minimum
from pardp.problems.k_glws.layers import Layer
from pardp.problems.k_glws.stretches import Instance


def solve(run: Run, instance: Instance) -> tuple[Array, Array]:
    def record(layers: Iterator[int]) -> None:
        run.route = "sequential"
        for states in layers:
            run.advance(states, rounds=states)

    return instance.solve(run, fill if instance.convex else fill_any_shape, record)


def fill(run: Run, layers: Iterator[Layer]) -> Iterator[int]:
    for layer in layers:
        cost, shortest, first_row, base = layer.cost.scalar(), layer.min_length, layer.start, layer.low
        previous = layer.previous[base : layer.high + 1].tolist()
        values: list[Number] = [0] * (layer.stop - first_row)
        best = [0] * len(values)
        work = 0
        pending = [(first_row, layer.stop, base, layer.high)]
        while pending:
            start, stop, low, high = pending.pop()
            i = (start + stop) >> 1
            last = high if high < i - shortest else i - shortest
            value, decision = previous[low - base] + cost(low, i), low
            for j in range(low + 1, last + 1):
                total = previous[j - base] + cost(j, i)
                if total < value:
                    value, decision = total, j
            work += last - low + 1
            values[i - first_row], best[i - first_row] = value, decision
            if start < i:
                pending.append((start, i, low, decision))
            if i + 1 < stop:
                pending.append((i + 1, stop, decision, high))
        layer.values[first_row : layer.stop] = as_table(values, layer.values.dtype)
        layer.best[first_row : layer.stop] = best
        run.count(work, len(values))
        yield len(values)


def fill_any_shape(run: Run, layers: Iterator[Layer]) -> Iterator[int]:
    """A state's pairs are one array. In a plain loop they would be a hundred times slower."""
    for layer in layers:
        for i in range(layer.start, layer.stop):
            last = min(layer.high, i - layer.min_length)
            layer.values[i], layer.best[i] = row_minimum(run, layer.entries, np.array([i]), layer.low, last)
        yield layer.stop - layer.start
