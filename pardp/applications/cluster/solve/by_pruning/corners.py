"""A relaxation of clustering in which every cut stands at one of few corners.

An open atom becomes two points, at its least and greatest value, with its mass and its mean. Around
any centers, that lowers the squared distances but for a constant, since the nearest one is a concave
choice. So a solution that cuts inside the atom costs no less than the best one through its three
corners: before, between and after the points. An atom that no cut can enter is one point at its mean.
"""

from typing import Any, Protocol

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues
from pardp.applications.cluster.solve.line.class_costs import ROUNDINGS, Halves
from pardp.applications.cluster.solve.line.points import Points
from pardp.applications.cluster.solve.line.sums import EPSILON, long_prefix_sums, prefix_sums
from pardp.runtime.scheduler import Scheduler

# Relative error allowed for the atoms' own sums.
SUMMING = 1e-13
# With masses further apart than this, a running total would lose the light ones.
WIDEST_MASSES = 1e13
# Up to this many points, correcting running sums takes longer than their rounding can cost.
PLAIN_SUMS_UP_TO = 1000
# Fewer cells do not repay the setting up of a matrix product.
FEWEST_MULTIPLIED = 5000


class Corners:
    """The points of the relaxation. Corner `c` is the cut before point `c`."""

    def __init__(self, atoms: Atoms, is_open: Array) -> None:
        self.atoms, self.is_open = atoms, is_open
        counts = is_open + 1
        self.before = np.concatenate(([0], counts.cumsum()))  # the corner before each atom, and the last
        self.inside = self.before[:-1][is_open] + 1
        self.width = (atoms.greatest - atoms.least)[is_open]
        self.open_mass = atoms.mass[is_open]
        upper = np.minimum(np.maximum(atoms.moment[is_open] / self.width, EPSILON * self.open_mass), self.open_mass)
        self.weights = atoms.mass.repeat(counts)
        self.weights[self.inside] = upper
        self.weights[self.inside - 1] = np.maximum(self.open_mass - upper, EPSILON * self.open_mass)
        # A point stands at `base + offset`. The two stay apart, so that a large base costs no digits.
        self.base = atoms.least.repeat(counts)
        self.base[self.inside] = atoms.greatest[is_open]
        self.offset = np.where(is_open, 0, atoms.moment / atoms.mass).repeat(counts)

    def to_real_cuts(self, path: Array) -> Array:
        """Move each corner inside an atom to the end that takes less mass along."""
        inside = np.zeros(len(self.weights) + 1, np.int64)
        inside[self.inside] = np.where(self.weights[self.inside - 1] < self.weights[self.inside], -1, 1)
        moved: Array = np.sort(path + inside[path])
        return moved


class Relaxation(Protocol):
    unit: float  # a cost times `unit ** power` is a real one
    constant: float  # to be added once to the costs along a path
    error: float  # what rounding can hide, for each class
    slack: float  # the most by which the relaxed cost of a real solution exceeds its true one

    def __call__(self, j: Array, i: Array) -> Array:
        """The cost between two corners; 0 if they are the same, and anything finite if `j > i`."""

    def upper_bound(self, path: Array) -> float: ...


class RelaxedMeans:
    def __init__(self, scheduler: Scheduler, corners: Corners, k: int, careful: bool) -> None:
        base, offset = corners.base, corners.offset
        gaps = np.maximum((base[1:] - base[:-1]) + (offset[1:] - offset[:-1]), 0)
        points = Points.for_classes(scheduler, gaps, corners.weights, 2, min(k, len(gaps)))
        self.unit = points.unit
        self.narrowed = (points.gaps * points.unit < 0.99 * gaps).nonzero()[0] + 1
        self.slack = float(corners.open_mass @ points.gaps[corners.inside - 1] ** 2) / 4
        self.error = SUMMING * self.slack
        weights = corners.weights
        plain = len(weights) <= PLAIN_SUMS_UP_TO
        running = _plain_sums if plain else prefix_sums
        counts = running(weights)
        self.deficits = -counts
        if careful or counts[-1] > WIDEST_MASSES * weights.min():
            self.halves: Halves | None = Halves(scheduler, points)
            self.constant = 0.0
            return
        # Every path covers all the points, so their squares are a constant, and a class costs -sum^2 / mass.
        x = running(points.gaps)
        x -= x[-1] / 2
        moments = weights * x
        self.halves, self.sums, self.constant = None, running(moments), float(moments @ x)
        # A plain sum rounds once for each point of a class.
        self.error += ROUNDINGS * EPSILON * (1 + plain * len(x) / k) * counts[-1] * x[-1] ** 2

    def __call__(self, j: Array, i: Array) -> Array:
        if self.halves is None:
            total, mass = _differences(self.sums, i, j), _differences(self.deficits, i, j)
            if i.ndim == 1 or j[-1] >= i[0, 0]:
                mass -= 1e-300  # an empty class divides 0 by this
            total *= total
            total /= mass
            return total
        end = np.maximum(i, 1)
        return np.where(j < i, self.halves(np.minimum(j, end - 1), end), 0.0)

    def upper_bound(self, path: Array) -> float:
        if len(self.narrowed) and not np.isin(self.narrowed, path).all():
            return np.inf  # a class spans a gap that is wider than it looks here
        return self.constant + float(self(path[:-1], path[1:]).sum())


