"""The states of all the slices of a part, numbered end to end, and the cost of a class between two states of a slice.

The passes of lockstep see the slices only through this. The costs come from prefix sums, and `parts.py` bounds their
rounding afterwards.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.applications.cluster.solve.by_slices.block_sums import BlockSums


@dataclass(frozen=True)
class SliceStates:
    """Slice r has the states `first[r]..last[r]`. `masses`, `sums` and `positions` are as in `BlockSums`."""

    first: Array
    last: Array
    power: int
    masses: Array
    sums: Array
    positions: Array

    @classmethod
    def of(cls, distinct: Array, sums: BlockSums, power: int) -> "SliceStates":
        """The states of slices that have so many `distinct` values each."""
        last = (distinct + 1).cumsum() - 1
        return cls(last - distinct, last, power, sums.masses, sums.sums, sums.positions)

    def offers(self, totals: Array, decisions: Array, states: Array, counts: Array) -> Array:
        """`totals[j] + cost(j, i)`, where the states `i = states[:, r]` each try the next `counts[r]` of the decisions.

        The result has a row for each row of `states`, and a column for each decision. It is computed in place.
        """
        sums = self.sums.take(states).repeat(counts, axis=-1)
        masses = self.masses.take(states).repeat(counts, axis=-1)
        if self.power == 2:
            # A class costs `-sum ** 2 / mass`.
            # The sum of squares is left out, since it is the same for all the paths to a state.
            sums -= self.sums.take(decisions)
            masses -= self.masses.take(decisions)
            sums *= sums
            sums /= masses
            return np.subtract(totals.take(decisions), sums, out=sums)
        # A class costs the sum of its upper half less the sum of its lower half. The median value is in both halves.
        halfway = (self._keys.take(states).repeat(counts, axis=-1) + self._keys.take(decisions)) >> 1
        median = np.minimum(self._keys.searchsorted(halfway, "right"), states.repeat(counts, axis=-1)) - 1
        masses += self.masses.take(decisions) - 2 * self.masses.take(median)  # twice its mass in the lower half
        sums -= 2 * self.sums.take(median) + masses * self.positions.take(median)
        sums += self.sums.take(decisions) + totals.take(decisions)
        return sums

    def position_after(self, states: Array) -> Array:
        """The position of the value after each state. For means it is recovered from the sums, and is only rough."""
        if self.power == 1:
            return self.positions.take(states)
        moments = self.sums[1:].take(states) - self.sums.take(states)
        positions: Array = moments / (self.masses[1:].take(states) - self.masses.take(states))
        return positions

    @property
    def median_resolution(self) -> float:
        """The share of a slice's mass by which the search for a median can miss."""
        return 2 / self._keys_per_slice

    @property
    def _keys_per_slice(self) -> int:
        return INT_MAX // 2 // len(self.first)  # the sum of two keys must fit int64

    @cached_property
    def _keys(self) -> Array:
        """Integers that ascend through all the slices, in proportion to `masses` within each.

        So one `searchsorted` finds the medians of all the slices. A slice uses only the first half of its keys.
        """
        counts, room = self.last - self.first + 1, self._keys_per_slice
        keys_per_mass = room / 2 / np.maximum(self.masses[self.last], np.finfo(float).tiny * room)
        within_slice = (self.masses * keys_per_mass.repeat(counts)).astype(np.int64)
        keys: Array = within_slice + (room * arange(len(counts))).repeat(counts)
        return keys
