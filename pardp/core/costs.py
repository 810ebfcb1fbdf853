"""`Cost`, through which every algorithm evaluates a user's function of two arguments.

That function is a segment's cost, a transform, a gap cost or `relax`. A `Cost` guarantees to the algorithms that its
values are finite, and are all of one type: int64 if everything in the problem is an integer, and otherwise float64.
A solver first calls `probe` on each of its costs, and then `settle_dtype` on all of them together.
"""

import math
import operator
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from pardp._types import INT_MIN, Array, Number, PairFunction, arange
from pardp.core import checks
from pardp.core.agreement import PAIRS_REMEMBERED, Agreement, AgreementSample
from pardp.core.calling import UserFunction, masked_error
from pardp.core.totals import FLOAT, INT, as_table
from pardp.runtime.shipped import Shipped

USE_BOUNDS = "to forbid some segments, use min_length or max_length"


class Cost(Shipped):
    """`function(labels[j], labels[i])`, or `function(j, i)` if there are no labels.

    Labels translate the algorithm's own numbering of the states into what the user's function expects, such as
    distances in a tree. `name` and `advice` go into error messages.

    Two promises make a cost quicker, and only pardp's own costs can give them. A `trusted` function does not modify
    its arguments. With `python_numbers`, it also gives the same values on Python's numbers as on arrays.
    """

    def __init__(
        self,
        name: str,
        function: PairFunction,
        labels: Array | None = None,
        advice: str = USE_BOUNDS,
        *,
        trusted: bool = False,
        python_numbers: bool = False,
    ) -> None:
        checks.function(name, function)
        if not isinstance(function, UserFunction):
            function = UserFunction(name, function, trusted=trusted or python_numbers)
        self.name = name
        self.function: UserFunction = function
        self.labels = labels
        self.advice = advice
        self.python_numbers = python_numbers
        self.dtype: np.dtype[Any] = FLOAT
        self.own_dtype: np.dtype[Any] = FLOAT  # the type of the function's latest values, before they were converted
        self._is_probed = False
        self._agreement = Agreement(function)

    def __call__(self, j: Array, i: Array) -> Array:
        """The value of each pair, for two arrays that broadcast together."""
        j, i = self.arguments(j, i)
        try:
            values = self.function(j, i)
        except IndexError as error:
            error.add_note(self._advice_on_indices())
            raise
        self._agreement.note_evaluation(j, i, values)
        self.own_dtype = values.dtype
        if values.dtype != self.dtype:
            values = self._converted(values, j, i)
        if self.dtype.kind == "f":
            finite = np.isfinite(values)
            if np.count_nonzero(finite) < finite.size:  # on few values, this is several times as quick as `all`
                raise self._not_finite(*_first_marked(~finite, j, i, values))
        return values

    @property
    def is_vectorized(self) -> bool:
        return self.function.is_vectorized

    @property
    def few_roundings(self) -> float:
        """The share of a value that a few roundings can change, in the function's own float type or else in float64."""
        return 16 * float(np.finfo(self.own_dtype if self.own_dtype.kind == "f" else FLOAT).eps)

    def arguments(self, j: Array, i: Array) -> tuple[Array, Array]:
        """These pairs as the function gets them."""
        return (j, i) if self.labels is None else (self.labels.take(j), self.labels.take(i))

    def label(self, index: Any) -> Any:
        """One index as the function gets it."""
        return (index if self.labels is None else self.labels[index]).item()

    def probe(self, j: Array, i: Array) -> np.dtype[Any]:
        """Learn how to call the function, and return the type in which its values should be added.

        The solver must be sure to need the first of these pairs. The others should be spread over the whole problem.
        These evaluations are not counted as work.
        """
        j, i = self.arguments(j, i)
        try:
            values = self.function.choose_form(j, i)
        except IndexError as error:
            error.add_note(self._advice_on_indices())
            raise
        self._agreement.remember(j, i)
        self._is_probed = True
        items = values.tolist() if values.dtype.kind == "O" else []
        if values.dtype.kind in "iub" or (items and all(isinstance(item, Integral) for item in items)):
            return INT
        if values.dtype.kind == "f" or (items and isinstance(items[0], float | Integral)):
            return FLOAT
        raise TypeError(f"{self.name} must return real numbers, not {values[0]!r}")

    def scalar(self) -> Callable[[Any, Any], Any]:
        """The cost for a sequential loop: a function from two Python numbers to a checked Python number."""
        function = self.function.function if self.python_numbers else self.function.for_one_pair(self.dtype.kind == "i")
        labels = None if self.labels is None else self.labels.tolist()

        def in_floats(j: Any, i: Any) -> float:
            if labels is not None:
                j, i = labels[j], labels[i]
            returned = function(j, i)
            value = float(returned)
            if value - value:  # this is NaN, and so true, unless the value is finite
                raise self._not_finite(j, i, returned)
            return value

        def in_integers(j: Any, i: Any) -> int:
            if labels is not None:
                j, i = labels[j], labels[i]
            value = function(j, i)
            try:
                return operator.index(value)
            except TypeError:
                if hasattr(value, "_mask") or not math.isfinite(value):
                    raise self._not_finite(j, i, value) from None
                if value != int(value):
                    raise self._changed_type(j, i, value) from None
                return int(value)

        return in_floats if self.dtype.kind == "f" else in_integers

    def with_labels(self, labels: Array | None) -> "Cost":
        """The same function, in the same type, for another numbering of the states."""
        cost = Cost(self.name, self.function, labels, self.advice, python_numbers=self.python_numbers)
        cost.dtype, cost._is_probed, cost._agreement = self.dtype, self._is_probed, self._agreement.copy()
        return cost

    def prepare(self) -> None:
        if not self._is_probed:
            # A solver built this cost, and may fork before it has evaluated any pair. Any rising pairs will do.
            states = some_indices(2 if self.labels is None else len(self.labels))
            j, i = (states[each] for each in np.triu_indices(len(states), 1))
            self._agreement.remember(*self.arguments(j[j < i], i[j < i]))
        self._agreement.prepare()

    def verify(self) -> None:
        self._agreement.verify()

    def report_sample(self) -> AgreementSample | None:
        return self._agreement.take_sample()

    def check_sample(self, sample: AgreementSample | None) -> None:
        self._agreement.check(sample)

    def _converted(self, values: Array, j: Array, i: Array) -> Array:
        """The values in `self.dtype`. They become integers only if that changes none of them."""
        if self.dtype.kind == "i" and values.dtype.kind not in "ib":
            if values.dtype.kind == "f" and not np.isfinite(values).all():
                raise self._not_finite(*_first_marked(~np.isfinite(values), j, i, values))
            if (is_fraction := values % 1 != 0).any():
                raise self._changed_type(*_first_marked(is_fraction, j, i, values))
            if (is_too_large := (values >= 2**63) | (values < INT_MIN)).any():
                raise self.overflow(*_first_marked(is_too_large, j, i, values))
        return values.astype(self.dtype)

    def _advice_on_indices(self) -> str:
        return f"If {self.name}(j, i) prices the segment x[j:i], remember that the segment ends at x[i - 1]."

    def _not_finite(self, j: Any, i: Any, value: Any) -> ValueError:
        if hasattr(value, "_mask"):
            return masked_error(self.name)
        return ValueError(f"{self.name}({j}, {i}) is {value}, but must be finite: {self.advice}")

    def _changed_type(self, j: Any, i: Any, value: Any) -> TypeError:
        return TypeError(f"{self.name}({j}, {i}) is {value}, but other pairs gave integers: return floats throughout")

    def overflow(self, j: Any, i: Any, value: Any) -> OverflowError:
        return OverflowError(f"{self.name}({j}, {i}) overflows int64 ({value}): scale it down, or compute it in floats")


