"""What gives a value its class, for `labels` and for `predict`."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.clock import Clock, in_unit_of
from pardp.applications.cluster.inputs.frame import Frame
from pardp.applications.cluster.inputs.values import Values, read
from pardp.phases.blockwise import shared, tabulate
from pardp.runtime.scheduler import Scheduler

# A comparison of all the values costs a tenth of a step of a binary search, so it replaces the first few steps.
MOST_COMPARED = 31


@dataclass(frozen=True)
class Classifier:
    """Class `c` takes the values above `thresholds[c - 1]`, up to `thresholds[c]`, in the frame.

    Stored results name this class by its module, or by its package, so it must stay importable from both.
    """

    thresholds: Array
    frame: Frame
    nan_policy: str
    # A result stored without these fields reads their defaults.
    uppers: Array | None = None  # each class's greatest value, in the values' own type
    clock: Clock | None = None

    def __call__(self, given: Any, by: str = "center") -> Array:
        return self.classify(self.read(given), by)

    def read(self, given: Any) -> Values:
        advice = 'remove it, or fit with nan_policy="omit", after which predict labels it -1'
        return read("values", given, self.nan_policy, advice)

    def classify(self, values: Values, by: str) -> Array:
        array, fraction = values.array.ravel(), None
        if (self.clock or values.clock) and len(values.present()):
            array, fraction = in_unit_of(self.clock, values.clock, array)
        if by == "center":
            framed = self.frame.inward(array)
            labels = self.label(framed if fraction is None else framed + fraction).astype(np.int64)
        else:
            assert self.uppers is not None
            labels = _count_below(self.uppers[:-1], array if fraction is None else array + (fraction > 0))
        labels = labels if values.array.ndim == 1 else labels.reshape(values.array.shape).copy()
        if values.missing is not None:
            labels[values.missing] = -1
        return labels

    def lazily(self, values: Any, by: str = "center") -> Any:
        return values.map_blocks(partial(self, by=by), dtype=np.int64, meta=np.zeros((0,) * values.ndim, np.int64))

    def label(self, framed: Array, scheduler: Scheduler | None = None) -> Array:
        """In the narrowest type that holds them."""
        scheduler = scheduler or Scheduler()
        thresholds, framed = shared(scheduler, self.thresholds), shared(scheduler, framed)
        narrow = np.min_scalar_type(len(thresholds))
        return tabulate(scheduler, len(framed), lambda part: _classes_of(framed[part], thresholds), narrow)


def _classes_of(framed: Array, thresholds: Array) -> Array:
    """`thresholds.searchsorted(framed)`, with no branch to mispredict."""
    framed, stride = framed.astype(float, copy=False), 1 << (len(thresholds) // (MOST_COMPARED + 1)).bit_length()
    above = np.zeros(len(framed), np.uint8)
    for threshold in thresholds[stride - 1 :: stride]:
        above += (framed > threshold).view(np.uint8)
    if stride == 1:
        return above
    classes, padded = stride * above.astype(np.int64), np.append(thresholds, np.full(stride, np.inf))
    while stride := stride // 2:
        classes += stride * (framed > padded[stride - 1 :].take(classes))
    return classes


def _count_below(uppers: Array, values: Array) -> Array:
    """How many of `uppers` lie below each value. Each is first rounded down to the values' type, which is exact."""
    exact = uppers.tolist()
    if values.dtype.kind == "f":
        floors = [math.nextafter(each, -math.inf) if float(each) > each else float(each) for each in exact]
        return np.array(floors).searchsorted(values)
    limits = np.iinfo(values.dtype)
    within = [min(math.floor(each), limits.max) for each in exact if each >= limits.min]
    return np.array(within, values.dtype).searchsorted(values) + (len(exact) - len(within))
