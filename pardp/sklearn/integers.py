"""Features of integers beyond 2^53, such as timestamps and identifiers, which scikit-learn rounds to floats."""

from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.inputs.frame import EXACT_SPAN, Frame
from pardp.applications.cluster.inputs.values import read
from pardp.applications.cluster.solve.line.class_costs import TOLERANCE
from pardp.core.containers import EXACT_IN_FLOAT


def large_integers(given: Any, rounded: Array) -> dict[int, Array]:
    """The exact column of each such feature of the table `given`, which was `rounded` to floats."""
    from sklearn.utils import _safe_indexing

    large = np.flatnonzero(np.maximum(rounded.max(axis=0), -rounded.min(axis=0)) >= EXACT_IN_FLOAT).tolist()
    if not large or rounded.dtype != np.float64:
        return {}
    if not hasattr(given, "columns"):  # a list may hold floats in other columns
        given = np.asarray(given, object if isinstance(given, list | tuple) else None)
    columns = {}
    for feature in large:
        try:
            columns[feature] = read("X", _safe_indexing(given, feature, axis=1), "raise").array
        except TypeError:  # numbers as text, which scikit-learn reads as floats
            continue
    return {feature: column for feature, column in columns.items() if column.dtype.kind in "iu"}


def frame_around(column: Array) -> Frame:
    """Its origin is also a float, so that floats given later move exactly too."""
    return Frame(int(float((int(column.min()) + int(column.max())) // 2)))


def warn_if_rounded(feature: int, column: Array, framed: Array, centers: Array, edges: Array) -> None:
    """No origin keeps a wide `column` exact, but its rounding matters only where the bins are very tight."""
    span = int(column.max()) - int(column.min())
    error = np.abs(framed - centers[edges[1:-1].searchsorted(framed, "right")]).mean()
    if span > EXACT_SPAN and TOLERANCE * error < span / EXACT_SPAN and (error or _merged(column, framed)):
        warn(f"feature {feature} spans more than 2^54, so these integers are rounded to float64")


def _merged(column: Array, framed: Array) -> bool:
    return len(np.unique(framed)) < len(np.unique(column))
