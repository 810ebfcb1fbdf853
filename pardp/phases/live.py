"""The live decisions of many GLWS instances that advance together, one state at a time, as one flat list.

A decision is *live* if it may still be the best for some later state. Each step evaluates all the live decisions, and
the caller drops those that can never be best again. On most inputs only a few stay live in each instance, however long
the instances are.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.phases.reduce import scattered_minima


class Live(NamedTuple):
    """Four arrays, with one entry for each live decision."""

    instances: Array  # The number of its instance.
    states: Array  # The decision itself.
    values: Array  # Its value E, to which a cost is added to make an offer.
    offers_to_end: Array  # Its offer to the last state of its instance.

    @staticmethod
    def none(dtype: np.dtype[np.generic]) -> "Live":
        return Live(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, dtype), np.zeros(0, dtype))

    @staticmethod
    def joined(*parts: "Live") -> "Live":
        return Live(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def where(self, mask: Array) -> "Live":
        chosen = mask.nonzero()[0]
        return Live(*(array.take(chosen) for array in self))

    def best(self, instance_count: int, offers: Array) -> tuple[Array, Array]:
        """Given each decision's offer, return each instance's least offer and the oldest decision that makes it."""
        return scattered_minima(instance_count, self.instances, offers, self.states)
