"""The distinct values of many slices, end to end as prefix sums, and the cost of a class among them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pardp._types import Array, arange

# Repeats the datum of each run of cells for all its cells, along the last axis.
Each = Callable[[Array], Array]
# The slices divide these integers among them, to find medians by. The sum of two fits int64.
KEY_RANGE = 2**62


@dataclass(frozen=True)
class Lines:
    """Slice r has the states `first[r]..last[r]`: one before each distinct value, and one after them all.

    A class runs from one state to a later one. `masses` and `sums` start from 0 in each slice, and the sums are
    about the slice's mean. `power` is 2 for means and 1 for medians. Medians also keep the `places` of the values
    after the states, since a light one's is lost in the sums.
    """

    first: Array
    last: Array
    power: int
    masses: Array
    sums: Array
    places: Array | None = None

    def offers(self, totals: Array, decisions: Array, states: Array, each: Each) -> Array:
        """`totals[j] + cost(j, i)`, for the cells `j = decisions` and `i = each(states)`.

        A cost of means leaves out the sum of squares, to which every path to a state adds the same.
        """
        sums, masses = each(self.sums.take(states)), each(self.masses.take(states))
        if self.power == 2:
            sums -= self.sums.take(decisions)
            masses -= self.masses.take(decisions)
            sums *= sums
            sums /= masses
            return np.subtract(totals.take(decisions), sums, out=sums)
        halfway = (each(self._keys.take(states)) + self._keys.take(decisions)) >> 1
        median = np.minimum(self._keys.searchsorted(halfway, "right"), each(states)) - 1
        # Twice the median's share of the lower half:
        masses += self.masses.take(decisions) - 2 * self.masses.take(median)
        sums -= 2 * self.sums.take(median) + masses * self.value_after(median)
        sums += self.sums.take(decisions) + totals.take(decisions)
        return sums

    def value_after(self, states: Array) -> Array:
        if self.places is not None:
            return self.places.take(states)
        sums, masses = self.sums, self.masses
        return (sums[1:].take(states) - sums.take(states)) / (masses[1:].take(states) - masses.take(states))  # type: ignore[no-any-return]

    @cached_property
    def _keys(self) -> Array:
        """Integers that grow with `masses` within a slice, and on through all the slices, to find medians by."""
        sizes, room = self.last - self.first + 1, KEY_RANGE // len(self.first)
        per_mass = room / 2 / np.maximum(self.masses[self.last], np.finfo(float).tiny * room)
        keys: Array = (self.masses * per_mass.repeat(sizes)).astype(np.int64) + (room * arange(len(sizes))).repeat(
            sizes
        )
        return keys
