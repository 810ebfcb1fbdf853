"""Sorted values summarized as blocks, and the source that splits blocks of an array in memory."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.line.sums import segment_sums
from pardp.phases.blockwise import shared
from pardp.phases.ranges import run_starts, spread
from pardp.runtime.scheduler import Scheduler

# An atom with at most this many values for each piece is split into single values, which saves a level.
SINGLY = 3


@dataclass(frozen=True)
class Atoms:
    """Disjoint ascending ranges of values. Equal values share an atom."""

    least: Array
    greatest: Array
    mass: Array
    moment: Array  # about `least`

    def __len__(self) -> int:
        return len(self.least)

    def __getitem__(self, index: Any) -> "Atoms":
        return Atoms(self.least[index], self.greatest[index], self.mass[index], self.moment[index])

    @classmethod
    def joined(cls, parts: "list[Atoms]") -> "Atoms":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__match_args__))

    def merged(self, opens: Array) -> "Atoms":
        """One atom for each run that the mask `opens` begins. A run's first atom holds its least value."""
        starts = opens.nonzero()[0]
        least = self.least[starts]
        moment = self.moment + self.mass * (self.least - least[opens.cumsum() - 1])
        greatest = np.maximum.reduceat(self.greatest, starts)
        return Atoms(least, greatest, np.add.reduceat(self.mass, starts), np.add.reduceat(moment, starts))


class Source(Protocol):
    def split(self, atoms: Atoms, pieces: Array) -> Atoms:
        """Each atom in about so many pieces, and two at least."""


def even_thresholds(atoms: Atoms, pieces: Array) -> tuple[Array, Array, Array]:
    """Values that cut each atom into equal ranges; for each, its atom and its number there, from 1."""
    owner = arange(len(atoms)).repeat(pieces - 1)
    number = spread(np.ones_like(pieces), pieces - 1)
    least, greatest = atoms.least[owner], atoms.greatest[owner]
    values = least + (greatest - least) * (number / pieces[owner])
    return np.minimum(values, np.nextafter(greatest, -np.inf)), owner, number


class SortedValues:
    def __init__(self, scheduler: Scheduler, values: Array, weights: Array | None = None) -> None:
        self.scheduler, self.values = scheduler, shared(scheduler, values)
        self.weights = None if weights is None else shared(scheduler, weights)

    def atoms(self, start: Array, stop: Array) -> Atoms:
        scheduler, values, weights = self.scheduler, self.values, self.weights
        least, greatest = shared(scheduler, values[start]), values[stop - 1]
        if weights is not None:
            moment = segment_sums(scheduler, lambda at, each: (values[at] - each(least)) * weights[at], start, stop)
            return Atoms(least, greatest, segment_sums(scheduler, lambda at, _: weights[at], start, stop), moment)
        moment = np.zeros(len(least))
        if (least < greatest).any():
            moment = segment_sums(scheduler, lambda at, each: values[at] - each(least), start, stop)
        return Atoms(least, greatest, (stop - start).astype(float), moment)

    def whole(self) -> Atoms:
        """All the values as one atom, with only its ends filled in: it is split before it is read."""
        return Atoms(self.values[:1], self.values[-1:], np.ones(1), np.zeros(1))

    def split(self, atoms: Atoms, pieces: Array) -> Atoms:
        """Every second one of the cuts by value, which isolate gaps and tails, and by rank, which divide crowds."""
        values = self.values
        start, stop = values.searchsorted(atoms.least), values.searchsorted(atoms.greatest, "right")
        sizes = stop - start
        singly = SINGLY * pieces >= sizes
        pieces = np.where(singly, sizes, pieces)
        by_value, owner, number = even_thresholds(atoms, pieces)
        by_rank = values[start[owner] + sizes[owner] * number // pieces[owner] - 1]
        both = np.concatenate((by_rank, np.where(singly[owner], by_rank, by_value)))
        both.sort()
        cuts = values.searchsorted(both[::2], "right")
        cuts = cuts[cuts < stop[owner]]
        starts, stops = np.sort(np.concatenate((start, cuts))), np.sort(np.concatenate((cuts, stop)))
        return self.atoms(starts[run_starts(starts)], stops[run_starts(stops)])
