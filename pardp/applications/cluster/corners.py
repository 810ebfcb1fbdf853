"""A relaxation of clustering in which every cut stands at one of few corners.

An open atom becomes two points, at its least and greatest value, with its mass and its mean. Around
any centers, that lowers the squared distances but for a constant, since the nearest one is a concave
choice. So a solution that cuts inside the atom costs no less than the best one through its three
corners: before, between and after the points. An atom that no cut can enter is one point at its mean.
"""

from typing import Any, Protocol

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.atoms import Atoms, SortedValues
from pardp.applications.cluster.class_costs import ROUNDINGS, Halves, Prefix
from pardp.applications.cluster.points import Points
from pardp.applications.cluster.sums import EPSILON, prefix_sums
from pardp.runtime.team import Team

# Relative error allowed for the atoms' own sums.
SUMMING = 1e-13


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
    error: float  # what rounding can hide, for each class
    slack: float  # the most by which the relaxed cost of a real solution exceeds its true one

    def __call__(self, j: Array, i: Array) -> Array:
        """The cost between two corners; 0 if they are the same, and anything finite if `j > i`."""

    def upper_bound(self, path: Array) -> float: ...


class RelaxedMeans:
    def __init__(self, team: Team, corners: Corners, k: int, careful: bool) -> None:
        base, offset = corners.base, corners.offset
        gaps = np.maximum((base[1:] - base[:-1]) + (offset[1:] - offset[:-1]), 0)
        points = Points.for_classes(gaps, corners.weights, 2, min(k, len(gaps)))
        self.unit = points.unit
        self.narrowed = (points.gaps * points.unit < 0.99 * gaps).nonzero()[0] + 1
        quick = None if careful else Prefix(points)
        self.cost = Halves(team, points) if quick is None or quick.error == np.inf else quick
        self.slack = float((corners.open_mass * points.gaps[corners.inside - 1] ** 2).sum()) / 4
        self.error = self.cost.error + SUMMING * self.slack

    def __call__(self, j: Array, i: Array) -> Array:
        cost = self.cost
        if isinstance(cost, Prefix) and cost.counts is not None:
            total, mass = cost.sums[i] - cost.sums[j], cost.counts[i] - cost.counts[j]
            mass += 1e-300  # an empty class divides 0 by this
            total *= total
            total /= mass
            return np.subtract(cost.squares[i] - cost.squares[j], total, out=total)  # type: ignore[no-any-return]
        end = np.maximum(i, 1)
        return np.where(j < i, cost(np.minimum(j, end - 1), end), 0.0)

    def upper_bound(self, path: Array) -> float:
        if len(self.narrowed) and not np.isin(self.narrowed, path).all():
            return np.inf  # a class spans a gap that is wider than it looks here
        return float(self(path[:-1], path[1:]).sum())


class MedianCurve:
    """S(w): the weighted sum of the values up to mass `w`. A class costs `S(a) + S(b) - 2 S((a + b) / 2)`."""

    def __init__(self, source: SortedValues) -> None:
        values, weights = source.values, source.weights
        self.center = values[len(values) // 2]
        self.values = values
        self.counts = None if weights is None else prefix_sums(weights)
        self.sums = prefix_sums(values - self.center if weights is None else (values - self.center) * weights)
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

    unit, slack = 1.0, 0.0

    def __init__(self, curve: MedianCurve, corners: Corners) -> None:
        self.curve = curve
        before = np.append(curve.values.searchsorted(corners.atoms.least), len(curve.values))
        mass, inside = np.empty(len(corners.weights) + 1), corners.inside
        mass[corners.before] = before if curve.counts is None else curve.counts[before]
        mass[inside] = mass[inside - 1] + corners.weights[inside - 1]
        self.half, self.sums = mass / 2, curve(mass)
        self.sums[inside] = self.sums[inside - 1] + corners.weights[inside - 1] * (corners.base[inside - 1] - curve.center)
        self.error = curve.error + SUMMING * float((corners.open_mass * corners.width).sum())

    def __call__(self, j: Array, i: Array) -> Array:
        cost: Array = self.sums[i] + self.sums[j] - 2 * self.curve(self.half[i] + self.half[j])
        return cost

    def upper_bound(self, path: Array) -> float:
        return float(self(path[:-1], path[1:]).sum())
