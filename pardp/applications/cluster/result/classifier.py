"""The rule that gives a value its class. It labels the values that were clustered, and later serves `predict`."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.values import Values, read
from pardp.core.clock import Clock, in_unit_of
from pardp.core.frame import Frame
from pardp.phases.blockwise import shared, tabulate
from pardp.runtime.scheduler import Scheduler

# Comparing all the values with one threshold takes a tenth as long as one step of a binary search. So up to this many
# comparisons replace the first steps of the search.
MOST_COMPARED = 31


@dataclass(frozen=True)
class Classifier:
    """By the nearest center, class `c` takes the values above `thresholds[c - 1]` up to `thresholds[c]`, in the frame.

    By the breaks, it takes those above `uppers[c - 1]` up to `uppers[c]`, in the values' own type.
    Pickled results name this class by its module, and hold these fields.
    """

    thresholds: Array
    frame: Frame
    nan_policy: str
    uppers: Array | None = None
    clock: Clock | None = None

    def __call__(self, given: Any, by: str = "center") -> Array:
        return self.classify(self.read(given), by)

    def read(self, given: Any) -> Values:
        advice = 'remove it, or fit with nan_policy="omit", after which predict labels it -1'
        return read("values", given, self.nan_policy, advice)

    def classify(self, values: Values, by: str) -> Array:
        """The labels in the shape of the values, with -1 for a missing value."""
        flat = values.array.ravel()
        fraction = None  # for times in another unit: the part of a tick by which each lies after its entry in `flat`
        if (self.clock or values.clock) and len(values.present()):
            if values.missing is not None:
                flat = np.where(values.missing.ravel(), 0, flat)  # what a missing time holds may not convert
            flat, fraction = in_unit_of(self.clock, values.clock, flat)
        if by == "center":
            framed = self.frame.inward(flat)
            labels = self.label(framed if fraction is None else framed + fraction).astype(np.int64)
        else:
            assert self.uppers is not None
            rounded_up = flat if fraction is None else flat + (fraction > 0)
            labels = _count_uppers_below(self.uppers[:-1], rounded_up)
        if values.array.ndim != 1:
            labels = labels.reshape(values.array.shape).copy()
        if values.missing is not None:
            labels[values.missing] = -1
        return labels

    def lazily(self, values: Any, by: str = "center") -> Any:
        """The labels of a Dask array, as a Dask array."""
        return values.map_blocks(partial(self, by=by), dtype=np.int64, meta=np.zeros((0,) * values.ndim, np.int64))

    def label(self, framed: Array, scheduler: Scheduler | None = None) -> Array:
        """The labels of flat values in the frame, by the nearest center, in the narrowest type that holds them."""
        scheduler = scheduler or Scheduler()
        thresholds, framed = shared(scheduler, self.thresholds), shared(scheduler, framed)
        narrow = np.min_scalar_type(len(thresholds))
        return tabulate(scheduler, len(framed), lambda part: _count_thresholds_below(framed[part], thresholds), narrow)


def _count_thresholds_below(framed: Array, thresholds: Array) -> Array:
    """`thresholds.searchsorted(framed)`, but several times as fast, since it has no branch to mispredict."""
    framed = framed.astype(float, copy=False)
    # First compare with every `stride`-th threshold, and then bisect the ranges between those.
    stride = 1 << (len(thresholds) // (MOST_COMPARED + 1)).bit_length()
    coarse_counts = np.zeros(len(framed), np.uint8)
    for threshold in thresholds[stride - 1 :: stride]:
        coarse_counts += (framed > threshold).view(np.uint8)
    if stride == 1:
        return coarse_counts
    counts = stride * coarse_counts.astype(np.int64)
    padded = np.append(thresholds, np.full(stride, np.inf))
    while stride > 1:
        stride //= 2
        counts += stride * (framed > padded[stride - 1 :].take(counts))
    return counts


def _count_uppers_below(uppers: Array, values: Array) -> Array:
    """How many of the `uppers` lie below each value, exactly, although the two may differ in type.

    Each upper is rounded down to the values' type. That changes no comparison with a value of that type.
    """
    exact = uppers.tolist()
    if values.dtype.kind == "f":
        floors = [math.nextafter(each, -math.inf) if float(each) > each else float(each) for each in exact]
        return np.array(floors).searchsorted(values)
    limits = np.iinfo(values.dtype)
    in_range = [min(math.floor(each), limits.max) for each in exact if each >= limits.min]
    below_every_value = len(exact) - len(in_range)
    return np.array(in_range, values.dtype).searchsorted(values) + below_every_value
