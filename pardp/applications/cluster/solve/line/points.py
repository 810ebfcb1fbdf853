"""Weighted points on a line, held as the gaps between them, so that no offset costs precision.

The gaps are measured in a unit that suits the problem. A gap that no best class can span is also narrowed, to a width
that still no best class can span. That leaves the best cuts as they are, and keeps a far outlier from swamping
the differences between the other points in the sums.
"""

from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.core.frame import SAFE_FACTOR
from pardp.phases.blockwise import blockwise, shared, tabulate
from pardp.runtime.scheduler import Scheduler


@dataclass(frozen=True)
class Points:
    """`weights` is None if every weight is 1. A cost among these points, times `unit ** power`, is the real cost."""

    gaps: Array
    weights: Array | None
    power: int
    unit: float

    @classmethod
    def scaled(
        cls, scheduler: Scheduler, gaps: Array, weights: Array | None, power: int, unit: float, widest: float
    ) -> "Points":
        """The points in that `unit`. The caller promises that no best class spans a gap of `widest` units."""
        gaps, widest = shared(scheduler, gaps), min(widest, SAFE_FACTOR)
        with np.errstate(over="ignore", under="ignore"):
            scaled = tabulate(scheduler, len(gaps), lambda part: np.minimum(gaps[part] / unit, widest), float)
        return cls(scaled, None if weights is None else shared(scheduler, weights), power, unit)

    @classmethod
    def for_classes(cls, scheduler: Scheduler, gaps: Array, weights: Array | None, power: int, k: int) -> "Points":
        """The points for finding k classes, in units of the k-th widest gap."""
        n, gaps = len(gaps) + 1, shared(scheduler, gaps)
        widest_of_parts = blockwise(scheduler, lambda part: _greatest(gaps[part], k), n - 1)
        widest_gaps = _greatest(np.concatenate(widest_of_parts), k)
        unit = float(widest_gaps.min()) or float(widest_gaps.max())
        # Cutting at the wider gaps leaves no class wider than n units, so the optimum is under `mass * n ** power`. A
        # class across a gap costs at least `lightest * gap ** power / 2`, which is more than that for this width.
        mass_over_lightest = n if weights is None else float(weights.sum()) / float(weights.min())
        widest = 4 * n * mass_over_lightest ** (1 / power)
        return cls.scaled(scheduler, gaps, weights, power, unit, widest)

    def __len__(self) -> int:
        return len(self.gaps) + 1

    def masses(self) -> Array:
        """The weights, as an array in every case."""
        return np.ones(len(self)) if self.weights is None else self.weights


def _greatest(values: Array, count: int) -> Array:
    """The `count` greatest values, in no order."""
    return np.partition(values, -count)[-count:].copy() if count < len(values) else values
