"""The live decisions of many lanes that advance in lockstep, one state at a time, in a single flat list.

A step evaluates them all, and drops those that can never be best again. Few survive, whatever the lanes' length.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.phases.reduce import scattered_minima


class Live(NamedTuple):
    """For each decision: its lane, its state, its E, and its offer to the last state that the lane must serve."""

    lanes: Array
    states: Array
    values: Array
    finals: Array

    @staticmethod
    def none(dtype: np.dtype[np.generic]) -> "Live":
        return Live(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, dtype), np.zeros(0, dtype))

    @staticmethod
    def joined(*parts: "Live") -> "Live":
        return Live(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, mask: Array) -> "Live":
        chosen = mask.nonzero()[0]
        return Live(*(each.take(chosen) for each in self))

    def best(self, lanes: int, offers: Array) -> tuple[Array, Array]:
        """Each lane's least offer, and the oldest state that makes it."""
        return scattered_minima(lanes, self.lanes, offers, self.states)


class Crowded(Exception):
    """So many decisions stay live that a plain loop is quicker."""
