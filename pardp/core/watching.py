"""Running a user's function so that its integers never wrap around, in order to see whether they do.

NumPy reports no overflow of an array of integers. But a subclass of its arrays can intercept each operation.
`_Watched` repeats every operation that gives integers in floats. If the two results differ by about a whole turn of
the integer type, the operation has wrapped around. `_Watched` then notes the type, and goes on with the true result.

The function's arguments are easily replaced by watched arrays. The data that it captures are harder to reach, since
they may lie in a closure, a global, an attribute or a data frame. `_Proxy` stands in for any such object, and watches
whatever is read through it. Calling the proxy of a Python function runs a copy of that function whose globals, closure
and defaults are watched in turn. No data are copied, and only the function itself changes the user's objects.

A proxy cannot follow everything, such as the inside of compiled code. So `Findings` also notes the narrow integers that
were met without having been followed, and `wrap_around.py` refuses them if they may have wrapped around.
"""

import copy
import functools
import math
import numbers
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import CellType, FunctionType, MethodType
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from pardp._types import Array

# Objects of these types hold no array, and must keep their identity or their exact type.
LEFT_ALONE = (numbers.Number, str, bytes, slice, range, np.bool_, np.datetime64, np.dtype, np.ufunc, type(None))
# The functions and classes of these packages hold no data of the user's.
LIBRARIES = ("builtins", "numpy", "scipy", "pandas", "polars", "pyarrow", "xarray")


@dataclass
class Findings:
    wrapped_type: np.dtype[Any] | None = None  # the first integer type that wrapped around
    rounding: float = 0  # a bound on the error that going on in floats has added
    has_narrow_arithmetic: bool = False  # whether an operation gave integers of any other type than int64
    doubtful_type: np.dtype[Any] | None = None  # a narrow type that was not followed, and may have wrapped around
    narrow_data: dict[int, Array] = field(default_factory=dict)  # the narrow arrays that the function can reach, by id
    watched_count: int = 0  # of the objects that have been watched, which measures the effort
    most_watched: float = math.inf

    def doubt_if_large(self, values: Any) -> None:
        """Take note of a result that was not followed. Integers that have wrapped around are spread over their type."""
        if _is_narrow(values) and 4 * _magnitude(values) > np.iinfo(values.dtype).max:
            self.doubtful_type = values.dtype


class TooSlowToWatch(BaseException):
    """More than `most_watched` objects have been watched. A user's `except Exception` must not catch this."""


_findings: ContextVar[Findings] = ContextVar("findings")


def call_watched(function: Callable[..., Any], j: Any, i: Any, findings: Findings) -> Any:
    """`function(j, i)` as it would be if integers did not wrap around. What happened is added to `findings`."""
    token = _findings.set(findings)
    try:
        result = _call_through_proxy(function, j, i, findings)
    finally:
        _findings.reset(token)
    if not isinstance(result, _Watched | int):  # NumPy 1 on Windows would take a Python integer for an int32
        findings.doubt_if_large(np.asarray(_plain(result)))
    return _plain(result)


def _call_through_proxy(function: Callable[..., Any], j: Any, i: Any, findings: Findings) -> Any:
    try:
        return _Proxy(function)(_watch(copy.copy(j)), _watch(copy.copy(i)))
    except Exception:
        if findings.wrapped_type is not None:
            raise
    # The function failed on the proxies, so its arithmetic on its own data cannot be watched. Narrow data is therefore
    # doubtful if the product of two of its items could overflow. The function's arguments can still be watched.
    for data in findings.narrow_data.values():
        if _magnitude(data) ** 2 > np.iinfo(data.dtype).max:
            findings.doubtful_type = data.dtype
    findings.narrow_data.clear()
    return function(_watch(j), _watch(i))


def _is_narrow(item: Any) -> bool:
    return isinstance(item, np.ndarray | np.integer) and item.dtype.kind in "iu" and item.itemsize < 8


