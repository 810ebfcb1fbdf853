"""Floats for values of any type and size."""

import math
from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.core import containers

# Integers within this span are exact as floats, once their middle is the origin.
EXACT_SPAN = 2 * containers.EXACT_IN_FLOAT


@dataclass(frozen=True)
class Frame:
    """A change of origin and scale, after which sums neither overflow nor vanish. It is exact, where any is.

    Stored results name this class by its module.
    """

    origin: int = 0
    scale: float = 1.0

    @classmethod
    def around(cls, ends: Array, mass: float, times: bool) -> "Frame":
        least, greatest = ends.tolist()
        largest = max(abs(least), abs(greatest))
        if isinstance(least, int):
            if greatest - least > EXACT_SPAN:
                return cls(least if times else 0)  # times are often whole seconds apart, and then stay exact
            return cls((least + greatest) // 2 if times or largest > containers.EXACT_IN_FLOAT else 0)
        excess = math.frexp(largest)[1] + math.frexp(mass)[1] - 1018  # bits by which a sum could overflow
        return cls(0, 2.0**-excess if excess > 0 else 2.0**700 if 0 < largest < 1e-200 else 1.0)

    def inward(self, values: Array) -> Array:
        if self.origin and values.dtype.kind in "iu":
            # In two halves, since the difference may not fit the integer type.
            high, low = divmod(self.origin, 2**32)
            return ((values >> 32).astype(float) - high) * 2.0**32 + ((values % 2**32).astype(float) - low)  # type: ignore[no-any-return]
        values = values.astype(float, copy=False)
        with np.errstate(over="ignore", under="ignore"):
            return values if self == Frame() else (values - self.origin) * self.scale

    def outward(self, values: Array) -> Array:
        return values / self.scale + self.origin
