"""Weighted points on a line, held as the gaps between them, so that no offset costs precision."""

from dataclasses import dataclass

import numpy as np

from pardp._types import Array

# In any unit, gaps are cut to this, so that no square overflows.
WIDEST_GAP = 1e100


@dataclass(frozen=True)
class Points:
    """`power` is 2 for means and 1 for medians. A cost here, times `unit ** power`, is the real one."""

    gaps: Array
    weights: Array | None
    power: int
    unit: float

    @classmethod
    def scaled(
        cls, gaps: Array, weights: Array | None, power: int, unit: float, widest: float = WIDEST_GAP
    ) -> "Points":
        """Gaps are cut to `widest` units. That is exact if no optimal class spans so wide a gap."""
        with np.errstate(over="ignore", under="ignore"):
            return cls(np.minimum(gaps / unit, min(widest, WIDEST_GAP)), weights, power, unit)

    @classmethod
    def for_classes(cls, gaps: Array, weights: Array | None, power: int, k: int) -> "Points":
        """In units of the k-th widest gap.

        Cutting at the wider gaps leaves no class wider than n units, which bounds the optimum.
        """
        n = len(gaps) + 1
        unit = float(np.partition(gaps, n - 1 - k)[n - 1 - k]) or float(gaps.max())
        spread = n if weights is None else float(weights.sum()) / float(weights.min())
        return cls.scaled(gaps, weights, power, unit, 4 * n * spread ** (1 / power))

    def __len__(self) -> int:
        return len(self.gaps) + 1

    def masses(self) -> Array:
        return np.ones(len(self)) if self.weights is None else self.weights
