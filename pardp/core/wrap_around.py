"""The check that a cost does not wrap around inside, where no sum of pardp's could show it."""

from typing import Any

import numpy as np

from pardp._types import Array, Number
from pardp.core.costs import ONE, Cost

# Wrapped values are spread over all of int64, so some reach this size.
LOOKS_WRAPPED = 1 << 61
# The operations that can wrap around, each with its counterpart for floats.
GROWING: dict[Any, Any] = {each: each for each in (np.add, np.subtract, np.multiply, np.square, np.power)} | {
    np.left_shift: np.ldexp
}


class _NeverWraps(np.ndarray[Any, Any]):
    """An array that computes as any other, but goes on in floats where its integers would wrap around."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        inputs = tuple(map(_plain, inputs))
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        if ufunc in GROWING and method == "__call__" and np.result_type(*inputs).kind == "i":
            with np.errstate(over="ignore"):
                rough = np.asarray(GROWING[ufunc](*inputs, dtype=float))
            if (np.abs(rough) > 2.0**63).any():
                return rough.view(_NeverWraps)
        return np.asarray(getattr(ufunc, method)(*inputs, **options)).view(_NeverWraps)


def _plain(operand: Any) -> Any:
    return np.asarray(operand) if isinstance(operand, _NeverWraps) else operand


def check_wrap_around(cost: Cost, j: Array, i: Array) -> None:
    """What is computed from the arguments is tried on arrays that never wrap, and captured data on scalars."""
    for one, other, value in zip(j, i, cost(j, i).tolist(), strict=True):
        pair = cost.label(one), cost.label(other)
        scalars = [ONE * each for each in pair]
        _compare(cost, pair, value, _attempt(cost, [np.array([each]).view(_NeverWraps) for each in scalars]))
        # NumPy's scalars report most overflows. One that Python's numbers avoid has been judged above.
        single = _attempt(cost, scalars)
        if not isinstance(single, Exception) or isinstance(_attempt(cost, [*pair]), type(single)):
            _compare(cost, pair, value, single)


def _attempt(cost: Cost, arguments: list[Any]) -> Number | Exception | None:
    """The value, or the report of an overflow in integers. None if the function fails otherwise on such arguments."""
    try:
        with np.errstate(all="ignore", over="raise"):
            return float(np.asarray(cost.function(*arguments)).item())
    except OverflowError as error:
        return error
    except FloatingPointError as error:
        return error if "scalar" in str(error) and cost.dtype.kind == "i" else None
    except Exception:
        return None


def _compare(cost: Cost, pair: tuple[Any, Any], value: Number, found: Number | Exception | None) -> None:
    if isinstance(found, Exception):
        raise cost.overflow(*pair, found)
    # Wrapping is an error of 2^64 times some factor, far beyond any rounding.
    if found is not None and not abs(found - value) <= 1e-3 * min(abs(found), abs(value)) + 1:
        raise cost.overflow(*pair, f"{value} in place of {found:g}")
