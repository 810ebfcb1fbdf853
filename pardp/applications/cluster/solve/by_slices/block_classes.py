"""Turning the cuts of many slices into their labels, centers, sizes, breaks and costs.

This is the last stage of lockstep, which solves many slices of an array together. `parts.py` calls it for each block
once the search has found the cuts. These words are used:

    block   a few slices, sorted and held as one rectangular array (a `SortedBlock`)
    row     one slice of the block
    place   an index into a sorted row
    state   a place where a class may begin or end. State s comes after the row's s least distinct values.
    cuts    the k + 1 boundaries of a row's classes, including both ends of the row
    breaks  the k + 1 values that the user sees as boundaries: the row's least value, and the greatest of each class

`block.is_safe` is False for a row whose values or weights are too extreme for lockstep. What is written here for such a
row means nothing, and `parts.py` overwrites it by solving that slice alone.

Each class is measured afresh from one of its own values, and not from the prefix sums, so these numbers are accurate to
their last digits. That is why the cost found here can be used to judge the rounding of the search.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.applications.cluster.limits import ROUNDINGS_OF_SUMS
from pardp.applications.cluster.result import classifier
from pardp.applications.cluster.solve.by_slices.fields import AxisFields
from pardp.applications.cluster.solve.by_slices.sorted_block import (
    SortedBlock,
    as_divisors,
    difference,
    greatest_of_type,
)
from pardp.applications.cluster.solve.line.measures import Centers
from pardp.applications.cluster.solve.line.sums import prefix_sums


class _Measured(NamedTuple):
    centers: Centers  # indexed by [row, class]
    cost: Array  # of each row


def write_classes(block: SortedBlock, cuts: Array, total_cost: Array | None, out: AxisFields) -> None:
    """Fill `out` from each row's k + 1 `cuts`, which are given as states. Any empty classes come last.

    `total_cost` is the cost of each row as a single class, if the caller knows it.
    """
    rows, n = block.values.shape
    row_starts = arange(0, rows * n, n)[:, None]  # in the flattened block
    cut_places = _places_of_states(block, cuts)
    sizes = np.diff(cut_places)
    last_class = np.maximum(np.count_nonzero(sizes, axis=1) - 1, 0)
    shown_class = np.minimum(arange(sizes.shape[1]), last_class[:, None])  # an empty class repeats the last real one
    centers, cost = _measure(block, np.take_along_axis(cut_places, shown_class, 1) + row_starts)
    if total_cost is None:
        total_cost = _measure(block, row_starts).cost

    breaks = block.values.take(np.maximum(cut_places - 1, 0) + row_starts)
    labels = _count_breaks_below(breaks[:, 1:-1], block.given.array).astype(out.labels.dtype, copy=False)
    if block.is_weightless is not None:
        _join_nearest_centers(block, block.is_weightless, centers, last_class, labels, breaks)
        sizes = _count_members(labels, block.given.missing, sizes.shape[1])
    if block.given.missing is not None:
        labels[block.given.missing] = -1

    out.labels[:], out.sizes[:], out.breaks[:], out.cost[:] = labels, sizes, breaks, cost
    out.centers[:] = block.given.centers(*centers)
    # A single class explains nothing, whatever the rounding says, unless the values are constant.
    explains_nothing = (last_class == 0) & (total_cost != 0)
    out.explained[:] = np.where(explains_nothing, 0, np.maximum(1 - cost / as_divisors(total_cost), 0))


def _places_of_states(block: SortedBlock, states: Array) -> Array:
    """Turn states into places within the rows. The two differ only where a row repeats a value."""
    rows, n = block.values.shape
    if (block.distinct == n).all():
        return states
    state_counts = block.distinct + 1
    states_before_row = (state_counts.cumsum() - state_counts)[:, None]
    flat_places = block.is_state.ravel().nonzero()[0].take(states + states_before_row)
    places: Array = flat_places - arange(rows)[:, None] * (n + 1)
    return places


def _measure(block: SortedBlock, starts: Array) -> _Measured:
    """Measure the classes that begin at the places `starts[row, class]` of the flattened block. A start may repeat."""
    is_new = np.diff(starts, prepend=-1) > 0
    begins = starts[is_new]  # of the distinct classes, which together cover the whole block
    lengths = np.diff(begins, append=block.values.size)
    values = block.values.ravel()
    weights = None if block.weights is None else block.weights.ravel().astype(float, copy=False)
    masses = lengths if weights is None else as_divisors(np.add.reduceat(weights, begins))

    if block.power == 2:
        base = values.take(begins)
        distances = difference(values, base.repeat(lengths), float)
        offsets = np.add.reduceat(distances if weights is None else distances * weights, begins) / masses
    else:
        lower, upper = _median_places(block, begins, lengths, weights, masses)
        base = values.take(lower)
        distances = difference(values, base.repeat(lengths), float)
        offsets = difference(values[upper], base, float) / 2

    distances -= offsets.repeat(lengths)
    costs = np.square(distances, out=distances) if block.power == 2 else np.abs(distances, out=distances)
    if weights is not None:
        costs *= weights
    distinct_class = is_new.cumsum().reshape(starts.shape) - 1
    centers = Centers(base.take(distinct_class), offsets.take(distinct_class))
    return _Measured(centers, costs.reshape(block.values.shape).sum(axis=1))


def _median_places(
    block: SortedBlock, begins: Array, lengths: Array, weights: Array | None, masses: Array
) -> tuple[Array, Array]:
    """The flat places of each class's lower and upper median."""
    if weights is None:
        return begins + ((lengths - 1) >> 1), begins + (lengths >> 1)
    # Each weight counts as a share of its own class, so that a heavy class does not swamp a light one in the sums.
    running = prefix_sums((weights / masses.repeat(lengths)).reshape(block.values.shape))
    before_value, after_value = running[:, :-1].ravel(), running[:, 1:].ravel()
    after_class = after_value[begins + lengths - 1]
    halfway = (before_value[begins] + after_class) / 2
    rounding = ROUNDINGS_OF_SUMS * np.spacing(after_class)

    def count_values_below(shares: Array) -> Array:
        counts: Array = np.add.reduceat(after_value < shares.repeat(lengths), begins, dtype=np.intp)
        return counts

    lower, upper = count_values_below(halfway - rounding), count_values_below(halfway + rounding)
    return begins + lower, begins + np.minimum(upper, lengths - 1)


