"""The check that a cost does not wrap around inside, where no sum of pardp's could show it."""

from numbers import Integral
from typing import Any

import numpy as np

from pardp._types import INT_MAX, INT_MIN, Array, Number, PairFunction
from pardp.core.costs import Cost
from pardp.core.promotion import Passing

# Wrapped values are spread over all of int64, so some reach this size.
LOOKS_WRAPPED = 1 << 61


def check_wrap_around(cost: Cost, j: Array, i: Array) -> None:
    """Compare the cost on arrays with the cost on Python numbers, which cannot wrap, and on scalars, which say so."""
    values = cost(j, i)
    ways = [Passing.PYTHON] if cost.passing() is Passing.PYTHON else [Passing.PYTHON, Passing.SCALARS]
    for passing in ways:
        function = cost.on_numbers(passing)
        for one, other, value in zip(j, i, values.tolist(), strict=True):
            _check_pair(cost, function, (cost.label(one), cost.label(other)), value, faithful=passing is ways[-1])


def _check_pair(cost: Cost, function: PairFunction, pair: tuple[Any, Any], value: Number, faithful: bool) -> None:
    """Unless `faithful`, the arguments may take the type of narrow data, and wrap where arrays do not."""
    try:
        with np.errstate(over="raise"):
            result = function(*pair)
            exact = np.asarray(result).item()
    except (FloatingPointError, OverflowError) as error:
        in_integers = isinstance(error, OverflowError) or ("scalar" in str(error) and cost.dtype.kind == "i")
        if faithful and in_integers:
            raise cost.overflow(*pair, error) from None
        return
    except Exception:
        return  # it takes arrays alone
    if not (faithful or type(result) in (int, float) or abs(exact) >= LOOKS_WRAPPED):
        return
    if isinstance(exact, Integral) and not INT_MIN <= int(exact) <= INT_MAX:
        raise cost.overflow(*pair, exact)
    # Wrapping is an error of 2^64 times some factor, far beyond any rounding.
    if abs(exact - value) > 1e-3 * max(abs(exact), abs(value)) + 1:
        raise cost.overflow(*pair, f"{value} from arrays, but {exact} from single numbers")
