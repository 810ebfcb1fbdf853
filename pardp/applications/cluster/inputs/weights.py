"""Users' weights, checked against the values."""

from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.inputs.values import Values, as_array, as_sequence, is_single
from pardp.core import checks, containers


def warn_if_misaligned(values: Any, weights: Any) -> None:
    if containers.in_another_order(values, weights):
        warn(
            "weights has the labels of values in another order, but they pair by position:"
            " align them first, as by weights.reindex_like(values) or, in xarray, weights.broadcast_like(values)"
        )


def raw_weights(given: Any) -> Array:
    """Weights in their own shape, with NaN for a missing one."""
    array, missing = as_array("weights", as_sequence(given) if is_single(given) else given)
    if array.dtype.kind in "mM":
        raise TypeError(f"weights must hold real numbers, not {array.dtype}: divide durations by a unit of time")
    array = array if array.dtype.kind == "f" else array.astype(float)
    return array if missing is None or not missing.any() else np.where(missing, np.nan, array)


def require_broadcast(weights: tuple[int, ...], values: tuple[int, ...]) -> None:
    if len(weights) > len(values) or any(w not in (1, v) for w, v in zip(weights[::-1], values[::-1], strict=False)):
        raise ValueError(
            f"weights must have one entry for each of the values, or broadcast to their shape {values},"
            f" but has shape {weights}: reshape it"
        )


def weights_for(values: Values, given: Any, axis: int | None, name: str = "weights") -> Array:
    """Checked weights in the shape of `values`. Those of omitted values may be anything, and become 0."""
    raw, shape, missing = raw_weights(given), values.array.shape, values.missing
    raw = raw[:, 0] if len(shape) == 1 and raw.shape[1:] == (1,) else raw
    require_broadcast(raw.shape, shape)
    if missing is not None:
        raw = np.where(missing, 0, raw)
    if not ((least := raw.min(initial=1)) >= 0 and raw.max(initial=0) < np.inf):
        checks.refuse(name, raw, ~(np.isfinite(raw) & (raw >= 0)), "weights must be finite and not negative")
    weights = np.broadcast_to(raw, shape)
    if least == 0 and (idle := np.asarray(~weights.any(axis) & (missing is None or ~missing.all(axis)))).any():
        where = f" in {checks.first_marked('slice ', idle)}" if idle.ndim else ""
        raise ValueError(f"{name} are all 0{where}: give some value a positive weight")
    return weights
