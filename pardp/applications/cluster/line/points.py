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

    def thinned(self, stride: int) -> tuple[Array, float]:
        """The first points of runs of at most `stride`, and the constant of `typical_cost`.

        A run also ends where it grows costly, so that sparse tails and wide gaps keep their cuts.
        """
        starts = np.arange(0, len(self.gaps), stride)
        mass, width = np.add.reduceat(self.masses()[1:], starts), np.add.reduceat(self.gaps, starts)
        size = (mass * width**self.power) ** (1 / (self.power + 1))
        total = float(size.sum())
        fine = (size > 3 * total / len(size)).repeat(stride)[: len(self.gaps)]
        fine[::stride] = True
        return np.append(fine.nonzero()[0], len(self.gaps)), total

    def typical_cost(self, total_size: float, classes: float) -> float:
        """What smooth data costs with so many classes. It steers searches, and proves nothing."""
        return total_size * (total_size / classes) ** self.power / (12 if self.power == 2 else 4)
