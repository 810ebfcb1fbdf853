"""The layers of k-GLWS: `D[t][i] = min D[t-1][j] + cost(j, i)`, one for each number of segments."""

from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.core.costs import Cost, add


@dataclass
class Layer:
    """Rows `[start, stop)` choose among the columns `low..high` of the layer before."""

    cost: Cost
    min_length: int
    start: int
    stop: int
    low: int
    high: int
    previous: Array
    values: Array
    best: Array
    convex: bool

    def entries(self, columns: Array, rows: Array) -> Array:
        return add(self.previous.take(columns), self.cost(columns, rows))

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        return low, np.minimum(high, rows - self.min_length)

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None:
        self.values[rows] = values
        self.best[rows] = columns
