"""A few slices, sorted: their prefix sums before the search, and their classes measured after it."""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.solve.line.sums import prefix_sums

# Widths and weights within this factor of 1 can be squared and multiplied without a change of scale.
TAME = 1e50
# A mean divides by a difference of running masses, so each weight must exceed so many roundings of their total.
LIGHTEST_ROUNDINGS = 450
# Up to this many classes, comparing with every break beats a binary search.
MOST_COMPARED = 48


class Fields(NamedTuple):
    """The arrays of an `AxisClusterResult`, with a row for each slice."""

    labels: Array
    centers: Array
    sizes: Array
    breaks: Array
    cost: Array
    explained: Array

    def rows(self, chosen: slice) -> "Fields":
        return Fields(*(field[chosen] for field in self))


class Block:
    """Row r holds its `counts[r]` values of positive weight in order, and then repeats the last with weight 0.

    `opens[r, p]` marks the places where a class may begin or end. A row that is not `tame` is left to the
    careful route, and counts as empty here.
    """

    def __init__(self, given: Values, weights: Array | None, power: int, precision: type) -> None:
        self.given, self.power, self.precision = given, power, precision
        self.weightless = None if weights is None or weights.all() else weights == 0
        absent = given.missing
        if self.weightless is not None:
            absent = self.weightless if absent is None else absent | self.weightless
        self._sort(given.array, weights, absent)
        rows, n = self.values.shape
        self.opens = np.ones((rows, n + 1), bool)
        np.not_equal(self.values[:, 1:], self.values[:, :-1], out=self.opens[:, 1:n])
        self.opens[:, n] = False
        self.opens[arange(rows), self.counts] = True
        self.distinct = np.count_nonzero(self.opens, axis=1) - 1
        self.tame = self._tame()
        if not self.tame.all():
            self.values[~self.tame], self.opens[~self.tame, 1:], self.counts[~self.tame] = 0, False, 0
            if self.weights is not None:
                self.weights[~self.tame] = 0
        self.points = np.where(self.tame, self.distinct, 0)

    def _sort(self, values: Array, weights: Array | None, absent: Array | None) -> None:
        rows, n = values.shape
        self.counts = np.full(rows, n)
        if absent is not None:
            self.counts -= np.count_nonzero(absent, axis=1)
            values = np.where(absent, values.dtype.type(_extremes(values)[1]), values)
        self.weights = None
        if weights is None:
            self.values = np.array(values, order="C")
            self.values.sort(axis=1)
        else:
            # An integer that is present may equal the filler, and must still come before it.
            tied = absent is not None and values.dtype.kind != "f"
            order = np.lexsort((absent, values)) if tied else values.argsort(axis=1)  # type: ignore[arg-type]
            order += arange(0, rows * n, n)[:, None]
            self.values, self.weights = values.take(order), weights.take(order)
        if absent is not None:
            filler = arange(n) >= self.counts[:, None]
            greatest = np.where(self.counts, self.values[arange(rows), self.counts - 1], self.values.dtype.type(0))
            np.copyto(self.values, greatest[:, None], where=filler)
            self.weights = ~filler if self.weights is None else np.where(filler, 0, self.weights)

    def _tame(self) -> Array:
        with np.errstate(over="ignore"):
            width = self.values[:, -1].astype(float) - self.values[:, 0].astype(float)
            widest = TAME if self.values.dtype.kind == "f" else 2.0**62
            tame: Array = (width < widest) & ((width > 1 / TAME) | (width == 0))
            if self.weights is not None and self.weights.dtype != bool:
                mass = self.weights.sum(axis=1, dtype=float)
                share = LIGHTEST_ROUNDINGS * float(np.finfo(self.precision).eps) if self.power == 2 else 1 / TAME
                heavy = np.count_nonzero(self.weights > (share * mass)[:, None], axis=1)
                tame &= (mass < TAME) & (mass > 1 / TAME) & (heavy == self.counts)
        tame |= self.counts == 0
        return tame

    def line_sums(self, k: int) -> tuple[Array, ...]:
        """The masses, sums and, for medians, places of `Lines`. Sets `spread`, the cost of one class, and `noise`.

        Rounded prefix sums move the cost of a whole path by a few roundings of `noise`: their errors telescope.
        """
        (rows, n), precision = self.values.shape, self.precision
        x = _difference(self.values, self.values[arange(rows), self.counts // 2, None], precision)
        self._narrow_gaps(x, k)
        weights: Array | None = None if self.weights is None else self.weights.astype(precision, copy=False)
        masses = (
            np.broadcast_to(arange(n + 1, dtype=precision), (rows, n + 1)) if weights is None else prefix_sums(weights)
        )
        mass = masses[:, -1]
        x -= (x.sum(axis=1) if weights is None else np.einsum("ij,ij->i", x, weights))[:, None] / _positive(mass)[
            :, None
        ]
        moments = x if weights is None else x * weights
        sums, reach = prefix_sums(moments), np.maximum(-x[:, 0], x[:, -1])
        if self.power == 2:
            self.spread = np.einsum("ij,ij->i", moments, x)
            self.noise = reach * (-2 * sums.min(axis=1) + (0 if weights is None else mass * reach))
            return masses[self.opens], sums[self.opens]
        self.spread = -2 * sums.min(axis=1)  # about the mean, which is at most twice the cost
        self.noise = mass * reach
        return masses[self.opens], sums[self.opens], np.concatenate((x, x[:, -1:]), axis=1)[self.opens]

    def _narrow_gaps(self, x: Array, k: int) -> None:
        """Move the places `x` together across gaps that no best class spans, which would drown the rest in rounding.

        Cut at the widest gaps, and then evenly along the others: that bounds the optimum. A gap is narrowed to where
        a class that spans it still costs twice as much, so the best classes stay the same. Sets that `bound`.
        """
        gaps, self.narrowed = _difference(self.values[:, 1:], self.values[:, :-1], self.precision), False
        self.bound = np.zeros(len(x))
        if (others := gaps.shape[1] - (k - 1)) < 1:
            return
        ranked = np.partition(gaps, others - 1, axis=1)
        ranked[:, others:].sort(axis=1)
        ranked[:, others - 1] = ranked[:, :others].sum(axis=1)
        # Column c: the length left once the `k - 1 - c` widest gaps are cut, which `c + 1` classes then share.
        radius = (ranked[:, others - 1 :].cumsum(axis=1) / arange(1, k + 1)).min(axis=1, keepdims=True) / 2
        mass: Array | float = x.shape[1]
        share: Array | float = 1 / mass  # of the mass, that the lighter end of each gap has
        if self.weights is not None:
            mass = _positive(self.weights.sum(axis=1, dtype=float, keepdims=True))
            share = _positive(np.minimum(self.weights[:, 1:], self.weights[:, :-1]) / mass)
        self.bound = (mass * radius**self.power)[:, 0]
        widest = radius * (np.sqrt(4 / share) if self.power == 2 else 2 / share)
        if len(rows := ((gaps > widest).any(axis=1) & (radius[:, 0] > 0)).nonzero()[0]):
            x[rows], self.narrowed = prefix_sums(np.minimum(gaps[rows], widest[rows])), True

    def measure(self, cuts: Array, out: Fields) -> None:
        """Fill `out` from each row's k + 1 `cuts`, counted in distinct values. Empty classes come last."""
        rows, n = self.values.shape
        numbers = arange(rows)[:, None]
        if (self.points < n).any():
            states = self.points + 1
            cuts = self.opens.ravel().nonzero()[0].take(cuts + (states.cumsum() - states)[:, None]) - numbers * (n + 1)
        sizes = np.diff(cuts)
        last_class = np.maximum(np.count_nonzero(sizes, axis=1) - 1, 0)[:, None]
        kept = np.minimum(arange(sizes.shape[1]), last_class)  # an empty class stands for the last real one
        base, offsets, cost = self._centers(np.take_along_axis(cuts, kept, 1) + numbers * n)
        whole = self.spread if self.power == 2 and not self.narrowed else self._centers(numbers * n)[2]
        breaks = self.values.take(np.maximum(cuts - 1, 0) + numbers * n)
        labels = _count_below(breaks[:, 1:-1], self.given.array, out.labels.dtype)
        if self.weightless is not None:
            sizes, breaks = self._join_nearest(labels, breaks, base, offsets, last_class)
        if self.given.missing is not None:
            labels[self.given.missing] = -1
        out.labels[:], out.sizes[:], out.cost[:] = labels, sizes, cost
        out.centers[:], out.breaks[:] = self.given.centers(base, offsets), breaks
        out.explained[:] = np.where(
            (last_class[:, 0] > 0) | (whole == 0), np.maximum(1 - cost / _positive(whole), 0), 0
        )

    def _centers(self, starts: Array) -> tuple[Array, Array, Array]:
        """Centers `base + offsets` and each row's cost, for classes that begin at the flat places `starts`."""
        opening = np.diff(starts, prepend=-1) > 0
        begin, slot = starts[opening], opening.cumsum().reshape(starts.shape) - 1
        values, lengths = self.values.ravel(), np.diff(begin, append=self.values.size)
        weights = None if self.weights is None else self.weights.ravel().astype(float, copy=False)
        mass = lengths if weights is None else _positive(np.add.reduceat(weights, begin))
        if self.power == 2:
            base = values.take(begin)
            distance = _difference(values, base.repeat(lengths), float)
            offsets = np.add.reduceat(distance if weights is None else distance * weights, begin) / mass
        else:
            lower, upper = self._medians(begin, lengths, weights, mass)
            base = values.take(lower)
            distance, offsets = (
                _difference(values, base.repeat(lengths), float),
                _difference(values[upper], base, float) / 2,
            )
        distance -= offsets.repeat(lengths)
        terms = np.square(distance, out=distance) if self.power == 2 else np.abs(distance, out=distance)
        if weights is not None:
            terms *= weights
        return base.take(slot), offsets.take(slot), terms.reshape(self.values.shape).sum(axis=1)

    def _medians(self, begin: Array, lengths: Array, weights: Array | None, mass: Array) -> tuple[Array, Array]:
        """The places of each class's lower and upper median."""
        if weights is None:
            return begin + ((lengths - 1) >> 1), begin + (lengths >> 1)
        # Shares of its own class, so that a heavy class does not drown a light one.
        running = prefix_sums((weights / mass.repeat(lengths)).reshape(self.values.shape))
        before, after = running[:, :-1].ravel(), running[:, 1:].ravel()
        end = after[begin + lengths - 1]
        half, tie = (before[begin] + end) / 2, 4 * np.spacing(end)
        lower, upper = (
            np.add.reduceat(after < (half + side).repeat(lengths), begin, dtype=np.intp) for side in (-tie, tie)
        )
        return begin + lower, begin + np.minimum(upper, lengths - 1)

    def _join_nearest(
        self, labels: Array, breaks: Array, base: Array, offsets: Array, last_class: Array
    ) -> tuple[Array, Array]:
        """Move each value of weight 0 to its nearest center, and return the new sizes and breaks."""
        assert self.weightless is not None
        (rows, k), values, missing = base.shape, self.given.array, self.given.missing
        joins = self.weightless & self.tame[:, None]
        row, place = (joins if missing is None else joins & ~missing).nonzero()
        joining, above = values[row, place], np.minimum(labels[row, place], last_class[row, 0])
        below = np.maximum(above - 1, 0)
        with np.errstate(over="ignore"):
            up, down = (np.abs(_distance(joining, base[row, each]) - offsets[row, each]) for each in (above, below))
        labels[row, place] = joined = np.where((down <= up) & (joining < base[row, above]), below, above)
        np.minimum.at(breaks[:, 0], row, joining)
        np.maximum.at(breaks, (row, joined + 1), joining)
        cells = arange(0, rows * k, k)[:, None] + labels
        sizes = np.bincount(cells.ravel() if missing is None else cells[~missing], minlength=rows * k)
        return sizes.reshape(rows, k), np.maximum.accumulate(breaks, axis=1)


def _extremes(values: Array) -> tuple[float, float]:
    return (-np.inf, np.inf) if values.dtype.kind == "f" else (np.iinfo(values.dtype).min, np.iinfo(values.dtype).max)


def _positive(divisors: Array) -> Array:
    return np.where(divisors > 0, divisors, 1)


def _difference(one: Array, other: Array, precision: type) -> Array:
    """`one - other`, rounded once. Integers must lie within 2^63 of each other."""
    if one.dtype.kind == "f":
        return np.subtract(one, other, dtype=precision)
    return np.subtract(one, other, dtype=np.int64, casting="unsafe").astype(precision)


def _distance(one: Array, other: Array) -> Array:
    """`one - other`, however far apart."""
    rough = one.astype(float) - other.astype(float)
    return np.where(np.abs(rough) < 2.0**62, _difference(one, other, float), rough)


def _count_below(breaks: Array, values: Array, kind: np.dtype) -> Array:
    """For each value, how many of its row's ascending `breaks` lie below it."""
    rows, count = breaks.shape
    if count < MOST_COMPARED:
        values, below = np.ascontiguousarray(values), np.zeros(values.shape, np.int8)
        for column in range(count):
            below += (values > breaks[:, column, None]).view(np.int8)
        return below.astype(kind, copy=False)
    width = 1 << count.bit_length()
    padded = np.full((rows, width), _extremes(values)[1], values.dtype)
    padded[:, :count] = breaks
    first = arange(0, rows * width, width)[:, None]
    places = first.repeat(values.shape[1], axis=1)
    while width := width >> 1:
        places += width * (values > padded.ravel()[width - 1 :].take(places))
    return (places - first).astype(kind)
