"""The arrays of a result with `axis`, which the solvers fill slice by slice."""

from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array


class AxisFields(NamedTuple):
    """The arrays of an `AxisClusterResult`, in its order. While being filled, each has a row for each slice."""

    labels: Array
    centers: Array
    sizes: Array
    breaks: Array
    cost: Array
    explained: Array

    def rows(self, chosen: Array | slice) -> "AxisFields":
        """Views of some rows for a slice of numbers, or copies for an array of numbers."""
        return AxisFields(*(field[chosen] for field in self))


def label_type(k: int) -> np.dtype[Any]:
    """The smallest signed type that holds k."""
    return np.min_scalar_type(-k - 1)