def _differences(values: Array, i: Array, j: Array) -> Array:
    """`values[i] - values[j]`. For a column and a row, a matrix product is 3 times as fast, and rounds alike."""
    if i.ndim == 1 or min(len(i), len(j)) == 1 or len(i) * len(j) < FEWEST_MULTIPLIED:
        return values[i] - values[j]
    left, right = np.empty((2, len(i))), np.empty((2, len(j)))
    left[0], left[1], right[0], right[1] = values.take(i[:, 0]), 1, 1, -values.take(j)
    return left.T @ right


def _plain_sums(terms: Array) -> Array:
    sums = np.zeros(len(terms) + 1)
    terms.cumsum(out=sums[1:])
    return sums


class MedianCurve:
    """S(w): the weighted sum of the values up to mass `w`. A class costs `S(a) + S(b) - 2 S((a + b) / 2)`."""

    def __init__(self, source: SortedValues) -> None:
        scheduler, values, weights = source.scheduler, source.values, source.weights
        self.center = center = values[len(values) // 2]
        self.values = values

        def moments(part: slice) -> Any:
            return values[part] - center if weights is None else (values[part] - center) * weights[part]

        self.counts = None if weights is None else long_prefix_sums(scheduler, len(values), lambda part: weights[part])
        self.sums = long_prefix_sums(scheduler, len(values), moments)
        magnitude = self.sums[-1] - 2 * self.sums[len(values) // 2]
        if self.counts is not None:
            magnitude += self.counts[-1] * (values[-1] - values[0])
        self.error = float(ROUNDINGS * EPSILON * magnitude)

    def __call__(self, mass: Array) -> Any:
        if self.counts is not None:
            return np.interp(mass, self.counts, self.sums)
        whole = np.minimum(mass.astype(np.int64), len(self.values) - 1)
        return self.sums.take(whole) + (mass - whole) * (self.values.take(whole) - self.center)


class RelaxedMedians:
    """Cuts see the tangents below the convex curve S, and medians see S itself, so the cost is a lower bound.

    It is concave in each cut between corners, so it is least at a corner.
    """

    unit, constant, slack = 1.0, 0.0, 0.0

    def __init__(self, curve: MedianCurve, corners: Corners) -> None:
        self.curve = curve
        before = np.append(curve.values.searchsorted(corners.atoms.least), len(curve.values))
        mass, inside = np.empty(len(corners.weights) + 1), corners.inside
        mass[corners.before] = before if curve.counts is None else curve.counts[before]
        mass[inside] = mass[inside - 1] + corners.weights[inside - 1]
        self.half, self.sums = mass / 2, curve(mass)
        self.sums[inside] = self.sums[inside - 1] + corners.weights[inside - 1] * (
            corners.base[inside - 1] - curve.center
        )
        self.error = curve.error + SUMMING * float((corners.open_mass * corners.width).sum())

    def __call__(self, j: Array, i: Array) -> Array:
        cost: Array = self.sums[i] + self.sums[j] - 2 * self.curve(self.half[i] + self.half[j])
        return cost

    def upper_bound(self, path: Array) -> float:
        return float(self(path[:-1], path[1:]).sum())
