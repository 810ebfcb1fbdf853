"""Calling a user's function of two arguments on many pairs, however it was written.

The algorithms ask for many pairs at once, as two arrays that broadcast together. A function that is written with
NumPy operations takes those as they are. But people also write functions that expect two flat arrays, and functions
for one pair, with a slice, an `if`, `math.sqrt` or a sum without an axis. Some of those fail on arrays, and some
silently return wrong values.

So before a solver starts, `choose_form` tries the function on a few pairs, together and one at a time. It keeps the
quickest `Form` of calling that gives each pair the value which the pair has alone. In every form the function gets
copies of the arguments, so it may modify them. A few pairs cannot show everything, so `misreading.py` confirms the
choice later.
"""

import enum
from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array, PairFunction
from pardp.core.totals import FLOAT, INT, total_overflow

# `choose_form` tries this grid of pairs. Its odd sides are unlikely to equal a dimension of the user's own data.
TRIAL_SHAPE = (7, 9)
# A pair's value alone and among others may differ by this share of the largest value, since sums can round differently.
ROUNDING = 1e-6
# Multiplying by this turns a Python number into an int64 or a float64, several times as fast as those types do.
ONE = np.int64(1)
# Before NumPy 2, a narrow scalar beside a Python number is promoted differently from an array.
SCALARS_PROMOTE_AS_ARRAYS = int(np.__version__.partition(".")[0]) >= 2
# The product of two int64 values of smaller magnitude cannot overflow.
SAFE_FACTOR = 1 << 31


class Form(enum.Enum):
    """What the function gets. In the last three forms it is called once for each pair, which is slow."""

    BROADCAST = "arrays that broadcast together"
    FLAT = "one-dimensional arrays of equal length"
    NUMPY_SCALARS = "NumPy scalars"
    PYTHON_NUMBERS = "Python numbers"
    ONE_ITEM_ARRAYS = "arrays of one item"


# A function that is written for one pair means what it means for Python's numbers, if it takes those.
PAIR_FORMS = (Form.PYTHON_NUMBERS, Form.NUMPY_SCALARS, Form.ONE_ITEM_ARRAYS)
# A vectorized function must give a pair what it gives on NumPy's scalars, which follow the arithmetic of arrays.
FORMS_ALONE = (Form.NUMPY_SCALARS, Form.PYTHON_NUMBERS, Form.ONE_ITEM_ARRAYS)


