"""A user's function of two arrays, wrapped so that its values are finite and its sums exact."""

import copy
import math
import operator
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np

from pardp._errors import WorkerError, warn
from pardp._types import INT_MAX, INT_MIN, Array, Number, PairFunction, arange
from pardp.core import checks
from pardp.runtime.shipped import Shipped

INT = np.dtype(np.int64)
FLOAT = np.dtype(np.float64)
# A product with this makes an int64 or a float64 of a Python number, several times as fast as those types do.
ONE = np.int64(1)
# Before NumPy 2, a narrow scalar beside a Python number promotes otherwise than an array does.
SCALARS_PROMOTE_AS_ARRAYS = int(np.__version__.partition(".")[0]) >= 2
# Two int64 values of smaller magnitude cannot overflow when added.
SAFE = 1 << 62
# Nor can two of this when multiplied.
SAFE_FACTOR = 1 << 31
USE_BOUNDS = "to forbid some segments, use min_length or max_length"
# A cost remembers this many pairs of a call, whenever its evaluations have grown by this share.
PAIRS_REMEMBERED = 16
REMEMBER_GROWTH = 0.25
# Up to this many states, one call on all their pairs is quicker than a plain loop's few calls for each.
MOST_AHEAD = 150
# The most pairs on which a worker and the caller are compared.
SAMPLE_PAIRS = 1024

Sample = tuple[Array, Array, object]  # arguments as the function gets them, and a digest of its values


class Cost(Shipped):
    """`function(labels[j], labels[i])`, or `function(j, i)` without labels, in a fixed `dtype`.

    `python_numbers` promises that the function gives the same values on Python's numbers as on arrays, so that a
    plain loop may pass it those, which is quicker. Only pardp's own costs can promise that.
    """

    def __init__(
        self,
        name: str,
        function: PairFunction,
        labels: Array | None = None,
        advice: str = USE_BOUNDS,
        *,
        python_numbers: bool = False,
    ) -> None:
        checks.function(name, function)
        self.name = name
        self.function = function
        self.labels = labels
        self.advice = advice
        self.python_numbers = python_numbers
        self.dtype: np.dtype[Any] = FLOAT
        self.own_dtype = FLOAT  # of the function's latest values
        self.ahead: Array | None = None  # of every pair. Looking one up is no work
        self._probed = False
        self._reduces = False
        self._remembered: list[tuple[Array, Array]] = []
        self._evaluated = 0
        self._remember_at = 0
        self._samples: list[Sample] = []  # taken in the caller, for the workers to match

    def __call__(self, j: Array, i: Array) -> Array:
        values = self.raw(j, i)
        if values.dtype != self.dtype:
            values = self._converted(values, j, i)
        if self.dtype.kind == "f":
            finite = np.isfinite(values)
            if np.count_nonzero(finite) < finite.size:  # several times as quick as `all` on few values
                raise self._not_finite(*self._first(~finite, values, j, i))
        return values

    def raw(self, j: Array, i: Array) -> Array:
        """The values in the function's own type, one for each pair."""
        j, i = self.arguments(j, i)
        try:
            values = np.asarray(self.function(j, i))
        except IndexError as error:
            error.add_note(f"Where {self.name}(j, i) prices the segment x[j:i], that ends at x[i - 1].")
            raise
        if values.shape != (shape := j.shape if j.shape == i.shape else np.broadcast(j, i).shape):
            if values.size == 1 < math.prod(shape):
                values = self._unreduced(values, *np.broadcast_arrays(j, i))
            try:
                values = np.broadcast_to(values, shape)
            except ValueError:
                raise ValueError(
                    f"{self.name} returned shape {values.shape} for arguments of shape {shape}:"
                    " it must return one value for each pair, so index NumPy arrays, as from .to_numpy(), not labels"
                ) from None
        self._evaluated, self.own_dtype = self._evaluated + values.size, values.dtype
        if self._evaluated > self._remember_at:
            self._remember_at = self._evaluated + int(self._evaluated * REMEMBER_GROWTH)
            self._remembered.append((_spread(j, values.shape), _spread(i, values.shape)))
        return values

    def _unreduced(self, value: Array, j: Array, i: Array) -> Array:
        """One value for many pairs is a constant, unless the function has reduced them, as `np.sum` would."""

        def alone(place: int) -> Any:
            return np.asarray(self.function(j.flat[place : place + 1], i.flat[place : place + 1])).item()

        if not self._reduces:
            if value.item() != value.item() or all(
                alone(place) == value.item() for place in (0, j.size // 2, j.size - 1)
            ):
                return value
            self._reduces = True
            warn(
                f"{self.name} returns one value for many pairs, so it is called on each pair alone, which is slow:"
                " give sum, max or norm an axis, or leave it out"
            )
        return np.array([alone(place) for place in range(j.size)]).reshape(j.shape)

    def arguments(self, j: Array, i: Array) -> tuple[Array, Array]:
        """What the function gets for these pairs."""
        if self.labels is not None:
            j, i = self.labels.take(j), self.labels.take(i)
        # Decisions are stored as int32, and that is NumPy 1's default on Windows.
        return j if j.itemsize == 8 else _widened(j), i if i.itemsize == 8 else _widened(i)

    def probe(self, j: Array, i: Array) -> np.dtype[Any]:
        """The type to add this function's values in, judged from one call on the pair twice over.

        Two pairs, because a function written for plain numbers often accepts an array of one.
        """
        try:
            values = self.raw(j.repeat(2), i.repeat(2))
        except (TypeError, ValueError) as error:
            error.add_note(
                f"pardp calls {self.name} with two arrays, such as the starts and the stops of segments,"
                " so it must take two arguments, and be written with NumPy operations."
            )
            raise
        item, self._probed = values[0], True
        if values.dtype.kind in "iub" or isinstance(item, Integral):
            return INT
        if values.dtype.kind == "f" or isinstance(item, float):
            return FLOAT
        raise TypeError(f"{self.name} must return real numbers, not {item!r}")

    def evaluate_ahead(self, n: int, shortest: int = 1) -> int:
        """If `n` is small, have `scalar` look up the pairs of `0..n`, from one call. Returns how many that took."""
        if self.python_numbers or self._reduces or not shortest <= n <= MOST_AHEAD:
            return 0
        j, i = (arange(n + 1)[:, None] <= arange(-shortest, n + 1 - shortest)).nonzero()
        table = np.empty((n + 1, n + 1), self.dtype)
        with suppress(Exception):  # the loop may never ask for the pair at fault
            table[j, i] = self(j, i)
            self.ahead = table
        return len(j)

    def scalar(self) -> Callable[[Any, Any], Any]:
        """The function for a plain Python loop: from Python numbers to a checked Python number."""
        if self.ahead is not None:
            return self.ahead.item
        function = self.function if self.python_numbers else _on_numpy_values(self.function, self.dtype.kind == "i")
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

    def without_labels(self) -> "Cost":
        """A copy that takes the user's own indices."""
        cost = copy.copy(self)
        cost.labels, cost._remembered = None, self._remembered.copy()
        return cost

    def remember(self, j: Array, i: Array) -> None:
        """Add pairs that the function may be called on to those on which the workers must agree. Calls nothing."""
        self._remembered.append(self.arguments(j, i))

    def prepare(self) -> None:
        self._samples = [self._sample(self._remembered)] if self._remembered else []
        if not self._probed:
            # A solver built this cost, and may fork before it calls it. Any rising pair of labels will do.
            ends = np.linspace(0, 1 if self.labels is None else len(self.labels) - 1, PAIRS_REMEMBERED).astype(INT)
            j, i = (ends[each] for each in np.triu_indices(len(ends), 1))
            self._samples.append(self._sample([self.arguments(j[j < i], i[j < i])]))

    def verify(self) -> None:
        if not all(map(self._matches, self._samples)):
            raise ValueError(f"{self.name} gives other values in a worker than in the caller")
        self._remembered, self._evaluated, self._remember_at = [], 0, 0

    def report_sample(self) -> Sample | None:
        return self._sample(self._remembered) if self._remembered else None

    def check_sample(self, testimony: Sample | None) -> None:
        # A solver may reuse a cost's arrays once it is done with it. Then the first samples fail too.
        if testimony is not None and not self._matches(testimony) and all(map(self._matches, self._samples)):
            raise WorkerError(
                f"{self.name} gave other values in a worker than in the caller, so the answer was discarded:"
                " make it depend only on its arguments and on what it captures, or pass workers=1"
            )

    def _sample(self, pairs: list[tuple[Array, Array]]) -> Sample:
        j, i = map(np.concatenate, zip(*pairs, strict=True))
        stride = len(j) // SAMPLE_PAIRS + 1
        j, i = j[::stride].copy(), i[::stride].copy()
        return j, i, self._digest(j, i)

    def _matches(self, sample: Sample) -> bool:
        return self._digest(sample[0], sample[1]) == sample[2]

    def _digest(self, j: Array, i: Array) -> object:
        """The values bit for bit, or the kind of error. Every process passes the same arrays, so none may differ."""
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(j.copy(), i.copy()))
        except Exception as error:
            return type(error).__name__
        if values.dtype.kind not in "iubf":
            return repr(values.tolist())
        return (values.astype(FLOAT) if values.dtype.kind == "f" else values).tobytes()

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


