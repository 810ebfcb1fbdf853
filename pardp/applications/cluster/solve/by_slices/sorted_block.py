"""The first stage of lockstep: a few slices, sorted as the rows of one rectangular array.

Slices differ in how many of their values are missing or weigh nothing, so each row is padded at its end. Lockstep does
not rescale its values as a single clustering does. A slice whose values or weights are too extreme for that is marked
as unsafe and emptied, and is later solved alone.
"""

import math

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.limits import EPSILON, WIDEST_MASSES
from pardp.core.frame import SAFE_FACTOR


class SortedBlock:
    """A few slices, each sorted as one row of `values`.

    Row r begins with its `counts[r]` values of positive weight, in ascending order. The rest of the row is padding,
    which repeats the last of those values with a weight of 0.

    `weights` is None if every weight is 1, and is boolean if every weight is 1 or padding. `is_state[r, p]` marks the
    places where a class may begin or end, and `distinct[r]` counts the row's distinct values. `given` holds the slices
    as they came, and `is_weightless` marks their values of weight 0, if there are any.
    """

    def __init__(self, given: Values, weights: Array | None, power: int, precision: type) -> None:
        self.given = given
        self.power = power
        self.precision = precision
        self.is_weightless = None if weights is None or weights.all() else weights == 0
        is_absent = given.missing
        if self.is_weightless is not None:
            is_absent = self.is_weightless if is_absent is None else is_absent | self.is_weightless
        self.values, self.weights, self.counts = _sort_rows(given.array, weights, is_absent)

        self.is_safe = self._is_safe()
        if not self.is_safe.all():
            self.values[~self.is_safe] = 0
            self.counts[~self.is_safe] = 0
            if self.weights is not None:
                self.weights[~self.is_safe] = 0

        rows, n = self.values.shape
        self.is_state = np.ones((rows, n + 1), bool)
        np.not_equal(self.values[:, 1:], self.values[:, :-1], out=self.is_state[:, 1:n])
        self.is_state[:, n] = False
        self.is_state[arange(rows), self.counts] = True
        self.distinct = np.count_nonzero(self.is_state, axis=1) - 1

    def _is_safe(self) -> Array:
        """Whether each row's width and mass can be squared and multiplied, and its weights survive in running sums."""
        factor = math.sqrt(SAFE_FACTOR)
        with np.errstate(over="ignore"):
            width = self.values[:, -1].astype(float) - self.values[:, 0].astype(float)
            widest = factor if self.values.dtype.kind == "f" else INT_MAX / 2  # integers are subtracted in int64
            is_safe: Array = (width < widest) & ((width > 1 / factor) | (width == 0))
            if self.weights is not None and self.weights.dtype != bool:
                mass = self.weights.sum(axis=1, dtype=float)
                # A mean divides by a difference of running masses, so there each weight must keep some of its digits.
                extra_precision = EPSILON / float(np.finfo(self.precision).eps)
                widest_masses = WIDEST_MASSES * extra_precision if self.power == 2 else factor
                heavy_enough = np.count_nonzero(self.weights > (mass / widest_masses)[:, None], axis=1)
                is_safe &= (mass < factor) & (mass > 1 / factor) & (heavy_enough == self.counts)
        is_safe |= self.counts == 0
        return is_safe


def _sort_rows(values: Array, weights: Array | None, is_absent: Array | None) -> tuple[Array, Array | None, Array]:
    """The sorted and padded values, their weights, and the number of values that are present in each row."""
    rows, n = values.shape
    counts = np.full(rows, n)
    if is_absent is not None:
        counts -= np.count_nonzero(is_absent, axis=1)
        values = np.where(is_absent, greatest_of_type(values), values)  # so that the absent values sort last

    if weights is None:
        values = np.array(values, order="C")
        values.sort(axis=1)
    else:
        if is_absent is not None and values.dtype.kind != "f":
            order = np.lexsort((is_absent, values))  # a present integer may equal the greatest, and must come first
        else:
            order = values.argsort(axis=1)
        order += arange(0, rows * n, n)[:, None]
        values, weights = values.take(order), weights.take(order)

    if is_absent is not None:
        is_padding = arange(n) >= counts[:, None]
        last_present = np.where(counts, values[arange(rows), counts - 1], values.dtype.type(0))
        np.copyto(values, last_present[:, None], where=is_padding)
        weights = ~is_padding if weights is None else np.where(is_padding, 0, weights)
    return values, weights, counts


def greatest_of_type(values: Array) -> np.generic:
    greatest: np.generic = values.dtype.type(np.inf if values.dtype.kind == "f" else np.iinfo(values.dtype).max)
    return greatest


def difference(one: Array, other: Array, precision: type) -> Array:
    """`one - other` as floats, rounded only once. Integers must lie within 2^63 of each other."""
    if one.dtype.kind == "f":
        return np.subtract(one, other, dtype=precision)
    return np.subtract(one, other, dtype=np.int64, casting="unsafe").astype(precision)


def as_divisors(values: Array) -> Array:
    """The values, with 1 in place of any that is not positive. It serves for empty rows, whose results are not read."""
    return np.where(values > 0, values, 1)