class UserFunction:
    """`function`, made to take any two arrays that broadcast together, and to give one value for each pair.

    `name` is the argument as which the user passed it. A `trusted` function is one of pardp's own, which is known to
    take any arrays that broadcast together, and not to modify them. If `form` is given as one for single pairs, the
    function is never tried on arrays.
    """

    def __init__(self, name: str, function: PairFunction, form: Form = Form.BROADCAST, trusted: bool = False) -> None:
        self.name = name
        self.function = function
        self.form = form
        self.trusted = trusted
        # For a vectorized function: how to get the value that a pair has alone. It is None if there is no way.
        self.form_alone: Form | None = None
        self.largest = 0.0  # the largest magnitude among the values of the trial

    @property
    def is_vectorized(self) -> bool:
        return self.form not in PAIR_FORMS

    def __call__(self, j: Array, i: Array) -> Array:
        return self._evaluate(self.form, j, i)

    def choose_form(self, j: Array, i: Array) -> Array:
        """Set `form` from a trial on these pairs, and return some of the function's values.

        The function must work on the first pair. The others are only a sample, which the algorithm may never ask for,
        so an error on one of them is not the user's fault.
        """
        if self.trusted:
            return self(j[:1], i[:1])
        size = TRIAL_SHAPE[0] * TRIAL_SHAPE[1]
        places = np.linspace(0, len(j) - 1, size).astype(INT)
        j, i = j[places], i[places]
        with np.errstate(all="ignore"):
            values = self._choose_among_arrays(j, i) if self.is_vectorized else None
            if values is None:
                values = self._choose_among_pairs(j, i)
        if values is None:
            return self._evaluate_with_advice(j, i)
        if values.dtype.kind == "f":
            self.largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
        return values

    def _choose_among_arrays(self, j: Array, i: Array) -> Array | None:
        together = self.attempt(Form.FLAT, j, i)
        if together is None and self.attempt(Form.PYTHON_NUMBERS, j, i) is None:
            # It fails on single numbers too, so one of the sampled pairs may be the cause. The first pair must work.
            j, i = j[:1].repeat(len(j)), i[:1].repeat(len(i))
            together = self.attempt(Form.FLAT, j, i)
        if together is None or not self._each_pair_stands_alone(j, i, together):
            return None
        self.form = Form.BROADCAST if self._broadcasts(j, i, together) else Form.FLAT
        return together

    def _choose_among_pairs(self, j: Array, i: Array) -> Array | None:
        """Prefer a form that works on all these pairs to one that works only on the first."""
        for count in (len(j), 1):
            for form in PAIR_FORMS:
                if (values := self.attempt(form, j[:count], i[:count])) is not None:
                    self.form = form
                    self._warn_of_slowness()
                    return values
        return None

    def _each_pair_stands_alone(self, j: Array, i: Array, together: Array) -> bool:
        """Whether the values of a call on many pairs are those that the pairs have alone.

        They are not if the function reduces over its arguments, as `np.sum` without an axis does, or if it catches the
        error that arrays cause in it. A function that works only on many pairs at once was written for them.
        """
        places = np.array([0, len(j) // 3, 2 * len(j) // 3, len(j) - 1])
        # One value for all the pairs may be what the function returns when it has caught an error. So such a value
        # tells nothing, unless arrays give it to these pairs too, and other values to other pairs.
        expected, varies = together[places], (together != together[0]).any()

        def tells(values: Array) -> bool:
            return bool((values != values[0]).any() or (varies and _agree(values, expected)))

        self.form_alone, alone = self._first_telling(FORMS_ALONE, j[places], i[places], tells)
        if not SCALARS_PROMOTE_AS_ARRAYS:
            # Before NumPy 2, an integer can wrap around in an array but not in a scalar. That has its own error, so
            # the values are compared with those on arrays of one item, which wrap around in the same way.
            _, alone = self._first_telling((Form.ONE_ITEM_ARRAYS, *FORMS_ALONE), j[places], i[places], tells)
        return alone is None or _agree(alone, expected)

    def _first_telling(
        self, forms: tuple[Form, ...], j: Array, i: Array, tells: Callable[[Array], bool]
    ) -> tuple[Form | None, Array | None]:
        """The first form whose values tell something, or else the first that works, and its values."""
        first_working: tuple[Form | None, Array | None] = None, None
        for form in forms:
            if (values := self.attempt(form, j, i)) is not None:
                if tells(values):
                    return form, values
                if first_working[0] is None:
                    first_working = form, values
        return first_working

    def _broadcasts(self, j: Array, i: Array, together: Array) -> bool:
        """Whether the function gives the same values on arguments of two dimensions, and of different shapes."""
        on_a_grid = self.attempt(Form.BROADCAST, j.reshape(TRIAL_SHAPE), i.reshape(TRIAL_SHAPE))
        if on_a_grid is None or not _agree(on_a_grid.ravel(), together):
            return False
        # Pairing a `j` with another pair's `i` might leave the range that is allowed, so the last pair is repeated.
        rows, columns = TRIAL_SHAPE
        for j_shape, i_shape in (((1,), (columns,)), ((columns,), (1,)), ((columns,), (rows, 1))):
            values = self.attempt(Form.BROADCAST, np.full(j_shape, j[-1]), np.full(i_shape, i[-1]))
            if values is None or not _agree(values, together[-1:]):
                return False
        return True

    def attempt(self, form: Form, j: Array, i: Array) -> Array | None:
        """The values of these pairs under this form of calling, or None if the function raises an error."""
        try:
            return self._evaluate(form, j, i)
        except MemoryError:
            raise
        except Exception:
            return None

    def _evaluate_with_advice(self, j: Array, i: Array) -> Array:
        """No form works, so let the function raise its own error."""
        try:
            return self._evaluate(Form.FLAT, j[:1].repeat(2), i[:1].repeat(2))
        except (TypeError, ValueError) as error:
            error.add_note(
                f"pardp calls {self.name} with two arguments, such as the starts and the stops of segments."
                " It tried both arrays and single numbers."
            )
            raise

    def _warn_of_slowness(self) -> None:
        warn(
            f"{self.name} works only on one pair at a time, so it is called for each pair, which is about 100 times as"
            " slow as on arrays. To vectorize it, use prefix sums in place of slices, np.where in place of if, NumPy's"
            " functions in place of math's and .to_numpy() for a pandas column, and give sum or max an axis"
        )

    def _evaluate(self, form: Form, j: Array, i: Array) -> Array:
        shape = j.shape if j.shape == i.shape else np.broadcast(j, i).shape
        if form is Form.BROADCAST:
            return self._call_on_arrays(self._argument(j), self._argument(i), shape)
        if j.shape != i.shape:
            j, i = np.broadcast_arrays(j, i)
        j, i = self._argument(j).reshape(-1), self._argument(i).reshape(-1)
        if form is Form.FLAT:
            return self._call_on_arrays(j, i, j.shape).reshape(shape)
        arguments: Any = j, i
        if form is Form.PYTHON_NUMBERS:
            arguments = j.tolist(), i.tolist()
        elif form is Form.ONE_ITEM_ARRAYS:
            arguments = j[:, None], i[:, None]
        values = list(map(self.function, *arguments))
        if not all(issubclass(kind, int | float | np.number) for kind in set(map(type, values))):
            values = [self._as_array(value).reshape(())[()] for value in values]
        return np.array(values).reshape(shape)

    def _argument(self, array: Array) -> Array:
        """A copy in 64 bits. Decisions are stored as int32, in which the user's arithmetic would soon wrap around."""
        return array.astype(FLOAT if array.dtype.kind == "f" else INT, copy=not self.trusted)

    def _call_on_arrays(self, j: Array, i: Array, shape: tuple[int, ...]) -> Array:
        values = self._as_array(self.function(j, i))
        if values.shape == shape:
            return values
        # A value for each `j` or for each `i` is fine. One value for all the pairs is right only for a constant.
        is_reduced = values.size == 1 and j.size > 1 and i.size > 1 and not self._is_constant()
        if not is_reduced:
            try:
                return np.broadcast_to(values, shape)
            except ValueError:
                pass
        raise ValueError(
            f"{self.name} returned shape {values.shape} for arguments of shape {shape}: it must return one value for"
            " each pair, so give sum or max an axis, and index NumPy arrays, as from .to_numpy(), not labels"
        )

    def _is_constant(self) -> bool:
        """Whether the function ignores its arguments. If it does, it also works on objects that allow nothing."""
        try:
            self.function(object(), object())
        except Exception:
            return False
        return True

    def _as_array(self, values: Any) -> Array:
        if type(values) is not np.ndarray and np.any(getattr(values, "_mask", False)):
            raise masked_error(self.name)
        return np.asarray(values)

    def for_one_pair(self, in_integers: bool) -> Callable[[Any, Any], Any]:
        """The function for a sequential loop, which passes it two Python numbers.

        A vectorized function gets those as NumPy's scalars, so that it computes just what it does on arrays. It gets
        arrays of one item, which are slower, if it refuses scalars or if NumPy would promote them differently.
        """
        function = self.function
        if self.form is Form.PYTHON_NUMBERS:
            return function
        needs_scalars = self.form is Form.NUMPY_SCALARS
        may_take_scalars = self.is_vectorized and self.form_alone is not Form.ONE_ITEM_ARRAYS
        takes_scalars = needs_scalars or (may_take_scalars and SCALARS_PROMOTE_AS_ARRAYS)

        def call(j: Any, i: Any, watch_overflow: bool = in_integers) -> Any:
            nonlocal takes_scalars
            # The first argument of a transform is a total, which can grow without limit. NumPy's scalars can report
            # an overflow, but asking them to is slow, so that is done only for a large argument.
            if watch_overflow and not -SAFE_FACTOR < j < SAFE_FACTOR:
                try:
                    with np.errstate(over="raise"):
                        return call(j, i, False)
                except (OverflowError, FloatingPointError):
                    raise total_overflow() from None
            if takes_scalars:
                try:
                    return function(ONE * j, ONE * i)
                except (TypeError, ValueError, AttributeError, IndexError):
                    if needs_scalars:
                        raise
                    takes_scalars = False
            return self._as_array(function(np.array([ONE * j]), np.array([ONE * i]))).item()

        return call


def masked_error(name: str) -> ValueError:
    return ValueError(f"{name} returned a masked value, which has no number: fill or remove the masked data first")


def _agree(one: Array, other: Array) -> bool:
    """Whether two evaluations gave the same values, apart from rounding."""
    if one.dtype.kind != "f" and other.dtype.kind != "f":
        return bool((one == other).all())
    one, other = one.astype(FLOAT), other.astype(FLOAT)
    largest = np.abs(one[np.isfinite(one)]).max(initial=0)
    is_same = (one == other) | (np.abs(one - other) <= ROUNDING * largest) | (np.isnan(one) & np.isnan(other))
    return bool(is_same.all())
