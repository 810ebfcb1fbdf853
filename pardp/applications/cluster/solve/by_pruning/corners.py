"""The relaxation that each level of pruning solves, in which every cut stands at one of a few corners.

A closed atom, which no cut can enter, becomes one point at its mean. An open atom becomes two points, at its least and
its greatest value, which together have its mass and its mean. The corners are the cuts between all these points, so an
open atom has three: before, between and after its points.

Why that gives a lower bound for means: take any centers. A value's squared distance to its nearest center is its own
square plus a concave function of the value. Moving an atom's values out to its two ends keeps their mean, so it can
only lower the concave part. The squares do rise, but by a constant that is the same for every solution. So, apart from
that constant, a solution that cuts inside an atom costs no less than the best one through the atom's three corners.
`RelaxedMedians` has the argument for medians.
"""

from typing import Any, Protocol

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.limits import EPSILON, ROUNDINGS_OF_SUMS, WIDEST_MASSES
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues
from pardp.applications.cluster.solve.line.halves import HalvesCost
from pardp.applications.cluster.solve.line.points import Points
from pardp.applications.cluster.solve.line.sums import long_prefix_sums, prefix_sums
from pardp.runtime.scheduler import Scheduler

# The relative error that is allowed for the sums within an atom.
ATOM_ROUNDING = 1e-13


class Corners:
    """The points of the relaxation. Corner `c` is the cut before point `c`.

    `before` holds the corner before each atom, and then the last corner. `inside` holds the corner within each open
    atom. Point `c` has the weight `weights[c]`, and stands at `base[c] + offset[c]`. Those two are kept apart, so that
    a large base costs no digits.
    """

    def __init__(self, atoms: Atoms, is_open: Array) -> None:
        self.atoms = atoms
        points_per_atom = is_open + 1
        self.before = np.concatenate(([0], points_per_atom.cumsum()))
        self.inside = self.before[:-1][is_open] + 1
        self.open_width = (atoms.greatest - atoms.least)[is_open]
        self.open_mass = atoms.mass[is_open]

        # The upper point takes the share of the mass that keeps the mean in place. Neither point may be weightless.
        least_weight = EPSILON * self.open_mass
        upper_weight = np.minimum(np.maximum(atoms.moment[is_open] / self.open_width, least_weight), self.open_mass)
        self.weights = atoms.mass.repeat(points_per_atom)
        self.weights[self.inside] = upper_weight
        self.weights[self.inside - 1] = np.maximum(self.open_mass - upper_weight, least_weight)
        self.base = atoms.least.repeat(points_per_atom)
        self.base[self.inside] = atoms.greatest[is_open]
        self.offset = np.where(is_open, 0, atoms.moment / atoms.mass).repeat(points_per_atom)

    def to_real_cuts(self, path: Array) -> Array:
        """Move each cut that is inside an atom to an end of that atom, past the lighter of its two points."""
        moves = np.zeros(len(self.weights) + 1, np.int64)
        moves[self.inside] = np.where(self.weights[self.inside - 1] < self.weights[self.inside], -1, 1)
        moved: Array = np.sort(path + moves[path])
        return moved


class Relaxation(Protocol):
    """The relaxed cost of a class, as a function of two corners."""

    unit: float  # a cost times `unit ** power` is a real cost
    constant: float  # this must be added once to the costs along a path
    error: float  # the most that rounding can hide, for each class
    slack: float  # the most by which the relaxed cost of a real solution exceeds its true cost

    def __call__(self, j: Array, i: Array) -> Array:
        """The cost between the corners j and i. It is 0 if they are the same, and anything finite if `j > i`."""

    def upper_bound(self, path: Array) -> float:
        """The relaxed cost of a path of real cuts, which no best solution exceeds."""