def _first_marked(marked: Array, j: Array, i: Array, values: Array) -> tuple[Any, Any, Any]:
    """The arguments and the value of the first marked pair, for an error message."""
    place = int(marked.argmax())
    j, i = np.broadcast_arrays(j, i)
    return j.item(place), i.item(place), values.flat[place]


def some_indices(count: int) -> Array:
    """A few indices from all over `range(count)`, from the first to the last. They repeat if there are too few."""
    return np.linspace(0, count - 1, PAIRS_REMEMBERED).astype(INT)


def grid_of_pairs(rows: int, columns: int) -> tuple[Array, Array]:
    """Pairs from all over a grid, on which to try a function that accepts every pair. The first is `(0, 0)`."""
    some_rows, some_columns = some_indices(rows), some_indices(columns)
    return some_rows.repeat(len(some_columns)), np.tile(some_columns, len(some_rows))


def transform_of(function: PairFunction | None) -> Cost | None:
    if function is None:
        return None
    return Cost("transform", function, advice="return a finite value for every state")


def settle_dtype(costs: list[Cost], probed: list[np.dtype[Any]]) -> np.dtype[Any]:
    """Make all the `costs` give int64 if every probed type is int64, and otherwise float64. Returns that type."""
    dtype = INT if all(each.kind == "i" for each in probed) else FLOAT
    for cost in costs:
        cost.dtype = dtype
    return dtype


def settle_recurrence(
    cost: Cost, pairs: tuple[Array, Array], initial: Number, transform: Cost | None, states: Array
) -> None:
    """Probe the cost and the transform of a GLWS, and settle their type.

    `pairs` are those on which to probe the cost. `states` are some of the states, as the transform knows them, and the
    first of them has the value `initial`.
    """
    probed = [INT if isinstance(initial, int) else FLOAT]
    if len(pairs[0]):
        probed.append(cost.probe(*pairs))
    if transform is not None:
        # The other states have no values yet, so the transform is tried on values near the first.
        values = as_table([initial], settle_dtype([], probed)) + arange(len(states))
        probed.append(transform.probe(values, states))
    settle_dtype([cost] if transform is None else [cost, transform], probed)
