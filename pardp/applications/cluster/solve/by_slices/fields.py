"""The arrays that hold the result of `cluster(..., axis=...)`, which clusters each slice of an array separately.

`all_slices.py` allocates them for an array in memory, with one row for each slice. The solvers then write into the rows
of the slices that they were given, so no results need to be joined afterwards. For a Dask array, `lazy.py` returns the
same record. In the end the arrays become the attributes of an `AxisClusterResult`, whose docstring describes each.
"""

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
        """The `chosen` rows of every array. They are views if `chosen` is a Python slice, and otherwise copies."""
        return AxisFields(*(field[chosen] for field in self))


def label_type(k: int) -> np.dtype[Any]:
    """The smallest signed type that holds k."""
    return np.min_scalar_type(-k - 1)
