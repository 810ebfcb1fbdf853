"""The best k classes of many slices: a penalty for each that gives about k, then steps of one class."""

from collections.abc import Callable

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.by_slices import passes
from pardp.applications.cluster.solve.by_slices.lines import Lines
from pardp.applications.cluster.solve.line.smooth import even_cost, run_sizes
from pardp.problems.k_glws.auto.bracket import Bracket
from pardp.runtime.scheduler import Scheduler

# Up to this many distinct values a class, a rectangle of all decisions costs less than a search among them.
SHORT_CLASS = 18
# A coarse grid with this many cells a class finds a penalty that usually holds for all the values.
CELLS_PER_CLASS = 6
# A stretch is this many of those cells: a little less than a class, so that it is usually final.
CELLS_PER_STRETCH = 4
# Penalties tried for one slice. Where a tie leaves none that gives k, steps still reach it.
TRIES = 3
# Within this many classes of k, steps cost less than another penalty, which misses half the time.
NEAR = 3
# A slice that is still more classes than this from k is given up.
MOST_STEPS = 6

# Given the numbers of some slices and a penalty for each, their best paths and how many classes those have.
Solve = Callable[[Array, Array], tuple[Array, Array]]


def best_paths(scheduler: Scheduler, lines: Lines, slices: Array, k: int) -> tuple[Array, Array, Array]:
    """For `slices` of over k distinct values: the k + 1 states of each one's cuts, its penalty, and how
    many passes its answer rests on, which is infinite where none was found."""
    first, last = lines.first[slices], lines.last[slices]
    most = k + max(k // 2, MOST_STEPS)
    paths, classes, penalty = np.empty((len(slices), most + 1), np.intp), np.empty_like(first), np.empty(len(slices))
    short = (last - first <= SHORT_CLASS * k) & (lines.power == 2)
    for group, solve in ((short, _short), (~short, _long)):
        if group.any():
            paths[group], classes[group], penalty[group] = solve(scheduler, lines, first[group], last[group], k, most)
    steps = np.abs(classes - k)
    found = (steps <= MOST_STEPS) & (classes <= most)
    for distance in range(steps[found].max(initial=0), 0, -1):
        moved = found & (steps >= distance)
        wanted = classes[moved] + np.sign(k - classes[moved])
        paths[moved], classes[moved] = (
            passes.interleaved(scheduler, lines, paths[moved], classes[moved], wanted),
            wanted,
        )
    return paths[:, : k + 1], penalty, np.where(found, 1 + steps, np.inf)


def _short(
    scheduler: Scheduler, lines: Lines, first: Array, last: Array, k: int, most: int
) -> tuple[Array, Array, Array]:
    numbers = arange((last - first).max() + 1)[:, None]

    def solve(some: Array, penalty: Array) -> tuple[Array, Array]:
        return passes.by_states(scheduler, lines, np.minimum(first[some] + numbers, last[some]), penalty, most)

    return _aim(solve, _typical_penalty(_survey(lines, first, last, k, 2 * k)[1], k, 2), k, 2, NEAR)


def _long(
    scheduler: Scheduler, lines: Lines, first: Array, last: Array, k: int, most: int
) -> tuple[Array, Array, Array]:
    cells = CELLS_PER_CLASS * k
    probes, sizes = _survey(lines, first, last, k, cells)
    penalty, grid = _typical_penalty(sizes, k, lines.power), _even_grid(probes, sizes)
    if lines.power == 2:
        numbers = arange(cells + 1)
        distinct = np.minimum(np.maximum.accumulate(grid - numbers, axis=1), (last - cells)[:, None]) + numbers
        coarse = distinct.T.copy()
        penalty = _aim(
            lambda some, price: passes.by_states(scheduler, lines, coarse[:, some], price, most), penalty, k, 2, 0
        )[2]

    def solve(some: Array, penalty: Array) -> tuple[Array, Array]:
        return passes.by_stretches(scheduler, lines, grid[some], CELLS_PER_STRETCH, penalty, most)

    return _aim(solve, penalty, k, lines.power, NEAR)


def _aim(solve: Solve, penalty: Array, k: int, power: int, near: int) -> tuple[Array, Array, Array]:
    """Paths, their classes and their penalties, after a few tries to come within `near` classes of k."""
    some = arange(len(penalty))
    paths, classes = solve(some, penalty)
    bracket = Bracket(len(some), k, power)
    for _ in range(TRIES - 1):
        if not len(some := (np.abs(classes - k) > near).nonzero()[0]):
            break
        penalty[some] = bracket.narrow(penalty, classes)[some]
        paths[some], classes[some] = solve(some, penalty[some])
    return paths, classes, penalty


def _survey(lines: Lines, first: Array, last: Array, k: int, cells: int) -> tuple[Array, Array]:
    """States `[slice, probe]`, closer in the tails, and the size of the cells between them.

    In this measure, the best classes of smooth data are all of one size. It steers, and proves nothing.
    """
    share = np.linspace(0, 1, cells + 1)
    probes = first[:, None] + ((last - first)[:, None] * (share * share * (3 - 2 * share)) + 0.5).astype(np.intp)
    width = np.abs(np.diff(lines.value_after(np.minimum(probes, last[:, None] - 1))))
    mass = np.maximum(np.diff(lines.masses.take(probes)), 0)  # rounding may outweigh a light value
    sizes = run_sizes(mass.astype(float, copy=False), width.astype(float, copy=False), lines.power)
    # However wide a gap is, it takes one cut.
    return probes, np.minimum(sizes, sizes.sum(axis=1, keepdims=True) / k) + np.finfo(float).tiny


def _typical_penalty(sizes: Array, k: int, power: int) -> Array:
    """What the k-th class saves on smooth data."""
    return power * even_cost(sizes.sum(axis=1), k, power) / k  # type: ignore[no-any-return]


def _even_grid(probes: Array, sizes: Array) -> Array:
    """As many states as `probes`, with cells of one size between them. A state may repeat."""
    running = np.zeros(probes.shape)
    sizes.cumsum(axis=1, out=running[:, 1:])
    apart = 2 * arange(len(probes))[:, None]
    wanted = np.linspace(0, 1, probes.shape[1]) + apart
    grid: Array = np.interp(wanted, (running / running[:, -1:] + apart).ravel(), probes.ravel()).round().astype(np.intp)
    grid[:, 0], grid[:, -1] = probes[:, 0], probes[:, -1]
    return grid
