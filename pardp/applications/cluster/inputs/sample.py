"""The values of one clustering in memory, flat and in units that the sums can take."""

from dataclasses import dataclass, replace

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.inputs.frame import Frame
from pardp.applications.cluster.inputs.values import Values
from pardp.runtime.limits import require_memory

# Products of weights and squared gaps must fit a float, so no positive weight is taken for less than this
# share of the heaviest.
LIGHTEST_WEIGHT = 1e-100


@dataclass(frozen=True)
class Sample:
    """Of the values `given`, the `present` ones have the least and greatest `ends`, and are `framed` as floats.

    Their `weights` count in `weight_unit`, and add up to `mass`. The real mass `added` raised the vanishing ones.
    """

    given: Values
    present: Array
    ends: Array
    frame: Frame
    framed: Array
    weights: Array | None
    weight_unit: float
    mass: float
    added: float

    @classmethod
    def of(cls, given: Values, weights: Array | None) -> "Sample":
        """`weights` are checked, and have the values' shape."""
        require_memory(20 * given.array.size, f"clustering {given.array.size} values", "pass them as a Dask array")
        present = given.present()
        present = present.astype(float, copy=False) if present.dtype.kind == "f" else present
        if len(present) == 0:
            raise ValueError("values is empty, or all NaN: there is nothing to cluster")
        unit, added, mass = 1.0, 0.0, float(len(present))
        if weights is not None:
            weights, unit, added = _in_a_unit(replace(given, array=weights).present().astype(float))
            mass = float(weights.sum())
        ends = np.array([present.min(), present.max()])
        frame = Frame.around(ends, mass, given.clock is not None)
        framed = np.ascontiguousarray(frame.inward(present))
        if frame.scale < 1 and (frame.outward(framed) != present).any():
            warn("values reach both ends of float64's range, so the smallest are rounded")
        return cls(given, present, ends, frame, framed, weights, unit, mass, added)


def _in_a_unit(weights: Array) -> tuple[Array, float, float]:
    """The weights, their unit, which is a power of two near the lightest, and the mass added to vanishing ones."""
    positive = weights > 0
    lightest = max(float(weights[positive].min()), LIGHTEST_WEIGHT * float(weights.max()))
    vanishing = positive & (weights < lightest)
    unit = 2.0 ** (int(np.frexp(lightest)[1]) - 1)
    return np.where(vanishing, lightest, weights) / unit, unit, lightest * int(vanishing.sum())
