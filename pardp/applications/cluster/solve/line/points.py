"""Weighted points on a line, held as the gaps between them, so that no offset costs precision."""

from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import blockwise, shared, tabulate
from pardp.runtime.scheduler import Scheduler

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
        cls, scheduler: Scheduler, gaps: Array, weights: Array | None, power: int, unit: float, widest: float
    ) -> "Points":
        """Gaps are cut to `widest` units. That is exact if no optimal class spans so wide a gap."""
        gaps, widest = shared(scheduler, gaps), min(widest, WIDEST_GAP)
        with np.errstate(over="ignore", under="ignore"):
            scaled = tabulate(scheduler, len(gaps), lambda part: np.minimum(gaps[part] / unit, widest), float)
        return cls(scaled, None if weights is None else shared(scheduler, weights), power, unit)

    @classmethod
    def for_classes(cls, scheduler: Scheduler, gaps: Array, weights: Array | None, power: int, k: int) -> "Points":
        """In units of the k-th widest gap.

        Cutting at the wider gaps leaves no class wider than n units, which bounds the optimum.
        """
        n, gaps = len(gaps) + 1, shared(scheduler, gaps)
        widest = _greatest(np.concatenate(blockwise(scheduler, lambda part: _greatest(gaps[part], k), n - 1)), k)
        unit = float(widest.min()) or float(widest.max())
        spread = n if weights is None else float(weights.sum()) / float(weights.min())
        return cls.scaled(scheduler, gaps, weights, power, unit, 4 * n * spread ** (1 / power))

    def __len__(self) -> int:
        return len(self.gaps) + 1

    def masses(self) -> Array:
        return np.ones(len(self)) if self.weights is None else self.weights


def _greatest(values: Array, count: int) -> Array:
    return np.partition(values, -count)[-count:].copy() if count < len(values) else values
