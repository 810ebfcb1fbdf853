"""The change of origin and scale that turns values of any type and size into floats that are safe to add up.

Large integers are moved near to 0, where floats hold them exactly. Very large or very small floats are multiplied by a
power of two, so that their sums neither overflow nor vanish. Neither change moves the best cuts. Ordinary values get
the identity, `Frame()`.
"""

import math
from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.core import containers

# Gaps and weights are kept within this factor of 1, so that a weight times a squared gap still fits a float.
SAFE_FACTOR = 1e100
# Integers within this span are exact as floats, once their middle is the origin.
EXACT_SPAN = 2 * containers.EXACT_IN_FLOAT


@dataclass(frozen=True)
class Frame:
    """A value `v` is `(v - origin) * scale` in the frame. Pickled results name this class by its module."""

    origin: int = 0
    scale: float = 1.0

    @classmethod
    def around(cls, ends: Array, mass: float, are_times: bool) -> "Frame":
        """The frame for values whose least and greatest are `ends`, and whose weights add up to `mass`."""
        least, greatest = ends.tolist()
        if isinstance(least, int):
            return cls(origin=_origin_for(least, greatest, are_times))
        return cls(scale=_scale_for(max(abs(least), abs(greatest)), mass))

    def inward(self, values: Array) -> Array:
        """The values as floats in the frame."""
        if self.origin and values.dtype.kind in "iu":
            # The high and the low 32 bits are subtracted apart, since the difference may not fit the integer type.
            origin_high, origin_low = divmod(self.origin, 2**32)
            high = (values >> 32).astype(float) - origin_high
            low = (values % 2**32).astype(float) - origin_low
            framed: Array = high * 2.0**32 + low
            return framed
        values = values.astype(float, copy=False)
        with np.errstate(over="ignore", under="ignore"):
            return values if self == Frame() else (values - self.origin) * self.scale

    def outward(self, values: Array) -> Array:
        """Floats in the frame, as floats in the user's units."""
        return values / self.scale + self.origin


def _origin_for(least: int, greatest: int, are_times: bool) -> int:
    if greatest - least > EXACT_SPAN:
        # No origin keeps all such integers exact. But times are often whole seconds apart, and then the least one does.
        return least if are_times else 0
    is_large = max(abs(least), abs(greatest)) > containers.EXACT_IN_FLOAT
    return (least + greatest) // 2 if are_times or is_large else 0


def _scale_for(largest: float, mass: float) -> float:
    """A power of two, so that multiplying by it is exact."""
    limits = np.finfo(float)
    # A weighted sum is at most `largest * mass`. A few such sums, of differences between values, must still fit.
    spare_bits = 6
    excess_bits = math.frexp(largest)[1] + math.frexp(mass)[1] + spare_bits - limits.maxexp
    if excess_bits > 0:
        return math.ldexp(1, -excess_bits)
    if 0 < largest < SAFE_FACTOR**-2:
        return math.ldexp(1, math.frexp(SAFE_FACTOR**2)[1])
    return 1.0
