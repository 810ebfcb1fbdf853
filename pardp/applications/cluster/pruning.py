"""The automatic route for k classes: prune the possible cuts, coarse to fine.

Each level solves the relaxation of `corners.py` forwards and backwards. The sum of the two is a lower
bound on any solution through a corner, and the best path, moved to real cuts, is an upper bound.
Atoms whose corners all exceed it are closed, and the rest are split. When no atom is open, the
relaxation is the problem itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pardp._rounds import Run
from pardp._types import Array
from pardp.applications.cluster.atoms import Atoms, Source
from pardp.applications.cluster.corners import SUMMING, Corners, Relaxation, RelaxedMeans
from pardp.applications.cluster.partition import TOLERANCE
from pardp.phases.levels import Levels
from pardp.runtime.team import Team

# A level shrinks a cut's window to about k atoms, so each window gets several times that many.
ATOMS_PER_CLASS = 6
FEWEST_ATOMS = 64
# A layer of at most this many cells is evaluated whole, once for both directions.
DENSE_CELLS = 40_000


def prune_means(run: Run, source: Source, whole: Atoms, k: int) -> Atoms | None:
    return prune(run, source, whole, k, 2, lambda corners, careful: RelaxedMeans(run, corners, k, careful))


def prune(
    run: Run, source: Source, whole: Atoms, k: int, power: int, relax: Callable[[Corners, bool], Relaxation]
) -> Atoms | None:
    """The best k classes, or one for each value if there are fewer. None if rounding prevents the proof.

    `relax(corners, careful)` builds a relaxation: with `careful`, the most precise one that it can.
    """
    run.route = "pruning"
    target = max(FEWEST_ATOMS, ATOMS_PER_CLASS * k)
    atoms = source.split(whole, np.array([target]))
    live = np.ones(len(atoms), bool)
    while len(atoms) <= k:
        if not (wide := atoms.least < atoms.greatest).any():
            return atoms
        atoms, live = _split(source, atoms, live, np.where(wide, target, 0))
    # Cut t lies between the first atom that starts at `floor[t]` or above and the last that ends by `ceiling[t]`.
    floor, ceiling = np.full(k - 1, -np.inf), np.full(k - 1, np.inf)
    careful, least_root, last_size = False, 0.0, np.inf
    while True:
        corners = Corners(atoms, live & (atoms.least < atoms.greatest))
        cost = relax(corners, careful)
        low = corners.before[atoms.least.searchsorted(floor)]
        high = corners.before[atoms.greatest.searchsorted(ceiling, "right")]
        end = int(corners.before[-1])
        windows = [(0, 0), *zip(low.tolist(), high.tolist(), strict=True), (end, end)]
        lower, path, through = _solve(run, cost, windows, both_ways=len(corners.inside) > 0)
        run.advance(0)
        margin = k * cost.error
        # The optimum is at least `least_root ** power`. As a root, it fits a float in any unit.
        least_root = max(least_root, max(lower - cost.slack - margin, 0) ** (1 / power) * cost.unit)
        if len(corners.inside) == 0:
            if (margin / TOLERANCE) ** (1 / power) * cost.unit <= least_root:
                return _classes(atoms, corners.before.searchsorted(path), k)
            if careful:
                return None
            careful = True
            continue
        upper = cost.upper_bound(corners.to_real_cuts(path))
        if margin > max(upper - lower, 1e-7 * upper):
            if careful and margin > 1e-4 * upper and power == 1:
                return None
            careful = True

        kept = np.zeros(end + 1, bool)  # corners that some cut may still use
        bar = max(upper, lower) * (1 + k * SUMMING) + margin
        for cut, (start, totals) in enumerate(zip(low.tolist(), through, strict=True)):
            possible = (totals <= bar).nonzero()[0] + start
            kept[possible] = True
            low[cut], high[cut] = min(possible[0], path[cut + 1]), max(possible[-1], path[cut + 1])
        kept[path[1:-1]] = True
        # The atoms that touch each window's ends, and those that touch any kept corner.
        first = np.maximum(corners.before.searchsorted(np.maximum.accumulate(low)) - 1, 0)
        last = np.minimum(corners.before.searchsorted(np.minimum.accumulate(high[::-1])[::-1], "right"), len(atoms)) - 1
        floor, ceiling = np.maximum(floor, atoms.least[first]), np.minimum(ceiling, atoms.greatest[last])
        touched = kept[corners.before[:-1]] | kept[corners.before[:-1] + 1] | kept[corners.before[1:]]
        live &= touched

        # In this measure the best classes of smooth data are all of one size.
        width = atoms.greatest - atoms.least
        size = np.where(live, atoms.mass ** (1 / (power + 1)) * width ** (power / (power + 1)), 0)
        running = np.concatenate(([0], size.cumsum()))
        window_size = float((running[last + 1] - running[first]).sum()) / len(first)
        if window_size > last_size / 2:
            target *= 2
        last_size = window_size
        pieces = np.ceil(size / (window_size or 1) * target).astype(np.int64)
        opens = touched | np.concatenate(([True], touched[:-1]))
        pieces = np.where(live & (width > 0), np.minimum(np.maximum(pieces, 2), 4 * target), 0)
        atoms, live = _split(source, atoms.merged(opens), live[opens], pieces[opens])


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


def _solve(
    team: Team, cost: Relaxation, windows: list[tuple[int, int]], both_ways: bool
) -> tuple[float, Array, list[Array]]:
    """The optimum and its path. With `both_ways`, also the least total through each corner of each inner cut."""
    forward, choices = [np.array([cost.constant])], []
    dense: dict[tuple[tuple[int, int], ...], Array] = {}  # at first, all the layers are the same
    for layer in pairwise(windows):
        (low, high), (start, last) = layer
        if layer not in dense and (high - low + 1) * (last - start + 1) <= max(
            DENSE_CELLS, high - low + 1 + last - start
        ):
            j, i = np.arange(low, high + 1), np.arange(start, last + 1)[:, None]
            dense[layer] = cost(j, i)
            if high > start:
                np.copyto(dense[layer][: high - start], np.inf, where=j > i[: high - start])
            team.count(dense[layer].size)
        if low == high and layer in dense:
            values, best = dense[layer][:, 0] + forward[-1], np.full(last - start + 1, low)
        elif layer in dense:
            totals = dense[layer] + forward[-1]
            best = totals.argmin(axis=1)
            values, best = totals[np.arange(len(best)), best], best + low
        else:
            values, best = _Layer(cost, forward[-1], low, 1).minima(team, start, last)
        forward.append(values)
        choices.append(best)
    backward, through, path = np.zeros(1), [], [windows[-1][0]]
    for cut in range(len(windows) - 2, 0, -1):
        (low, high), (start, last) = layer = windows[cut], windows[cut + 1]
        path.append(int(choices[cut][path[-1] - start]))
        if not both_ways:
            continue
        if layer in dense:
            backward = (dense[layer] + backward[:, None]).min(axis=0)
        else:
            backward = _Layer(cost, backward[::-1], -last, -1).minima(team, -high, -low)[0][::-1]
        through.append(forward[cut] + backward)
    return float(forward[-1][0]), np.array([0, *path[::-1]]), through[::-1]


@dataclass
class _Layer:
    """One layer as row minima. Backwards, `sign` is -1 and corners are negated, so that they still ascend."""

    cost: Relaxation
    previous: Array
    low: int
    sign: int

    def entries(self, columns: Array, rows: Array) -> Array:
        costs = self.cost(columns, rows) if self.sign > 0 else self.cost(-rows, -columns)
        costs += self.previous.take(columns - self.low)
        return costs

    def minima(self, team: Team, start: int, last: int) -> tuple[Array, Array]:
        rows = np.arange(start, last + 1)
        first, final = np.full(len(rows), self.low), np.minimum(rows, self.low + len(self.previous) - 1)
        return Levels(self.entries, rows, first, final).solve(team, len(rows), len(self.previous))
