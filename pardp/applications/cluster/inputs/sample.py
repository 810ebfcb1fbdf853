"""The values of one clustering in memory, flat and in units that the sums can take."""

from dataclasses import dataclass, replace

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.inputs.frame import Frame
from pardp.applications.cluster.inputs.values import Values
from pardp.phases.blockwise import allocate, blockwise, extremes, shared
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

# Products of weights and squared gaps must fit a float, so no positive weight is taken for less than this
# share of the heaviest.
LIGHTEST_WEIGHT = 1e-100


@dataclass(frozen=True)
class Sample:
    """Of the values `given`, the `present` ones have the least and greatest `ends`, and are `framed` for floats.

    Their `weights` count in `weight_unit`, and add up to `mass`. The real mass `added` raised the vanishing ones.
    Some may be `weightless`.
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
    weightless: bool

    @classmethod
    def of(cls, scheduler: Scheduler, given: Values, weights: Array | None) -> "Sample":
        """`weights` are checked, and have the values' shape."""
        require_memory(20 * given.array.size, f"clustering {given.array.size} values", "pass them as a Dask array")
        present = given.present()
        if len(present) == 0:
            raise ValueError("values is empty, or all NaN: there is nothing to cluster")
        unit, mass, added, weightless = 1.0, float(len(present)), 0.0, False
        if weights is not None:
            weights, unit, mass, added, weightless = _in_a_unit(scheduler, replace(given, array=weights).present())
        ends = np.array(extremes(scheduler, present), float if present.dtype.kind == "f" else present.dtype)
        frame = Frame.around(ends, mass, given.clock is not None)
        framed = present if frame == Frame() else frame.inward(present)
        if frame.scale < 1 and (frame.outward(framed) != present).any():
            warn("values reach both ends of float64's range, so the smallest are rounded")
        return cls(given, present, ends, frame, framed, weights, unit, mass, added, weightless)


def _in_a_unit(scheduler: Scheduler, given: Array) -> tuple[Array, float, float, float, bool]:
    """The last fields of a `Sample`. The unit is a power of two near the lightest weight."""
    weights = scheduler.copy(allocate(scheduler, len(given), float), given)
    least, heaviest = extremes(scheduler, weights)
    lightest, added = least or float(weights[weights > 0].min()), 0.0
    if lightest < LIGHTEST_WEIGHT * heaviest:
        lightest = LIGHTEST_WEIGHT * heaviest
        vanishing = (weights > 0) & (weights < lightest)
        weights, added = shared(scheduler, np.where(vanishing, lightest, weights)), lightest * int(vanishing.sum())
    unit = 2.0 ** (int(np.frexp(lightest)[1]) - 1)
    masses = blockwise(
        scheduler, lambda part: float(np.divide(weights[part], unit, out=weights[part]).sum()), len(weights)
    )
    return weights, unit, sum(masses), added, least == 0
