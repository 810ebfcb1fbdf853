"""The absolute error of any segment about its weighted median, in O(log n) steps, from a wavelet matrix.

Each level of the matrix splits the values stably by one bit of their rank, from the highest bit down, with the *low*
ones first. The values of a segment that agree in the bits so far therefore stay together. A search steps down a level
for each bit, to the side that holds the median, and adds up the low values that it passes. Those are the lower
half of the segment, and the error is the sum of the upper half less the sum of the lower.

The *precise* form keeps each sum in two parts, as a complex number. The real parts lie on a grid that is coarse enough
for all their sums to be exact, and the imaginary parts hold the small rest.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.change_points.layout import RowLayout
from pardp.applications.change_points.sums import exact_product
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler


class _BitLevel(NamedTuple):
    """Flat tables, in which each series has a *place* for each of its positions from 0 to the longest length."""

    low_places: Array  # where the low values from each place on begin in the next level
    to_high: Array  # for each series: a place less its low place, plus this, is where the high values begin
    moments: Array  # twice the prefix sums of the low values times their weights
    masses: Array | None  # twice the prefix sums of their weights


def absolute_error(
    scheduler: Scheduler, layout: RowLayout, values: Array, weights: Array | None, order: Array, is_precise: bool
) -> PairFunction:
    """The cost of a segment. The arrays hold the series end to end, and `order` sorts each series by its values."""
    count, width = layout.count, layout.longest
    bits = (width - 1).bit_length()
    bytes_each = 8 + (8 if weights is None else 16) * (2 if is_precise else 1)
    require_memory(bytes_each * bits * count * width, f"the medians of {layout.size:,} values", 'use model="rank"')
    first_places = (width + 1) * arange(count)

    def as_rows(items: Array, fill: float = 0) -> Array:
        return layout.side_by_side(items, fill).T.reshape(count, width)

    def prefix_sums(terms: Array, start: Array | int = 0) -> Array:
        sums = scheduler.empty((count, width + 1), np.result_type(terms, np.int64))
        sums[:, 0], sums[:, 1:] = start, terms
        return sums.cumsum(axis=1, out=sums).ravel()

    ranks = np.empty(layout.size, np.int64)
    ranks[order] = layout.places
    terms = _precise_terms(layout, values, weights) if is_precise else _rounded_terms(values, weights)
    # The padding of a short series weighs nothing, and ranks last.
    ranks, values, row_terms = as_rows(ranks, width - 1), as_rows(values), [as_rows(each) for each in terms]
    all_moments = prefix_sums(row_terms[0])
    all_masses = None if weights is None else prefix_sums(row_terms[1])
    levels = []
    for bit in reversed(range(bits)):
        is_low = (ranks >> bit) & 1 == 0
        low_places = prefix_sums(is_low, first_places)
        moments = prefix_sums(2 * row_terms[0] * is_low)
        masses = None if weights is None else prefix_sums(2 * row_terms[1] * is_low)
        levels.append(_BitLevel(low_places, low_places.take(first_places + width), moments, masses))
        moved = (~is_low).argsort(axis=1, kind="stable") + width * arange(count)[:, None]
        ranks, values, row_terms = ranks.take(moved), values.take(moved), [each.take(moved) for each in row_terms]
    medians = scheduler.share(np.pad(values, ((0, 0), (0, 1))).ravel())

    def cost(j: Array, i: Array) -> Array:
        ends = np.array(np.broadcast_arrays(j + first_places, i + first_places))  # each level moves both alike
        balance = _within(all_moments, ends)  # the segment's sum, less twice that of the values which were passed
        # Twice the mass of the lower half that has not been passed yet.
        wanted = ends[1] - ends[0] if all_masses is None else _within(all_masses, ends)
        for low_places, to_high, moments, masses in levels:
            low = low_places.take(ends)
            low_counts = low[1] - low[0]
            if masses is None:
                low_mass = 2 * low_counts
                goes_high = (wanted >= low_mass).astype(np.int64)
            else:  # rounding must not lead the search into a side that is empty
                low_mass = _within(masses, ends)
                has_high = low_counts < ends[1] - ends[0]
                goes_high = (((_joined(wanted - low_mass) >= 0) & has_high) | (low_counts == 0)).astype(np.int64)
            passed = _within(moments, ends)
            passed *= goes_high
            balance -= passed
            low_mass *= goes_high
            wanted -= low_mass
            # The high place is `ends - low + to_high`. Arithmetic chooses between the two more quickly than `where`.
            ends -= low
            ends -= low - to_high
            ends *= goes_high
            ends += low
        # The median's own weight fills what is still wanted of the lower half.
        median = medians.take(ends[0])
        if not is_precise:
            return np.asarray(balance - wanted * median)
        share, lost = exact_product(wanted.real, median)
        return np.asarray((balance.real - share) + (balance.imag - lost - wanted.imag * median))

    return cost


def _within(sums: Array, ends: Array) -> Array:
    at_ends = sums.take(ends)
    return np.asarray(at_ends[1] - at_ends[0])


def _rounded_terms(values: Array, weights: Array | None) -> list[Array]:
    """The moment of each value, and its weight if there are any."""
    return [values] if weights is None else [values * weights, weights]


def _precise_terms(layout: RowLayout, values: Array, weights: Array | None) -> list[Array]:
    def in_two_parts(terms: Array, lost: Array | float = 0) -> Array:
        # Adding and subtracting a power of two above the whole sum leaves the leading digits of each term.
        large = layout.repeat(np.ldexp(4.0, np.frexp(layout.sums(np.abs(terms)))[1]))
        leading = (terms + large) - large
        return np.asarray(leading + 1j * (terms - leading + lost))

    if weights is None:
        return [in_two_parts(values)]
    return [in_two_parts(*exact_product(values, weights)), in_two_parts(weights)]


def _joined(sums: Array) -> Array:
    return np.asarray(sums.real + sums.imag) if sums.dtype.kind == "c" else sums