def _magnitude(values: Any) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def _watch(item: Any) -> Any:
    findings = _findings.get(None) or Findings()
    findings.watched_count += 1
    if findings.watched_count > findings.most_watched:
        raise TooSlowToWatch
    if type(item) in (np.ndarray, np.memmap) or isinstance(item, np.integer):
        if _is_narrow(item) and item.ndim:
            findings.narrow_data[id(item)] = item
        return np.asarray(item).view(_Watched)
    if type(item) is tuple:
        return tuple(map(_watch, item))
    if type(item) in (_Proxy, _Watched) or isinstance(item, LEFT_ALONE) or item is Ellipsis:
        return item
    if isinstance(item, type) and (not _is_users(item) or issubclass(item, BaseException)):
        return item
    return _Proxy(item)


def _plain(item: Any) -> Any:
    """Undo `_watch`, for code that is not the user's."""
    if type(item) is _Proxy:
        return item._target
    if type(item) is _Watched:
        return item.view(np.ndarray) if item.ndim else item.view(np.ndarray)[()]
    if type(item) in (tuple, list):
        return type(item)(map(_plain, item))
    return item


def _in_floats(item: Any) -> Any:
    if isinstance(item, np.ndarray | np.integer) and item.dtype.kind in "iu":
        return item.astype(float)
    return type(item)(map(_in_floats, item)) if type(item) in (tuple, list) else item


def _compute(operation: Callable[..., Any], arguments: Any, options: dict[str, Any], counterpart: Any = None) -> Any:
    """One NumPy operation, with its true result. `counterpart` does the same in floats, if `operation` cannot."""
    findings = _findings.get(None) or Findings()
    for argument in arguments:
        if type(argument) is not _Watched:
            findings.doubt_if_large(argument)
    arguments, options = _plain(arguments), {name: _plain(value) for name, value in options.items()}
    # The floats go first, because the operation may overwrite its arguments.
    true_result = _try_in_floats(counterpart or operation, arguments, options)
    result = operation(*arguments, **options)
    is_integer = isinstance(result, np.ndarray | np.integer) and result.dtype.kind in "iu"
    if not is_integer or true_result is None or true_result.shape != result.shape:
        return _watch(result)
    findings.has_narrow_arithmetic |= result.dtype != np.int64
    half_a_turn = 2.0 ** (8 * result.itemsize - 1)
    has_wrapped = np.abs(true_result - result) >= half_a_turn
    if not has_wrapped.any():
        return _watch(result)
    findings.wrapped_type = findings.wrapped_type or result.dtype
    if "out" in options:
        result[has_wrapped] ^= 1 << 8 * result.itemsize - 2  # that array has no room for the truth, so it is spoiled
    largest = float(np.abs(true_result[np.isfinite(true_result)]).max(initial=0))
    if result.itemsize < 8 and largest < 2**53 and np.isfinite(true_result).all():
        return _watch(true_result.astype(np.int64))
    findings.rounding = max(findings.rounding, min(largest, 2.0**64) * 2.0**-48)
    return _watch(true_result)


