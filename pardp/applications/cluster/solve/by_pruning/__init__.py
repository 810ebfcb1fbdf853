"""The automatic route for k classes: prune the possible cuts, coarse to fine.

Each level solves the relaxation of `corners.py` forwards and backwards. The sum of the two is a lower
bound on any solution through a corner, and the best path, moved to real cuts, is an upper bound.
Atoms whose corners all exceed it are closed, and the rest are split. When no atom is open, the
relaxation is the problem itself.
"""

from collections.abc import Callable

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.solve.by_pruning.bounds import solve_both_ways
from pardp.applications.cluster.solve.by_pruning.corners import SUMMING, Corners, Relaxation, RelaxedMeans
from pardp.applications.cluster.solve.line.atoms import Atoms, Source
from pardp.applications.cluster.solve.line.class_costs import TOLERANCE
from pardp.core.rounds import Run

# A level shrinks a cut's window to about k atoms, so each window gets several times that many.
ATOMS_PER_CLASS = 4
FEWEST_ATOMS = 64


def prune_means(run: Run, source: Source, whole: Atoms, k: int) -> Atoms | None:
    return prune(run, source, whole, k, 2, lambda corners, careful: RelaxedMeans(run, corners, k, careful))


def prune(
    run: Run, source: Source, whole: Atoms, k: int, power: int, relax: Callable[[Corners, bool], Relaxation]
) -> Atoms | None:
    """The best k classes, or one for each value if there are fewer. None if rounding prevents the proof.

    `relax(corners, careful)` builds a relaxation: with `careful`, the most precise one that it can.
    """
    run.route = "pruning"
    search = _Search(source, whole, k, power)
    if len(search.atoms) <= k:
        return search.atoms
    careful, least_root = False, 0.0
    while True:
        corners = search.corners()
        cost, windows = relax(corners, careful), search.windows(corners)
        lower, path, through = solve_both_ways(run, cost, windows, both_ways=len(corners.inside) > 0)
        run.advance(0)
        margin = k * cost.error
        # The optimum is at least `least_root ** power`. As a root, it fits a float in any unit.
        least_root = max(least_root, max(lower - cost.slack - margin, 0) ** (1 / power) * cost.unit)
        if len(corners.inside) == 0:
            if (margin / TOLERANCE) ** (1 / power) * cost.unit <= least_root:
                return _classes(search.atoms, corners.before.searchsorted(path), k)
            if careful:
                return None
            careful = True
            continue
        upper = cost.upper_bound(corners.to_real_cuts(path))
        if margin > max(upper - lower, 1e-7 * upper):
            if careful and margin > 1e-4 * upper and power == 1:
                return None
            careful = True
        bar = max(upper, lower) * (1 + k * SUMMING) + margin
        search.refine(corners, *_possible_corners(windows, path, through, bar))


def _possible_corners(
    windows: list[tuple[int, int]], path: Array, through: list[Array], bar: float
) -> tuple[Array, Array, Array]:
    """A mask of the corners that some cut may still use, and each inner cut's first and last."""
    kept = np.zeros(windows[-1][0] + 1, bool)
    low, high = path[1:-1].copy(), path[1:-1].copy()
    for cut, ((start, _), totals) in enumerate(zip(windows[1:-1], through, strict=True)):
        possible = (totals <= bar).nonzero()[0] + start
        kept[possible] = True
        low[cut], high[cut] = min(possible[0], low[cut]), max(possible[-1], high[cut])
    kept[path[1:-1]] = True
    return kept, np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]


class _Search:
    """The atoms of the current level, and where the cuts may still lie. No cut enters an atom that is not `live`.

    Cut t lies between the first atom that starts at `floor[t]` or above and the last that ends by `ceiling[t]`.
    """

    def __init__(self, source: Source, whole: Atoms, k: int, power: int) -> None:
        self.source, self.power = source, power
        self.target, self.last_size = max(FEWEST_ATOMS, ATOMS_PER_CLASS * k), np.inf
        self.atoms = source.split(whole, np.array([self.target]))
        self.live = np.ones(len(self.atoms), bool)
        while len(self.atoms) <= k and (wide := self.atoms.least < self.atoms.greatest).any():
            self.atoms, self.live = _split(source, self.atoms, self.live, np.where(wide, self.target, 0))
        self.floor, self.ceiling = np.full(k - 1, -np.inf), np.full(k - 1, np.inf)

    def corners(self) -> Corners:
        return Corners(self.atoms, self.live & (self.atoms.least < self.atoms.greatest))

    def windows(self, corners: Corners) -> list[tuple[int, int]]:
        """The first and the last corner of each of the k + 1 cuts."""
        low = corners.before[self.atoms.least.searchsorted(self.floor)]
        high = corners.before[self.atoms.greatest.searchsorted(self.ceiling, "right")]
        end = int(corners.before[-1])
        return [(0, 0), *zip(low.tolist(), high.tolist(), strict=True), (end, end)]

    def refine(self, corners: Corners, kept: Array, low: Array, high: Array) -> None:
        """Narrow the windows to the corners `low..high`, merge the atoms that touch no kept one, and split the rest."""
        atoms, before = self.atoms, corners.before
        first = np.maximum(before.searchsorted(low) - 1, 0)
        last = np.minimum(before.searchsorted(high, "right"), len(atoms)) - 1
        self.floor = np.maximum(self.floor, atoms.least[first])
        self.ceiling = np.minimum(self.ceiling, atoms.greatest[last])
        touched = kept[before[:-1]] | kept[before[:-1] + 1] | kept[before[1:]]
        self.live &= touched
        pieces, opens = self._pieces(first, last), touched | np.concatenate(([True], touched[:-1]))
        self.atoms, self.live = _split(self.source, atoms.merged(opens), self.live[opens], pieces[opens])

    def _pieces(self, first: Array, last: Array) -> Array:
        """In how many to split each atom, so that a window of the atoms `first..last` gets about `target`."""
        atoms, power = self.atoms, self.power
        # In this measure the best classes of smooth data are all of one size.
        width = atoms.greatest - atoms.least
        size = np.where(self.live, atoms.mass ** (1 / (power + 1)) * width ** (power / (power + 1)), 0)
        running = np.concatenate(([0], size.cumsum()))
        window_size = float((running[last + 1] - running[first]).sum()) / len(first)
        if window_size > self.last_size / 2:
            self.target *= 2
        self.last_size = window_size
        pieces = np.ceil(size / (window_size or 1) * self.target).astype(np.int64)
        return np.where(self.live & (width > 0), np.minimum(np.maximum(pieces, 2), 4 * self.target), 0)


def _split(source: Source, atoms: Atoms, live: Array, pieces: Array) -> tuple[Atoms, Array]:
    chosen = pieces > 0
    if not chosen.any():
        return atoms, live
    finer = source.split(atoms[chosen], pieces[chosen])
    atoms = Atoms.joined([atoms[~chosen], finer])
    order = atoms.least.argsort()
    return atoms[order], np.concatenate((live[~chosen], np.ones(len(finer), bool)))[order]


def _classes(atoms: Atoms, cuts: Array, k: int) -> Atoms | None:
    opens = np.zeros(len(atoms) + 1, bool)
    opens[cuts] = True
    # A class is empty only where its saving is lost in rounding, and then any further cut will do.
    opens[(~opens).nonzero()[0][: k + 1 - opens.sum()]] = True
    return atoms.merged(opens[:-1]) if len(atoms) >= k else None
