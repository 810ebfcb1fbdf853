"""The sums from which the models compute the cost of any segment in constant time.

A cost is a difference of such sums, so it is accurate only if they are taken about a nearby *origin*. Prefix sums have
one origin for the whole series. They are quick and small, and serve most series. Where the levels are too far apart for
that, `local_summaries` gives every segment an origin within itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.applications.change_points.layout import RowLayout, at
from pardp.phases.sparse_table import SparseTable, Summarize
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

# Multiplying by this splits a float into two halves of 26 bits, whose products are exact (Veltkamp's splitting).
SPLITTER = 2.0**27 + 1


def prefix_sums(scheduler: Scheduler, terms: Array) -> Array:
    """The sum of the first `i` terms, for each `i` from 0. The series lie side by side."""
    sums = scheduler.empty((len(terms) + 1, *terms.shape[1:]), np.float64)
    sums[0] = 0
    terms.cumsum(axis=0, out=sums[1:])
    return sums


def between(sums: Array, j: Array, i: Array) -> Array:
    """The sum of the terms of each segment `j..i`, from their prefix sums."""
    return np.asarray(at(sums, i) - at(sums, j))


def local_summaries(
    scheduler: Scheduler, layout: RowLayout, summarize: Summarize
) -> Callable[[Array, Array], list[tuple[Array, Array]]]:
    """A function that gives each field of a sparse table, for the left and the right half of each segment `j..i`."""
    job = f"change_points of {layout.size:,} values with uneven times, or with levels far apart,"
    table = SparseTable(
        scheduler, layout.longest, summarize, lambda size: require_memory(size, job, "solve a part of the series")
    )

    def halves(j: Array, i: Array) -> list[tuple[Array, Array]]:
        left, right = table.halves(j, i - 1)
        return [(at(field, left), at(field, right)) for field in table.fields]

    return halves


class RunningMeans(NamedTuple):
    """Welford's update along the rows of a sparse table's halves.

    Each point adds `shares * surprises**2` to the squared error of the points before it, which is never negative. So no
    digits cancel in adding them up.
    """

    masses: Array
    means: Array
    surprises: Array  # each point less the mean of the points before it
    shares: Array

    @classmethod
    def of(cls, values: Array, weights: Array | None = None) -> "RunningMeans":
        weights = np.ones(values.shape) if weights is None else weights
        masses = weights.cumsum(axis=1)
        means = (weights * values).cumsum(axis=1) / masses
        return cls(masses, means, values - before_each(means), weights * (before_each(masses) / masses))


def before_each(running: Array) -> Array:
    """What a running total along axis 1 was before each point."""
    return np.concatenate((np.zeros_like(running[:, :1]), running[:, :-1]), axis=1)


def exact_difference(one: Array, other: Array) -> tuple[Array, Array]:
    """`one - other`, and what that has rounded away (Knuth's two-sum)."""
    rounded = one - other
    of_other = one - rounded
    return rounded, (one - (rounded + of_other)) + (of_other - other)


def exact_product(one: Array, other: Array) -> tuple[Array, Array]:
    """`one * other`, and what that has rounded away (Dekker's product)."""
    rounded = one * other
    (one_high, one_low), (other_high, other_low) = _split(one), _split(other)
    lost = (one_high * other_high - rounded) + one_high * other_low + one_low * other_high
    return rounded, lost + one_low * other_low


def _split(values: Array) -> tuple[Array, Array]:
    scaled = SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high
