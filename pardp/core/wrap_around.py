"""The check that a cost does not wrap around inside, where no sum of pardp's could show it."""

from typing import Any

import numpy as np

from pardp._types import Array, Number
from pardp.core.costs import Cost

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
            if np.count_nonzero(np.abs(rough) > 2.0**63):
                return rough.view(_NeverWraps)
        return np.asarray(getattr(ufunc, method)(*inputs, **options)).view(_NeverWraps)


def _plain(operand: Any) -> Any:
    return np.asarray(operand) if isinstance(operand, _NeverWraps) else operand


def check_wrap_around(cost: Cost, j: Array, i: Array) -> None:
    """What is computed from the arguments is tried on arrays that never wrap, and captured data on scalars."""
    values, arguments = cost(j, i).tolist(), cost.arguments(j, i)
    with np.errstate(all="ignore", over="raise"):
        # One call clears all the pairs. If it does not, each goes alone, since one that wraps makes floats of them all.
        cleared = _attempt(cost, [each.view(_NeverWraps).copy() for each in arguments]) == values
        for value, *scalars in zip(values, *arguments, strict=True):
            if not cleared:
                _compare(cost, scalars, value, _attempt(cost, [np.array([each]).view(_NeverWraps) for each in scalars]))
            # NumPy's scalars report most overflows. One that Python's numbers avoid has been judged above.
            single = _attempt(cost, scalars)
            if not isinstance(single, Exception) or isinstance(_attempt(cost, _as_python(scalars)), type(single)):
                _compare(cost, scalars, value, single)


def _as_python(scalars: list[Any]) -> list[Number]:
    return [each.item() for each in scalars]


def _attempt(cost: Cost, arguments: list[Any]) -> list[float] | Exception | None:
    """The values, or the report of an overflow in integers. None if the function fails otherwise on such arguments."""
    try:
        return [float(each) for each in np.asarray(cost.function(*arguments)).ravel().tolist()]
    except OverflowError as error:
        return error
    except FloatingPointError as error:
        return error if "scalar" in str(error) and cost.dtype.kind == "i" else None
    except Exception:
        return None


def _compare(cost: Cost, pair: list[Any], value: Number, found: list[float] | Exception | None) -> None:
    j, i = pair
    if isinstance(found, Exception):
        raise cost.overflow(j, i, found)
    if found is None or len(found) != 1:
        return
    # Wrapping is an error of 2^64 times some factor, far beyond any rounding.
    if not abs(found[0] - value) <= 1e-3 * min(abs(found[0]), abs(value)) + 1:
        raise cost.overflow(j, i, f"{value} in place of {found[0]:g}")