class RelaxedMeans:
    """The sum of squares of the corners' points, from prefix sums, or from `HalvesCost` if it must be `precise`."""

    def __init__(self, scheduler: Scheduler, corners: Corners, k: int, precise: bool) -> None:
        weights = corners.weights
        gaps = np.maximum(np.diff(corners.base) + np.diff(corners.offset), 0)
        points = Points.for_classes(scheduler, gaps, weights, 2, min(k, len(gaps)))
        self.unit = points.unit
        with np.errstate(over="ignore", under="ignore"):
            is_narrowed = points.gaps < gaps / points.unit
        self.narrowed = np.flatnonzero(is_narrowed) + 1  # the corners in gaps that were narrowed
        # Moving an atom's values out to its ends raises its squares by at most `mass * (width / 2) ** 2`.
        self.slack = float((corners.open_mass * (points.gaps[corners.inside - 1] / 2) ** 2).sum())
        self.error = ATOM_ROUNDING * self.slack
        self.masses = prefix_sums(weights)
        self.halves = None
        self.constant = 0.0
        if precise or self.masses[-1] > WIDEST_MASSES * weights.min():
            self.halves = HalvesCost(scheduler, points)
            return
        # Every path covers all the points, so their squares are a constant, and a class costs only `-sum ** 2 / mass`.
        positions = prefix_sums(points.gaps)
        positions -= positions[-1] / 2
        moments = weights * positions
        self.sums = prefix_sums(moments)
        self.constant = float((moments * positions).sum())
        self.error += ROUNDINGS_OF_SUMS * EPSILON * self.masses[-1] * positions[-1] ** 2

    def __call__(self, j: Array, i: Array) -> Array:
        if self.halves is not None:
            stop = np.maximum(i, 1)
            return np.where(j < i, self.halves(np.minimum(j, stop - 1), stop), 0.0)
        cost: Array = self.sums[i] - self.sums[j]
        cost *= cost
        negative_mass = self.masses[j] - self.masses[i]
        negative_mass -= np.finfo(float).tiny  # so that an empty class does not divide 0 by 0
        cost /= negative_mass
        return cost

    def upper_bound(self, path: Array) -> float:
        if len(self.narrowed) and not np.isin(self.narrowed, path).all():
            return np.inf  # a class spans a gap that is wider than it looks here
        return self.constant + float(self(path[:-1], path[1:]).sum())


class MedianCurve:
    """S(w), the weighted sum of the sorted values up to the mass `w`. The values are measured from `origin`.

    S is convex, and the class between the masses a and b costs `S(a) + S(b) - 2 S((a + b) / 2)`.
    """

    def __init__(self, ascending: SortedValues) -> None:
        scheduler, values, weights = ascending.scheduler, ascending.values, ascending.weights
        n = len(values)
        self.values = values
        self.origin = origin = values[n // 2]

        def moments(part: slice) -> Any:
            return values[part] - origin if weights is None else (values[part] - origin) * weights[part]

        self.masses = None if weights is None else long_prefix_sums(scheduler, n, lambda part: weights[part])
        self.sums = long_prefix_sums(scheduler, n, moments)
        magnitude = self.sums[-1] - 2 * self.sums[n // 2]
        if self.masses is not None:  # then the masses are rounded too
            magnitude += self.masses[-1] * (values[-1] - values[0])
        self.error = float(ROUNDINGS_OF_SUMS * EPSILON * magnitude)

    def __call__(self, mass: Array) -> Any:
        if self.masses is not None:
            return np.interp(mass, self.masses, self.sums)
        whole = np.minimum(mass.astype(np.int64), len(self.values) - 1)
        return self.sums.take(whole) + (mass - whole) * (self.values.take(whole) - self.origin)


class RelaxedMedians:
    """The cost of `MedianCurve`, with S(a) and S(b) read from the tangents of S at the two ends of each open atom.

    The tangents lie below S, so this is a lower bound. They meet at the atom's inner corner. Between two corners the
    cost is concave in each cut, so it is least at a corner.
    """

    unit, constant, slack = 1.0, 0.0, 0.0

    def __init__(self, curve: MedianCurve, corners: Corners) -> None:
        self.curve = curve
        inside, lower_point = corners.inside, corners.inside - 1
        values_before = np.append(curve.values.searchsorted(corners.atoms.least), len(curve.values))
        masses = np.empty(len(corners.weights) + 1)  # the mass before each corner
        masses[corners.before] = values_before if curve.masses is None else curve.masses[values_before]
        masses[inside] = masses[lower_point] + corners.weights[lower_point]
        self.half_masses = masses / 2
        self.sums = curve(masses)
        tangent_rise = corners.weights[lower_point] * (corners.base[lower_point] - curve.origin)
        self.sums[inside] = self.sums[lower_point] + tangent_rise
        self.error = curve.error + ATOM_ROUNDING * float((corners.open_mass * corners.open_width).sum())

    def __call__(self, j: Array, i: Array) -> Array:
        cost: Array = self.sums[i] + self.sums[j] - 2 * self.curve(self.half_masses[i] + self.half_masses[j])
        return cost

    def upper_bound(self, path: Array) -> float:
        return float(self(path[:-1], path[1:]).sum())
