"""The state of pruning between two levels: the current atoms, and where each cut may still lie.

After each level, the atoms that no cut can reach any more are merged, and the others are split. Merging is exact,
because such atoms lie within one class of every best solution. How finely the others are split affects only the speed.
"""

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.solve.by_pruning.bounds import PossibleCorners
from pardp.applications.cluster.solve.by_pruning.corners import Corners
from pardp.applications.cluster.solve.line.atoms import Atoms, AtomSource

# A level shrinks the window of a cut to about k atoms. So that it shrinks, a window is split into this many times k.
ATOMS_PER_CLASS = 4
FEWEST_ATOMS = 64


class Candidates:
    """A cut may fall inside an atom only if `may_hold_cut` marks it.

    Inner cut t lies between the first atom that starts at the value `floor[t]` or above, and the last atom that ends at
    `ceiling[t]` or below. The bounds are held as values, because the atoms are renumbered at each level.
    """

    def __init__(self, source: AtomSource, whole: Atoms, k: int, power: int) -> None:
        self.source = source
        self.k = k
        self.power = power
        self.floor = np.full(k - 1, -np.inf)
        self.ceiling = np.full(k - 1, np.inf)
        self.atoms_per_window = max(FEWEST_ATOMS, ATOMS_PER_CLASS * k)
        self.last_window_extent = np.inf
        self.atoms = source.split(whole, np.array([self.atoms_per_window]))
        self.may_hold_cut = np.ones(len(self.atoms), bool)
        # Many equal values can leave too few atoms. Split on until there are more than k, or each is a single value.
        while len(self.atoms) <= k and self._is_open().any():
            self._split(np.where(self._is_open(), self.atoms_per_window, 0))

    def _is_open(self) -> Array:
        is_open: Array = self.may_hold_cut & (self.atoms.least < self.atoms.greatest)
        return is_open

    def corners(self) -> Corners:
        return Corners(self.atoms, self._is_open())

    def windows(self, corners: Corners) -> list[range]:
        """The corners where each of the k + 1 cuts may lie."""
        low = corners.before[self.atoms.least.searchsorted(self.floor)]
        high = corners.before[self.atoms.greatest.searchsorted(self.ceiling, "right")]
        end = int(corners.before[-1])
        return [range(1), *map(range, low.tolist(), (high + 1).tolist()), range(end, end + 1)]

    def refine(self, corners: Corners, possible: PossibleCorners) -> None:
        """Narrow the windows to the possible corners, merge the atoms that touch none of those, and split the rest."""
        atoms, before = self.atoms, corners.before
        # A corner between two atoms stands for cuts inside either, so a window takes in the atoms on both its sides.
        first_atom = np.maximum(before.searchsorted(possible.first) - 1, 0)
        last_atom = np.minimum(before.searchsorted(possible.last, "right"), len(atoms)) - 1
        self.floor = np.maximum(self.floor, atoms.least[first_atom])
        self.ceiling = np.minimum(self.ceiling, atoms.greatest[last_atom])

        is_touched = possible.mask[before[:-1]] | possible.mask[before[:-1] + 1] | possible.mask[before[1:]]
        self.may_hold_cut &= is_touched
        pieces = self._choose_pieces(first_atom, last_atom)
        begins_run = is_touched | np.concatenate(([True], is_touched[:-1]))
        self.atoms = atoms.merged(begins_run)
        self.may_hold_cut = self.may_hold_cut[begins_run]
        self._split(pieces[begins_run])

    def _choose_pieces(self, first_atom: Array, last_atom: Array) -> Array:
        """Into how many pieces to split each atom, or 0 for none, so that a window gets about `atoms_per_window`."""
        atoms, power = self.atoms, self.power
        # The pieces get equal extents, as `line/smooth.py` defines them.
        # The roots are taken first, so that nothing overflows.
        extents = atoms.mass ** (1 / (power + 1)) * (atoms.greatest - atoms.least) ** (power / (power + 1))
        extents = np.where(self.may_hold_cut, extents, 0)
        running = np.concatenate(([0], extents.cumsum()))
        window_extent = float((running[last_atom + 1] - running[first_atom]).mean())
        if window_extent > self.last_window_extent / 2:  # the windows have stopped shrinking, so look more closely
            self.atoms_per_window *= 2
        self.last_window_extent = window_extent
        # One vast atom, such as a far tail, must not flood the next level. So none gets more than two windows' worth.
        shares = np.minimum(extents / (window_extent or 1), 2)
        pieces = np.ceil(shares * self.atoms_per_window).astype(np.int64)
        return np.where(self._is_open(), np.maximum(pieces, 2), 0)

    def _split(self, pieces: Array) -> None:
        is_split = pieces > 0
        if not is_split.any():
            return
        finer = self.source.split(self.atoms[is_split], pieces[is_split])
        atoms = Atoms.joined([self.atoms[~is_split], finer])
        may_hold_cut = np.concatenate((self.may_hold_cut[~is_split], np.ones(len(finer), bool)))
        order = atoms.least.argsort()
        self.atoms, self.may_hold_cut = atoms[order], may_hold_cut[order]
