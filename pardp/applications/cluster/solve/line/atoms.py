"""Atoms: ranges of sorted values that are known only by their ends, their mass and their moment.

Pruning works on atoms, and asks a source to split the few that it must see more closely. `SortedValues` is the source
for an array in memory. The finished classes of a clustering are atoms too.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.line.sums import Repeat, segment_sums
from pardp.phases.blockwise import shared
from pardp.phases.ranges import run_starts, spread
from pardp.runtime.scheduler import Scheduler


@dataclass(frozen=True)
class Atoms:
    """Disjoint, ascending ranges of values. Equal values share an atom, and `moment` is taken about `least`."""

    least: Array
    greatest: Array
    mass: Array
    moment: Array

    def __len__(self) -> int:
        return len(self.least)

    def __getitem__(self, index: Any) -> "Atoms":
        return Atoms(self.least[index], self.greatest[index], self.mass[index], self.moment[index])

    def fields(self) -> tuple[Array, Array, Array, Array]:
        return self.least, self.greatest, self.mass, self.moment

    @classmethod
    def joined(cls, parts: "list[Atoms]") -> "Atoms":
        """The atoms of all the parts, end to end."""
        return cls(*map(np.concatenate, zip(*(part.fields() for part in parts), strict=True)))

    def merged(self, begins_run: Array) -> "Atoms":
        """One atom for each run that the mask marks the beginning of. The first atom of a run holds its least value."""
        starts = begins_run.nonzero()[0]
        least = self.least[starts]
        moment_about_run = self.moment + self.mass * (self.least - least[begins_run.cumsum() - 1])
        greatest = np.maximum.reduceat(self.greatest, starts)
        return Atoms(least, greatest, np.add.reduceat(self.mass, starts), np.add.reduceat(moment_about_run, starts))


class AtomSource(Protocol):
    """Whatever holds the values behind some atoms."""

    def split(self, atoms: Atoms, pieces: Array) -> Atoms:
        """Split each atom into about so many `pieces`, and into two at least."""


class EvenThresholds(NamedTuple):
    """Values that cut atoms into ranges of equal width. Each has its `atom`, and its `number` within that, from 1."""

    values: Array
    atom: Array
    number: Array


def even_thresholds(atoms: Atoms, pieces: Array) -> EvenThresholds:
    atom = arange(len(atoms)).repeat(pieces - 1)
    number = spread(np.ones_like(pieces), pieces - 1)
    least, greatest = atoms.least[atom], atoms.greatest[atom]
    values = least + (greatest - least) * (number / pieces[atom])
    # A threshold stays below the atom's greatest value, so that it really splits the atom.
    return EvenThresholds(np.minimum(values, np.nextafter(greatest, -np.inf)), atom, number)


class SortedValues:
    """Ascending floats in memory, with their positive weights, or None if every weight is 1."""

    def __init__(self, scheduler: Scheduler, values: Array, weights: Array | None = None) -> None:
        self.scheduler = scheduler
        self.values = shared(scheduler, values)
        self.weights = None if weights is None else shared(scheduler, weights)

    def atoms(self, start: Array, stop: Array) -> Atoms:
        """An atom for each of the ranges `[start, stop)` of places."""
        scheduler, values, weights = self.scheduler, self.values, self.weights
        least, greatest = shared(scheduler, values[start]), values[stop - 1]

        def moments(places: Array | slice, repeat: Repeat) -> Array:
            distances: Array = values[places] - repeat(least)
            return distances if weights is None else distances * weights[places]

        if weights is None:
            mass = (stop - start).astype(float)
        else:
            mass = segment_sums(scheduler, lambda places, _: weights[places], start, stop)
        has_width = (least < greatest).any()
        moment = segment_sums(scheduler, moments, start, stop) if has_width else np.zeros(len(least))
        return Atoms(least, greatest, mass, moment)

    def whole(self) -> Atoms:
        """All the values as one atom. Only its ends are filled in, because it is split before anything else is read."""
        return Atoms(self.values[:1], self.values[-1:], np.ones(1), np.zeros(1))

    def split(self, atoms: Atoms, pieces: Array) -> Atoms:
        """Split by a mixture of two rules. Even widths isolate gaps and tails, and even counts divide crowds."""
        values = self.values
        start, stop = values.searchsorted(atoms.least), values.searchsorted(atoms.greatest, "right")
        sizes = stop - start
        # If pieces of two values would be asked for, single values cost little more, and save a level of pruning.
        into_single_values = 2 * pieces >= sizes
        pieces = np.where(into_single_values, sizes, pieces)

        by_width, atom, number = even_thresholds(atoms, pieces)
        by_count = values[start[atom] + sizes[atom] * number // pieces[atom] - 1]
        both = np.sort(np.concatenate((by_count, np.where(into_single_values[atom], by_count, by_width))))
        cuts = values.searchsorted(both[::2], "right")  # every second threshold, so that there are as many as asked
        cuts = cuts[cuts < stop[atom]]
        starts, stops = np.sort(np.concatenate((start, cuts))), np.sort(np.concatenate((cuts, stop)))
        return self.atoms(starts[run_starts(starts)], stops[run_starts(stops)])
