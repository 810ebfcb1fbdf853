"""The passes of lockstep. Each takes many slices at once, and is exact because best decisions never fall.

Two passes find each slice's best path under its penalty. `state_by_state` suits short classes, and `batch_by_batch`
suits long ones. The third, `add_or_drop_class`, turns best paths into the best paths with one class more or fewer.
`search.py` chooses among them.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.limits import CACHED_VALUES
from pardp.applications.cluster.solve.by_slices.minima import PassArrays, best_offers, fill_between
from pardp.applications.cluster.solve.by_slices.states import SliceStates
from pardp.core.budget import Budget
from pardp.phases.ranges import blocks
from pardp.problems.k_glws.auto.bracket import interleaving_windows
from pardp.runtime.scheduler import Scheduler

# Up to this many distinct values for each class, trying all the live decisions costs less than searching among them.
SHORT_CLASS = 18


class SlicePaths(NamedTuple):
    """`cuts[r]` is a path of `classes[r]` classes, padded by repeating its last state.

    A path that has too many classes for the array, or that was not found, counts as many classes as a row has cuts.
    """

    cuts: Array
    classes: Array


def state_by_state(
    scheduler: Scheduler, slices: SliceStates, states: Array, penalty: Array, most_classes: int
) -> SlicePaths:
    """For means: the best paths that cut only at `states[:, r]`, which ascend and then repeat the slice's last state.

    Each step solves the next state of every slice, over all the decisions that are live in any of them. That wastes
    some work, but every array is then a contiguous rectangle `[decision, slice]`.
    """
    count = states.shape[1]
    last_rows = (states < states[-1]).sum(axis=0)
    best = np.zeros(states.shape, np.int32)  # as rows of `states`
    for start, stop in blocks(0, count, max(CACHED_VALUES // SHORT_CLASS, 1)):  # so that a rectangle fits the cache
        some = slice(start, stop)
        block = np.s_[: last_rows[some].max() + 1, some]
        sums, masses = slices.sums.take(states[block]), slices.masses.take(states[block])
        with np.errstate(invalid="ignore", divide="ignore"):  # past the end of a slice, where nothing is read
            _solve_rectangles(scheduler, sums, masses, last_rows[some], penalty[some], best[block])
    # The paths are traced through flat places in `states`.
    columns = arange(count)
    places = _trace((best * count + columns).ravel(), columns, last_rows * count + columns, most_classes)
    return SlicePaths(states.take(places.cuts), places.classes)


def _solve_rectangles(
    scheduler: Scheduler, sums: Array, masses: Array, last_rows: Array, penalty: Array, best: Array
) -> None:
    """Fill `best`. A class costs `-sum ** 2 / mass`, as in `SliceStates.offers`."""
    totals = np.zeros_like(sums)
    offers_buffer, masses_buffer = np.empty_like(sums), np.empty_like(sums)
    row_numbers = arange(len(sums), dtype=np.min_scalar_type(len(sums)))[:, None]
    shortest_slice = int(last_rows.min())
    oldest = 0  # the oldest decision that is live in any slice
    for state in range(1, len(sums)):
        live = slice(oldest, state)
        offers = np.subtract(sums[state], sums[live], out=offers_buffer[: state - oldest])
        offers *= offers
        offers /= np.subtract(masses[state], masses[live], out=masses_buffer[: state - oldest])
        np.subtract(totals[live], offers, out=offers)
        scheduler.count(offers.size)

        least = offers.min(axis=0)
        np.add(least, penalty, out=totals[state])
        chosen = ((offers == least).view(np.uint8) * row_numbers[live]).max(axis=0)  # quicker than argmin on this axis
        best[state] = chosen
        oldest = int((chosen if state <= shortest_slice else chosen[last_rows >= state]).min())


class BatchGrid(NamedTuple):
    """`marks[r]` ascends from the first state of slice r to its last. A batch reaches `cells` marks ahead."""

    marks: Array
    cells: int


def batch_by_batch(
    scheduler: Scheduler, slices: SliceStates, grid: BatchGrid, penalty: Array, most_classes: int, budget: Budget
) -> SlicePaths:
    """The best paths, by a simple form of the Cordon method.

    Each round solves a batch of states of every slice from the final states before it. If no state of the batch then
    improves the batch's last state, none improves any other, and the batch is final. If some state does improve it,
    the same test is applied to the first half of the batch.

    Batches are far too long for a slice whose penalty is far too low, and most of their work is then wasted. So once
    the `budget` is spent, the unfinished slices are given up.
    """
    first, last, marks = grid.marks[:, 0], grid.marks[:, -1], grid.marks.ravel()
    totals, best = np.empty_like(slices.sums), np.empty(len(slices.sums), np.intp)
    totals[first], best[first] = 0, first
    # These have an item for each unfinished slice, whose states are final up to `now`.
    now, end = first, last
    while len(now) and not budget.is_spent():
        batch_end = np.minimum(marks.take(marks.searchsorted(now, "right") + (grid.cells - 1), mode="clip"), end)
        least, chosen = best_offers(scheduler, slices, totals, batch_end[None], best.take(now), now)
        totals[batch_end], best[batch_end] = least[0] + penalty, chosen[0]
        fill_between(scheduler, slices, PassArrays(totals, totals, best), now, batch_end, penalty)
        now = _last_final_states(scheduler, slices, totals, now, batch_end, penalty)
        is_unfinished = now < end
        now, end, penalty = now[is_unfinished], end[is_unfinished], penalty[is_unfinished]
    best[end] = end  # the trace of an unfinished slice never arrives, so it counts as having too many classes
    return _trace(best, first, last, most_classes)


def _last_final_states(
    scheduler: Scheduler, slices: SliceStates, totals: Array, now: Array, batch_end: Array, penalty: Array
) -> Array:
    """Halve each batch until no state within it improves its last state, and return those last states."""
    batch_end = batch_end.copy()
    untested = (batch_end - now > 1).nonzero()[0]
    while len(untested):
        states = batch_end[untested]
        least, _ = best_offers(scheduler, slices, totals, states[None], now[untested] + 1, states - 1)
        improved = untested[least[0] + penalty[untested] < totals[states]]
        batch_end[improved] = (now[improved] + batch_end[improved]) >> 1
        untested = improved[batch_end[improved] - now[improved] > 1]
    return batch_end


def _trace(best: Array, first: Array, last: Array, most_classes: int) -> SlicePaths:
    """Follow the decisions back from each `last` state. Each `first` state is its own decision."""
    steps_back = [last]
    while len(steps_back) <= most_classes + 1 and (steps_back[-1] != first).any():
        steps_back.append(best.take(steps_back[-1]))
    backwards = np.array(steps_back).T
    classes = np.minimum((backwards != first[:, None]).sum(axis=1), most_classes + 1)
    cuts = np.take_along_axis(backwards, np.maximum(classes[:, None] - arange(most_classes + 1), 0), 1)
    return SlicePaths(cuts, classes)


def add_or_drop_class(scheduler: Scheduler, slices: SliceStates, known: SlicePaths, wanted: Array) -> Array:
    """The cuts of the best paths of `wanted[r]` classes, which is one more or one fewer than the `known` best path has.

    Some such path has one cut in each class of the known path. So this solves layers within windows, as
    `k_glws/layers.py` does for a single problem, and the windows together cover each state only about once.
    """
    low, high = interleaving_windows(known.cuts, known.classes, wanted, 1)  # indexed by [layer, slice]
    # The windows of neighbouring layers may share a state, so even and odd layers have separate arrays.
    totals = np.empty((2, len(slices.sums)), slices.sums.dtype)
    best = np.empty((2, len(slices.sums)), np.int32)
    totals[0, known.cuts[:, 0]] = 0
    layers = [(layer, (layer <= wanted).nonzero()[0]) for layer in range(1, wanted.max() + 1)]
    for layer, active in layers:
        arrays = PassArrays(totals[(layer - 1) % 2], totals[layer % 2], best[layer % 2])
        # Solve the two ends of each window first, and then the states between them.
        start, stop = low[layer, active], high[layer, active]
        ends, slice_of_end = np.concatenate((start, stop)), np.concatenate((active, active))
        oldest, newest = low[layer - 1, slice_of_end], np.minimum(high[layer - 1, slice_of_end], ends - 1)
        least, chosen = best_offers(scheduler, slices, arrays.totals, ends[None], oldest, newest)
        arrays.values[ends], arrays.best[ends] = least[0], chosen[0]
        fill_between(scheduler, slices, arrays, start, stop, None)

    cuts = low.copy()  # from its last cut on, a slice's windows hold just its last state
    for layer, active in reversed(layers):
        cuts[layer - 1, active] = best[layer % 2].take(cuts[layer, active])
    return cuts.T[:, np.minimum(arange(known.cuts.shape[1]), len(cuts) - 1)]
