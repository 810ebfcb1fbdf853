"""The search of lockstep: for each slice, find a penalty that gives about k classes, and then step to exactly k.

The first penalty comes from the smooth model of `line/smooth.py`, and a few more are tried if it misses. The penalties
affect only the speed, since every pass gives a best path for its own number of classes. The search takes a bounded
number of passes. A slice that is still far from k after them is given up, and is solved alone.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.by_slices import passes
from pardp.applications.cluster.solve.by_slices.passes import BatchGrid, SlicePaths
from pardp.applications.cluster.solve.by_slices.states import SliceStates
from pardp.applications.cluster.solve.line.smooth import even_cost, extents
from pardp.problems.k_glws.auto.bracket import Bracket
from pardp.problems.k_glws.auto.lagrangian import layers_budget
from pardp.runtime.scheduler import Scheduler

# A coarse grid with this many cells for each class finds a penalty that usually suits all the values too.
CELLS_PER_CLASS = 6
# A batch has this many of those cells. That is a little less than a class, so that the whole batch is usually final.
CELLS_PER_BATCH = 4
# The most penalties that are tried for a slice. If a tie leaves none that gives k, the steps still reach it.
MOST_TRIES = 3
# Within this many classes of k, steps cost less than another penalty. Beyond twice as many, a slice is given up.
NEAR = 3

# A pass under penalties. It takes the numbers of some slices of a group, and a penalty for each.
PenaltyPass: TypeAlias = Callable[[Array, Array], SlicePaths]


class FoundPaths(NamedTuple):
    """For each slice: the states of its k + 1 cuts, its penalty, and the number of passes that its answer rests on.

    That number is infinite for a slice that was given up.
    """

    paths: Array
    penalty: Array
    passes: Array


def best_paths(scheduler: Scheduler, slices: SliceStates, chosen: Array, k: int) -> FoundPaths:
    """The best k classes of the `chosen` slices, each of which has more than k distinct values."""
    first, last = slices.first[chosen], slices.last[chosen]
    most_steps = 2 * NEAR
    most_classes = k + max(k // 2, most_steps)  # a path with more is not traced to its start
    cuts = np.empty((len(chosen), most_classes + 1), np.intp)
    classes, penalty = np.empty_like(first), np.empty(len(chosen))

    has_short_classes = (last - first <= passes.SHORT_CLASS * k) & (slices.power == 2)
    for group, solve in ((has_short_classes, _Group.solve_short), (~has_short_classes, _Group.solve_long)):
        if group.any():
            paths, penalty[group] = solve(_Group(scheduler, slices, first[group], last[group], k, most_classes))
            cuts[group], classes[group] = paths

    steps = np.abs(classes - k)
    is_near = steps <= most_steps
    for distance in range(steps[is_near].max(initial=0), 0, -1):
        moving = is_near & (steps >= distance)
        known = SlicePaths(cuts[moving], classes[moving])
        wanted = known.classes + np.sign(k - known.classes)
        cuts[moving], classes[moving] = passes.add_or_drop_class(scheduler, slices, known, wanted), wanted
    return FoundPaths(cuts[:, : k + 1], penalty, np.where(is_near, 1 + steps, np.inf))


class _Group:
    """Slices that take the same kind of pass. Slice r of the group has the states `first[r]..last[r]`."""

    def __init__(
        self, scheduler: Scheduler, slices: SliceStates, first: Array, last: Array, k: int, most_classes: int
    ) -> None:
        self.scheduler = scheduler
        self.slices = slices
        self.first = first
        self.last = last
        self.k = k
        self.most_classes = most_classes

    def solve_short(self) -> tuple[SlicePaths, Array]:
        """The paths and penalties of slices with short classes, from passes over all their states."""
        numbers = arange((self.last - self.first).max() + 1)[:, None]
        all_states = np.minimum(self.first + numbers, self.last)
        _, cell_extents = self._sample_cells(2 * self.k)
        return self._approach_k(self._pass_through(all_states), self._smooth_penalty(cell_extents), NEAR)

    def solve_long(self) -> tuple[SlicePaths, Array]:
        """The same for long classes. Means first improve their penalties by passes over a coarse grid."""
        cells = CELLS_PER_CLASS * self.k
        edges, cell_extents = self._sample_cells(cells)
        penalty = self._smooth_penalty(cell_extents)
        marks = _even_marks(edges, cell_extents)
        if self.slices.power == 2:
            # Repeated marks are moved apart, since a pass needs distinct states.
            numbers = arange(cells + 1)
            offsets = np.minimum(np.maximum.accumulate(marks - numbers, axis=1), (self.last - cells)[:, None])
            _, penalty = self._approach_k(self._pass_through((offsets + numbers).T), penalty, near=0)
        budget = layers_budget(self.scheduler, int((self.last - self.first).max()), self.k, problems=len(self.first))

        def batch_pass(some: Array, penalties: Array) -> SlicePaths:
            grid = BatchGrid(marks[some], CELLS_PER_BATCH)
            return passes.batch_by_batch(self.scheduler, self.slices, grid, penalties, self.most_classes, budget)

        return self._approach_k(batch_pass, penalty, NEAR)

    def _pass_through(self, states: Array) -> PenaltyPass:
        """A pass that may cut slice r only at `states[:, r]`."""

        def solve(some: Array, penalties: Array) -> SlicePaths:
            return passes.state_by_state(
                self.scheduler, self.slices, states.take(some, 1), penalties, self.most_classes
            )

        return solve

    def _approach_k(self, solve: PenaltyPass, penalty: Array, near: int) -> tuple[SlicePaths, Array]:
        """The paths and their penalties, after a few tries to come within `near` classes of k."""
        cuts, classes = solve(arange(len(penalty)), penalty)
        bracket = Bracket(len(penalty), self.k, self.slices.power)
        for _ in range(MOST_TRIES - 1):
            far = (np.abs(classes - self.k) > near).nonzero()[0]
            if len(far) == 0:
                break
            penalty[far] = bracket.narrow(penalty, classes)[far]
            cuts[far], classes[far] = solve(far, penalty[far])
        return SlicePaths(cuts, classes), penalty

    def _sample_cells(self, cells: int) -> tuple[Array, Array]:
        """Cut each slice into cells. Returns the states at their edges and their extents, as `[slice, cell]`."""
        even = np.linspace(0, 1, cells + 1)
        shares = (
            even * even * (3 - 2 * even)
        )  # the smoothstep curve puts more edges in the tails, where values are sparse
        edges = self.first[:, None] + ((self.last - self.first)[:, None] * shares + 0.5).astype(np.intp)
        widths = np.abs(np.diff(self.slices.position_after(np.minimum(edges, self.last[:, None] - 1))))
        masses = np.maximum(np.diff(self.slices.masses.take(edges)), 0)  # rounding may outweigh a light value
        sizes = extents(masses.astype(float, copy=False), widths.astype(float, copy=False), self.slices.power)
        # However wide a gap is, it takes only one cut. So no cell counts for more than one class, and none for nothing.
        return edges, np.minimum(sizes, sizes.sum(axis=1, keepdims=True) / self.k) + np.finfo(float).tiny

    def _smooth_penalty(self, cell_extents: Array) -> Array:
        """What the k-th class of each slice would save on smooth data."""
        power = self.slices.power
        penalty: Array = power * even_cost(cell_extents.sum(axis=1), self.k, power) / self.k
        return penalty


def _even_marks(edges: Array, cell_extents: Array) -> Array:
    """As many states as `edges`, moved so that the cells between them have equal extents. A state may repeat."""
    running = np.zeros(edges.shape)
    cell_extents.cumsum(axis=1, out=running[:, 1:])
    # Each slice's shares run from 0 to 1. The slices are moved apart, so that one call interpolates in all of them.
    apart = 2 * arange(len(edges))[:, None]
    known_shares = running / running[:, -1:] + apart
    wanted_shares = np.linspace(0, 1, edges.shape[1]) + apart
    marks: Array = np.interp(wanted_shares, known_shares.ravel(), edges.ravel()).round().astype(np.intp)
    marks[:, 0], marks[:, -1] = edges[:, 0], edges[:, -1]
    return marks
