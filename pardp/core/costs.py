"""A user's function of two arrays, wrapped so that its values are finite and its sums exact."""

import math
import operator
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from pardp._types import INT_MAX, INT_MIN, Array, Number, PairFunction
from pardp.core import checks
from pardp.runtime.resident import Resident

INT = np.dtype(np.int64)
FLOAT = np.dtype(np.float64)
# Two int64 values of smaller magnitude cannot overflow when added.
SAFE = 1 << 62
USE_BOUNDS = "to forbid some segments, use min_length or max_length"


class Cost(Resident):
    """`function(labels[j], labels[i])`, or `function(j, i)` without labels, in a fixed `dtype`."""

    def __init__(
        self, name: str, function: PairFunction, labels: Array | None = None, advice: str = USE_BOUNDS
    ) -> None:
        checks.function(name, function)
        self.name = name
        self.function = function
        self.labels = labels
        self.advice = advice
        self.dtype: np.dtype[Any] = FLOAT
        self.sample: tuple[Array, Array, Array] | None = None  # pairs, and their values in the caller

    def __call__(self, j: Array, i: Array) -> Array:
        values = self.raw(j, i)
        if values.dtype != self.dtype:
            values = self._converted(values, j, i)
        if self.dtype.kind == "f":
            finite = np.isfinite(values)
            if not finite.all():
                raise self._not_finite(*self._first(~finite, values, j, i))
        return values

    def raw(self, j: Array, i: Array) -> Array:
        """The values in the function's own type, one for each pair."""
        if self.labels is not None:
            j, i = self.labels.take(j), self.labels.take(i)
        values = np.asarray(self.function(j, i))
        if values.shape == j.shape and j.size >= i.size:
            return values
        shape = np.broadcast_shapes(j.shape, i.shape)
        try:
            return np.broadcast_to(values, shape)
        except ValueError:
            raise ValueError(
                f"{self.name} returned shape {values.shape} for arguments of shape {shape}:"
                " it must return one value for each pair"
            ) from None

    def probe(self, j: Array, i: Array) -> np.dtype[Any]:
        """The type to add this function's values in, judged from one call on the pair twice over.

        Two pairs, because a function written for plain numbers often accepts an array of one.
        """
        try:
            values = self.raw(j.repeat(2), i.repeat(2))
        except (TypeError, ValueError) as error:
            error.add_note(f"pardp calls {self.name} with two arrays, so it must be written with NumPy operations.")
            raise
        item = values[0]
        if values.dtype.kind in "iub" or isinstance(item, Integral):
            return INT
        if values.dtype.kind == "f" or isinstance(item, float):
            return FLOAT
        raise TypeError(f"{self.name} must return real numbers, not {item!r}")

    def scalar(self) -> Callable[[Any, Any], Any]:
        """The function for a plain Python loop: from Python numbers to a checked Python number."""
        function = self.function
        labels = None if self.labels is None else self.labels.tolist()

        def real(j: Any, i: Any) -> float:
            if labels is not None:
                j, i = labels[j], labels[i]
            value = float(function(j, i))
            if value - value:
                raise self._not_finite(j, i, value)
            return value

        def whole(j: Any, i: Any) -> int:
            if labels is not None:
                j, i = labels[j], labels[i]
            value = function(j, i)
            try:
                return operator.index(value)
            except TypeError:
                if not math.isfinite(value):
                    raise self._not_finite(j, i, value) from None
                if value != int(value):
                    raise self._changed_type(j, i, value) from None
                return int(value)

        return real if self.dtype.kind == "f" else whole

    def drop_labels(self) -> None:
        """From now on, take the user's own indices."""
        if self.labels is not None and self.sample is not None:
            self.sample = self.labels[self.sample[0]], self.labels[self.sample[1]], self.sample[2]
        self.labels = None

    def verify(self) -> None:
        if self.sample is not None:
            j, i, expected = self.sample
            if not np.allclose(self.raw(j, i).astype(float), expected, rtol=1e-12, atol=0):
                raise ValueError(f"{self.name} gives other values in a worker than in the caller")

    def _converted(self, values: Array, j: Array, i: Array) -> Array:
        if self.dtype.kind == "i" and values.dtype.kind not in "ib":
            if values.dtype.kind == "f" and not np.isfinite(values).all():
                raise self._not_finite(*self._first(~np.isfinite(values), values, j, i))
            if (inexact := values % 1 != 0).any():
                raise self._changed_type(*self._first(inexact, values, j, i))
            if (beyond := (values >= 2**63) | (values < INT_MIN)).any():
                raise self.overflow(*self._first(beyond, values, j, i))
        return values.astype(self.dtype)

    def _first(self, bad: Array, values: Array, j: Array, i: Array) -> tuple[Any, Any, Any]:
        place = int(bad.argmax())
        j, i = np.broadcast_arrays(j, i)
        return self.label(j.flat[place]), self.label(i.flat[place]), values.flat[place]

    def label(self, index: Any) -> Any:
        """An index as the user's function sees it."""
        return (index if self.labels is None else self.labels[index]).item()

    def _not_finite(self, j: Any, i: Any, value: Any) -> ValueError:
        return ValueError(f"{self.name}({j}, {i}) is {value}, but must be finite: {self.advice}")

    def _changed_type(self, j: Any, i: Any, value: Any) -> TypeError:
        return TypeError(f"{self.name}({j}, {i}) is {value}, but other pairs gave integers: return floats throughout")

    def overflow(self, j: Any, i: Any, value: Any) -> OverflowError:
        return OverflowError(f"{self.name}({j}, {i}) overflows int64 ({value}): scale it down, or compute it in floats")


