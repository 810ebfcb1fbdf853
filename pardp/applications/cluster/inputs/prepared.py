"""The values and weights of one clustering in memory: flat, with none missing, and in units that sums can take."""

from dataclasses import dataclass, replace

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.inputs.values import Values
from pardp.core.frame import SAFE_FACTOR, Frame
from pardp.phases.blockwise import allocate, blockwise, extremes, shared
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler


@dataclass(frozen=True)
class ScaledWeights:
    """Weights in a `unit` near the lightest one. `array` is None if every value has the weight 1."""

    array: Array | None
    total: float  # in that unit
    unit: float = 1.0
    added: float = 0.0  # at most this much real weight was added, to raise weights that would vanish beside the others
    has_zeros: bool = False


@dataclass(frozen=True)
class PreparedValues:
    """What the solvers in memory start from. The flat arrays are all in the user's order."""

    given: Values
    present: Array  # the values that are not missing, in their own type
    ends: Array  # the least and the greatest of those
    frame: Frame
    framed: Array  # the present values, in the frame
    weights: ScaledWeights


def prepare(scheduler: Scheduler, given: Values, weights: Array | None) -> PreparedValues:
    """The `weights` have been checked, and have the shape of the values."""
    size = given.array.size
    bytes_per_value = 20  # a sorted copy, the labels, and some temporaries
    require_memory(bytes_per_value * size, f"clustering {size} values", "pass them as a Dask array")
    present = given.present()
    if len(present) == 0:
        raise ValueError("values is empty, or all NaN: there is nothing to cluster")
    if weights is None:
        scaled = ScaledWeights(None, total=float(len(present)))
    else:
        scaled = _scale_weights(scheduler, replace(given, array=weights).present())

    ends = np.array(extremes(scheduler, present), float if present.dtype.kind == "f" else present.dtype)
    frame = Frame.around(ends, scaled.total, are_times=given.clock is not None)
    framed = present if frame == Frame() else frame.inward(present)
    if frame.scale < 1 and (frame.outward(framed) != present).any():
        warn("values reach both ends of float64's range, so the smallest are rounded")
    return PreparedValues(given, present, ends, frame, framed, scaled)


def _scale_weights(scheduler: Scheduler, given: Array) -> ScaledWeights:
    weights = scheduler.copy(allocate(scheduler, len(given), float), given)
    least, heaviest = extremes(scheduler, weights)
    lightest = least or float(weights[weights > 0].min())
    added = 0.0
    if lightest < heaviest / SAFE_FACTOR:
        lightest = heaviest / SAFE_FACTOR
        is_vanishing = (weights > 0) & (weights < lightest)
        weights = shared(scheduler, np.where(is_vanishing, lightest, weights))
        added = lightest * int(is_vanishing.sum())
    unit = 2.0 ** (int(np.frexp(lightest)[1]) - 1)  # a power of two, so that dividing by it is exact

    def scale_and_add_up(part: slice) -> float:
        weights[part] /= unit
        return float(weights[part].sum())

    total = sum(blockwise(scheduler, scale_and_add_up, len(weights)))
    return ScaledWeights(weights, total, unit, added, has_zeros=least == 0)