def _on_numpy_values(function: PairFunction, in_integers: bool) -> PairFunction:
    """`function` for one pair of Python numbers, which it gets as NumPy's, so that it computes what it does on arrays.

    Scalars are the quicker form. Arrays of one item serve where scalars would promote otherwise, or are refused.
    """
    takes_scalars = SCALARS_PROMOTE_AS_ARRAYS

    def call(j: Any, i: Any, watch: bool = in_integers) -> Any:
        nonlocal takes_scalars
        # The first argument may be a total, which no check has seen grow. Watching is slow, so small ones pass.
        if watch and not -SAFE_FACTOR < j < SAFE_FACTOR:
            try:
                with np.errstate(over="raise"):
                    return call(j, i, False)
            except (OverflowError, FloatingPointError):
                raise total_overflow() from None
        if takes_scalars:
            try:
                return function(ONE * j, ONE * i)
            except (TypeError, ValueError, AttributeError, IndexError):
                takes_scalars = False
        return np.asarray(function(np.array([ONE * j]), np.array([ONE * i]))).item()

    return call


def _widened(array: Array) -> Array:
    return array.astype(FLOAT if array.dtype.kind == "f" else INT)


def _spread(argument: Array, shape: tuple[int, ...]) -> Array:
    """A few items from all over a call's pairs, the last included."""
    whole = argument if argument.shape == shape else np.broadcast_to(argument, shape)
    stride = whole.size // PAIRS_REMEMBERED + 1
    return whole.flat[(whole.size - 1) % stride :: stride]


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
