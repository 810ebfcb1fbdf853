"""Reading the user's weights, which must be finite, must not be negative, and must broadcast to the values."""

from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.values import Values
from pardp.core import checks
from pardp.core.reals import raw_weights


def require_broadcast(weights: tuple[int, ...], values: tuple[int, ...]) -> None:
    """Refuse a shape of weights that does not broadcast to the shape of the values."""
    lengths_from_the_end = zip(weights[::-1], values[::-1], strict=False)
    if len(weights) > len(values) or any(length not in (1, wanted) for length, wanted in lengths_from_the_end):
        raise ValueError(
            f"weights must have one entry for each of the values, or broadcast to their shape {values},"
            f" but has shape {weights}: reshape it"
        )


def weights_for(values: Values, given: Any, axis: int | None, name: str = "weights") -> Array:
    """Checked weights in the shape of the values. The weight of an omitted value may be anything, and becomes 0."""
    raw, shape = raw_weights(given), values.array.shape
    if len(shape) == 1 and raw.shape[1:] == (1,):
        raw = raw[:, 0]
    require_broadcast(raw.shape, shape)
    if values.missing is not None:
        raw = np.where(values.missing, 0, raw)
    least, greatest = raw.min(initial=1), raw.max(initial=0)
    if not (least >= 0 and greatest < np.inf):  # NaN fails both comparisons
        checks.refuse(name, raw, ~(np.isfinite(raw) & (raw >= 0)), "weights must be finite and not negative")
    weights = np.broadcast_to(raw, shape)
    if least == 0:
        _refuse_all_zero(name, weights, values.missing, axis)
    return weights


def _refuse_all_zero(name: str, weights: Array, missing: Array | None, axis: int | None) -> None:
    """Values that all weigh nothing have no center. But a slice whose values are all missing is allowed."""
    is_weightless = np.asarray(~weights.any(axis))
    if missing is not None:
        is_weightless = np.asarray(is_weightless & ~missing.all(axis))
    if is_weightless.any():
        where = f" in {checks.first_marked('slice ', is_weightless)}" if is_weightless.ndim else ""
        raise ValueError(f"{name} are all 0{where}: give some value a positive weight")