def transform_of(function: PairFunction | None) -> Cost | None:
    if function is None:
        return None
    return Cost("transform", function, advice="return a finite value for every state")


def settle_dtype(costs: list[Cost], probed: list[np.dtype[Any]]) -> np.dtype[Any]:
    """Make all `costs` add in int64 if every probed type is that, and in float64 otherwise."""
    dtype = INT if all(each.kind == "i" for each in probed) else FLOAT
    for cost in costs:
        cost.dtype = dtype
    return dtype


def settle_recurrence(
    cost: Cost, pair: tuple[int, int] | None, initial: Number, transform: Cost | None, origin: int = 0
) -> int:
    """`settle_dtype` for a GLWS, probing `cost` on one `pair`. Returns the evaluations that took."""
    probed = [INT if isinstance(initial, int) else FLOAT]
    if pair is not None:
        probed.append(cost.probe(np.array(pair[:1]), np.array(pair[1:])))
    if transform is not None:
        probed.append(transform.probe(as_table([initial], settle_dtype([], probed)), np.array([origin])))
    settle_dtype([cost] if transform is None else [cost, transform], probed)
    return 0 if pair is None else 2


def add(first: Array, second: Array) -> Array:
    """`first + second`, which never wraps around nor reaches the value of an unreachable state."""
    total: Array = first + second
    if total.dtype.kind == "f" or total.size == 0:
        return total
    # Read as unsigned, a negative number is huge: so one pass clears the usual case.
    if _unsigned_max(second) < SAFE and _unsigned_max(total) < SAFE:
        return total
    if (((first ^ total) & (second ^ total)) < 0).any() or total.max() == INT_MAX:
        raise total_overflow()
    return total


def _unsigned_max(values: Array) -> int:
    return int(np.maximum.reduce(values.view(np.uint64), axis=None))


def as_table(values: list[Number], dtype: np.dtype[Any]) -> Array:
    """The totals of a plain Python loop as an array, under the same limits as `add`."""
    try:
        table = np.array(values, dtype)
    except OverflowError:
        raise total_overflow() from None
    if dtype.kind == "i" and len(table) and table.max() == INT_MAX:
        raise total_overflow()
    return table


def require_finite(values: Array) -> None:
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise OverflowError("a total of costs overflows float64: scale the costs down")


def total_overflow() -> OverflowError:
    return OverflowError("a total of costs overflows int64: scale the costs down, or use floats")
