"""A cost plus a charge that depends only on where the segment starts.

Such a charge appears on both sides of the Monge inequality, so a convex or concave cost keeps its shape. A folded
transform is a charge for each state, and the penalty of a Lagrangian relaxation is one charge for all the states.
A charge does spoil superadditivity, so the algorithms for that shape take the cost and the charge apart again.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, Number
from pardp.core.totals import add, as_table
from pardp.problems.glws.table import SegmentCost


class Surcharged:
    """`cost(labels[j], labels[i]) + charge[j]`. The charge may be a single number, and the labels may be absent."""

    def __init__(self, cost: SegmentCost, charge: Array | Number, labels: Array | None = None) -> None:
        self.cost = cost
        self.labels = labels
        self.dtype = cost.dtype
        self.charge = charge if isinstance(charge, np.ndarray) else as_table([charge], cost.dtype).reshape(())

    def __call__(self, j: Array, i: Array) -> Array:
        costs = self.cost(j, i) if self.labels is None else self.cost(self.labels.take(j), self.labels.take(i))
        return add(costs, self.charge.take(j) if self.charge.ndim else self.charge)

    def scalar(self) -> Callable[[Any, Any], Any]:
        cost, charge, labels = self.cost.scalar(), self.charge, self.labels

        def total(j: int, i: int) -> Any:
            plain = cost(j, i) if labels is None else cost(labels.item(j), labels.item(i))
            return plain + (charge.item(j) if charge.ndim else charge.item())

        return total