def _join_nearest_centers(
    block: SortedBlock, is_weightless: Array, centers: Centers, last_class: Array, labels: Array, breaks: Array
) -> None:
    """Give each value of weight 0 the label of its nearest center, and widen the `breaks` to take it in."""
    joins = is_weightless & block.is_safe[:, None]
    if block.given.missing is not None:
        joins &= ~block.given.missing
    row, place = joins.nonzero()
    values = block.given.array[row, place]

    def distance_to(classes: Array) -> Array:
        with np.errstate(over="ignore"):
            from_base = _wide_difference(values, centers.base[row, classes])
            distance: Array = np.abs(from_base - centers.offsets[row, classes])
        return distance

    # The breaks give a value in the gap between two classes the label of the upper class.
    # But the center of the lower class may be nearer.
    upper = np.minimum(labels[row, place], last_class[row])
    lower = np.maximum(upper - 1, 0)
    # For a value far above both centers, the two distances can round to the same number, and a tie would send it down.
    # The second test prevents that: a value moves down only if it is below `base`, a member of the upper class.
    goes_down = (distance_to(lower) <= distance_to(upper)) & (values < centers.base[row, upper])
    nearest = np.where(goes_down, lower, upper)
    labels[row, place] = nearest
    np.minimum.at(breaks[:, 0], row, values)
    np.maximum.at(breaks, (row, nearest + 1), values)
    np.maximum.accumulate(breaks, axis=1, out=breaks)  # an empty class repeats the last break


def _wide_difference(one: Array, other: Array) -> Array:
    """`one - other` as floats, even for integers whose difference does not fit int64."""
    rough = one.astype(float) - other.astype(float)
    return np.where(np.abs(rough) < INT_MAX / 2, difference(one, other, float), rough)


def _count_members(labels: Array, missing: Array | None, k: int) -> Array:
    rows = len(labels)
    flat_classes = arange(0, rows * k, k)[:, None] + labels
    counted = flat_classes.ravel() if missing is None else flat_classes[~missing]
    return np.bincount(counted, minlength=rows * k).reshape(rows, k)


def _count_breaks_below(breaks: Array, values: Array) -> Array:
    """For each value, how many of its own row's ascending `breaks` lie below it."""
    rows, count = breaks.shape
    if count <= classifier.MOST_COMPARED:
        values = np.ascontiguousarray(values)
        below = np.zeros(values.shape, np.int8)
        for column in range(count):
            below += (values > breaks[:, column, None]).view(np.int8)
        return below
    # Bisect in all the rows at once. Each row of breaks is padded to a power of two.
    stride = 1 << count.bit_length()
    padded = np.full((rows, stride), greatest_of_type(values))
    padded[:, :count] = breaks
    row_starts = arange(0, rows * stride, stride)[:, None]
    places = row_starts.repeat(values.shape[1], axis=1)
    while stride > 1:
        stride //= 2
        # Each value skips the next `stride` breaks if it exceeds the last of them, which is at `places + stride - 1`.
        # Slicing the array from `stride - 1` adds that offset without making another array of indices.
        places += stride * (values > padded.ravel()[stride - 1 :].take(places))
    counts: Array = places - row_starts
    return counts
