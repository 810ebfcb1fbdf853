"""Features of integers beyond 2^53, such as timestamps and identifiers.

scikit-learn converts its input to floats, which cannot tell such integers apart. So these features are read again from
the original input, and are moved to an origin near their middle, where floats hold them exactly.
"""

from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.inputs.values import read
from pardp.applications.cluster.limits import TOLERANCE
from pardp.core.containers import EXACT_IN_FLOAT
from pardp.core.frame import EXACT_SPAN, Frame


def large_integers(given: Any, rounded: Array) -> dict[int, Array]:
    """The exact column of each feature of large integers in `given`. `rounded` is the same table as floats."""
    from sklearn.utils import _safe_indexing

    large = np.flatnonzero(np.maximum(rounded.max(axis=0), -rounded.min(axis=0)) >= EXACT_IN_FLOAT).tolist()
    if not large or rounded.dtype != np.float64:
        return {}
    if not hasattr(given, "columns"):  # a list is read as objects, since other columns may hold floats
        given = np.asarray(given, object if isinstance(given, list | tuple) else None)
    columns = {}
    for feature in large:
        try:
            columns[feature] = read("X", _safe_indexing(given, feature, axis=1), "raise").array
        except TypeError:  # numbers as text, which scikit-learn reads as floats
            continue
    return {feature: column for feature, column in columns.items() if column.dtype.kind in "iu"}


def frame_around(column: Array) -> Frame:
    """A frame at the middle of the column. Its origin is exact as a float too, so floats given later move exactly."""
    middle = (int(column.min()) + int(column.max())) // 2
    return Frame(int(float(middle)))


def warn_if_rounded(feature: int, column: Array, framed: Array, centers: Array, edges: Array) -> None:
    """No origin keeps a very wide `column` exact. But its rounding matters only if the bins are very tight."""
    span = int(column.max()) - int(column.min())
    if span <= EXACT_SPAN:
        return
    rounding = span / EXACT_SPAN
    mean_error = np.abs(framed - centers[edges[1:-1].searchsorted(framed, "right")]).mean()
    if rounding <= TOLERANCE * mean_error:
        return
    # If each rounded value has a bin of its own, the bins are right unless the rounding has merged distinct integers.
    if mean_error > 0 or len(np.unique(framed)) < len(np.unique(column)):
        warn(f"feature {feature} spans more than 2^54, so these integers are rounded to float64")
