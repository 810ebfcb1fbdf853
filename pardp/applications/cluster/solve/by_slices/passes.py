"""One pass over the states of many slices: under a penalty for each class, or for one class more or fewer."""

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.by_slices.lines import Lines
from pardp.applications.cluster.solve.by_slices.minima import fill, scan
from pardp.phases.ranges import blocks
from pardp.problems.k_glws.auto.bracket import interleaving_windows
from pardp.runtime.scheduler import Scheduler

# So many slices keep the rectangle of one state within the cache.
SLICES_ABREAST = 1024


def by_states(scheduler: Scheduler, lines: Lines, states: Array, penalty: Array, most: int) -> tuple[Array, Array]:
    """The best paths of means through `states[:, r]`, which ascend and then repeat the last, as `_trace` gives them.

    One state at a time, over the decisions that any slice may still take. So every array is a contiguous
    rectangle `[decision, slice]`, which pays where classes are short.
    """
    count = states.shape[1]
    lengths = (states < states[-1]).sum(axis=0)
    best = np.zeros(states.shape, np.int32)
    for start, stop in blocks(0, count, SLICES_ABREAST):
        part = np.s_[: lengths[start:stop].max() + 1, start:stop]
        sums, masses = lines.sums.take(states[part]), lines.masses.take(states[part])
        with np.errstate(invalid="ignore", divide="ignore"):  # past a slice's end, which is never read
            _sweep(scheduler, sums, masses, lengths[start:stop], penalty[start:stop], best[part])
    slices = arange(count)
    paths, classes = _trace((best * count + slices).ravel(), slices, lengths * count + slices, most)
    return states.take(paths), classes


def _sweep(scheduler: Scheduler, sums: Array, masses: Array, lengths: Array, penalty: Array, best: Array) -> None:
    totals = np.zeros_like(sums)
    offer_space, mass_space = np.empty_like(sums), np.empty_like(sums)
    numbers = arange(len(sums), dtype=np.min_scalar_type(len(sums)))[:, None]
    low, shortest = 0, int(lengths.min())
    for state in range(1, len(sums)):
        offers = np.subtract(sums[state], sums[low:state], out=offer_space[: state - low])
        offers *= offers
        offers /= np.subtract(masses[state], masses[low:state], out=mass_space[: state - low])
        np.subtract(totals[low:state], offers, out=offers)
        least = offers.min(axis=0)
        np.add(least, penalty, out=totals[state])
        best[state] = chosen = ((offers == least).view(np.uint8) * numbers[low:state]).max(axis=0)
        low = int((chosen if state <= shortest else chosen[lengths >= state]).min())
        scheduler.count(offers.size)


def by_stretches(
    scheduler: Scheduler, lines: Lines, grid: Array, stride: int, penalty: Array, most: int
) -> tuple[Array, Array]:
    """The best paths from `grid[r, 0]` to `grid[r, -1]`, as `_trace` gives them, about `stride` grid cells at a time.

    A stretch is solved from the final states before it. If no state within it then improves its last
    state, none improves any other, and it is final. Otherwise its first half is tried.
    """
    first, last, marks = grid[:, 0], grid[:, -1], grid.ravel()
    totals, best = np.empty_like(lines.sums), np.empty(len(lines.sums), np.intp)
    totals[first], best[first] = 0, first
    final, end = first, last
    while len(final):
        ahead = marks.take(marks.searchsorted(final, "right") + (stride - 1), mode="clip")
        ahead = np.minimum(ahead, end)
        least, chosen = scan(scheduler, lines, totals, ahead[None], best.take(final), final)
        totals[ahead], best[ahead] = least[0] + penalty, chosen[0]
        fill(scheduler, lines, totals, totals, best, final, ahead, penalty)
        doubted = (ahead - final > 1).nonzero()[0]
        while len(doubted):
            states = ahead[doubted]
            least = scan(scheduler, lines, totals, states[None], final[doubted] + 1, states - 1)[0][0]
            doubted = doubted[least + penalty[doubted] < totals[states]]
            ahead[doubted] = (final[doubted] + ahead[doubted]) >> 1
            doubted = doubted[ahead[doubted] - final[doubted] > 1]
        going = ahead < end
        final, end, penalty = ahead[going], end[going], penalty[going]
    return _trace(best, first, last, most)


def _trace(best: Array, first: Array, last: Array, most: int) -> tuple[Array, Array]:
    """Paths `[slice, cut]` that repeat their last state, and their classes. One of over `most` counts `most + 1`."""
    backwards = [last]
    while len(backwards) <= most + 1 and (backwards[-1] != first).any():
        backwards.append(best.take(backwards[-1]))
    cuts = np.array(backwards).T
    classes = np.minimum((cuts != first[:, None]).sum(axis=1), most + 1)
    return np.take_along_axis(cuts, np.maximum(classes[:, None] - arange(most + 1), 0), 1), classes


def interleaved(scheduler: Scheduler, lines: Lines, paths: Array, classes: Array, wanted: Array) -> Array:
    """From the best `paths` of `classes`, those of one class more or fewer, as `wanted`.

    By the Monge property, some best path has a cut in each class of the other. So the layers barely overlap,
    and together they cost one pass.
    """
    first, (low, high) = paths[:, 0], interleaving_windows(paths, classes, wanted, 1)
    # Neighbouring layers may share a state, so odd and even ones are kept apart.
    totals, best = np.empty((2, len(lines.sums)), lines.sums.dtype), np.empty((2, len(lines.sums)), np.int32)
    totals[0, first] = 0
    layers = [(layer, (layer <= wanted).nonzero()[0]) for layer in range(1, wanted.max() + 1)]
    for layer, some in layers:
        before, now = (layer - 1) & 1, layer & 1
        start, stop, twice = low[layer, some], high[layer, some], np.concatenate((some, some))
        ends = np.concatenate((start, stop))
        latest = np.minimum(high[layer - 1, twice], ends - 1)
        least, chosen = scan(scheduler, lines, totals[before], ends[None], low[layer - 1, twice], latest)
        totals[now][ends], best[now][ends] = least[0], chosen[0]
        fill(scheduler, lines, totals[before], totals[now], best[now], start, stop, None)
    for layer, some in reversed(layers):
        low[layer - 1, some] = best[layer & 1].take(low[layer, some])
    return low.T[:, np.minimum(arange(paths.shape[1]), len(low) - 1)]