def _try_in_floats(operation: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Array | None:
    """The operation's result for its integer arrays as floats, or None if it has none that is an array of floats."""
    is_writing = getattr(operation, "__name__", "") in ("at", "copyto", "put", "putmask", "place", "shuffle")
    if is_writing or operation in (np.take, np.asarray, np.floor_divide):  # these cannot wrap, and some are slow
        return None
    float_options = {name: value for name, value in options.items() if name not in ("out", "dtype")}
    try:
        result = operation(*_in_floats(arguments), **float_options)
    except Exception:
        return None
    return np.asarray(result) if isinstance(result, np.ndarray | np.generic) and result.dtype.kind == "f" else None


def _apply_ufunc(_owner: Any, ufunc: np.ufunc, method: str, /, *given: Any, **options: Any) -> Any:
    """A ufunc on watched arrays. The proxy of a column of any library takes part as an array."""
    inputs = tuple(_watch(np.asarray(each._target)) if type(each) is _Proxy else each for each in given)
    if ufunc is np.left_shift:
        return _compute(ufunc, inputs, options, lambda value, bits: value * 2.0**bits)
    if ufunc is np.right_shift and np.asarray(inputs[0]).dtype.kind == "f":  # an int64 has gone on as a float
        return np.floor(inputs[0] / 2.0 ** inputs[1])
    return _compute(ufunc if method == "__call__" else getattr(ufunc, method), inputs, options)


class _Watched(np.ndarray[Any, Any]):
    """An array that computes as any other does, except that its integers never wrap around."""

    __array_ufunc__: Any = _apply_ufunc

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(_plain(self))  # an integer scalar is watched as an array, and may be put into a set

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _compute(function, arguments, options)

    def __getitem__(self, index: Any) -> Any:
        return _watch(self.view(np.ndarray)[_plain(index)])

    def dot(self, other: Any, out: Any = None) -> Any:
        return np.dot(self, other, out)

    def astype(self, dtype: Any, *arguments: Any, **options: Any) -> Any:
        def convert(array: Array) -> Array:
            return array.astype(dtype, *arguments, **options)

        return _compute(convert, (self,), {}, counterpart=lambda array: np.asarray(array, float))


class _Proxy(NDArrayOperatorsMixin):
    """Stands in for any object, and watches whatever is read from it or returned by it."""

    __array_ufunc__ = _apply_ufunc

    def __init__(self, target: Any) -> None:
        vars(self)["_target"] = target

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._target, name, _plain(value))

    def __setitem__(self, key: Any, value: Any) -> None:
        self._target[_plain(key)] = _plain(value)

    def __contains__(self, item: Any) -> bool:
        return _plain(item) in self._target

    def __getattr__(self, name: str) -> Any:
        declared = getattr(type(self._target), name, None)
        if isinstance(declared, property) and _is_users_function(declared.fget):
            return _Proxy(declared.fget)(self)
        return _watch(getattr(self._target, name))

    def __getitem__(self, key: Any) -> Any:
        return _watch(self._target[_plain(key)])

    def __iter__(self) -> Iterator[Any]:
        return map(_watch, self._target)

    def __len__(self) -> int:
        return len(self._target)

    def __bool__(self) -> bool:
        return bool(self._target)

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        target = self._target
        if _is_users_function(target):
            return _watched_copy(target)(*arguments, **options)
        if isinstance(target, MethodType) and _is_users_function(target.__func__):
            return _Proxy(target.__func__)(_watch(target.__self__), *arguments, **options)
        if isinstance(target, functools.partial):
            bound_options = {name: _watch(value) for name, value in target.keywords.items()}
            return _Proxy(target.func)(*_watch(target.args), *arguments, **bound_options | options)
        if _is_users_function(type(target).__call__):
            return _Proxy(type(target).__call__)(self, *arguments, **options)
        if isinstance(target, np.vectorize):
            each = np.vectorize(lambda *one: _plain(_Proxy(target.pyfunc)(*one)), otypes=[float])
            return _watch(each(*_plain(arguments)))
        if getattr(target, "__module__", None) == "numpy":
            return _compute(target, arguments, options)
        return _watch(target(*_plain(arguments), **{name: _plain(value) for name, value in options.items()}))


def _is_users(item: Any) -> bool:
    return str(item.__module__).partition(".")[0] not in LIBRARIES


def _is_users_function(item: Any) -> bool:
    """Whether this is a Python function whose inside should be watched."""
    return type(item) is FunctionType and _is_users(item)


class _WatchedGlobals(dict[str, Any]):
    def __getitem__(self, name: str) -> Any:
        return _watch(super().__getitem__(name))


def _watched_copy(function: Any) -> FunctionType:
    cells = tuple(CellType(_watch(cell.cell_contents)) for cell in function.__closure__ or ())
    twin = FunctionType(
        function.__code__, _WatchedGlobals(function.__globals__), None, _watch(function.__defaults__), cells
    )
    twin.__kwdefaults__ = {name: _watch(value) for name, value in (function.__kwdefaults__ or {}).items()}
    return twin
