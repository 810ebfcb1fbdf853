"""A cost plus a term of the decision alone, which keeps its shape."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, Number
from pardp.core.costs import add, as_table
from pardp.problems.glws.table import Prices


class Surcharged:
    """`cost(labels[j], labels[i]) + charge[j]`. The charge may be one number, and the labels absent."""

    def __init__(self, cost: Prices, charge: Array | Number, labels: Array | None = None) -> None:
        self.cost, self.labels, self.dtype = cost, labels, cost.dtype
        self.charge = charge if isinstance(charge, np.ndarray) else as_table([charge], cost.dtype).reshape(())

    def __call__(self, j: Array, i: Array) -> Array:
        costs = self.cost(j, i) if self.labels is None else self.cost(self.labels.take(j), self.labels.take(i))
        return add(costs, self.charge.take(j) if self.charge.ndim else self.charge)

    def scalar(self) -> Callable[[Any, Any], Any]:
        cost, charge, labels = self.cost.scalar(), self.charge.item, self.labels
        each = self.charge.ndim

        def total(j: int, i: int) -> Any:
            price = cost(j, i) if labels is None else cost(labels.item(j), labels.item(i))
            return price + charge(j * each)

        return total
