"""The check that no integer wraps around inside a user's function.

With int32 positions, `(x[i] - x[j]) ** 2` silently wraps around, and pardp sees only a wrong cost. So the function is
evaluated on a sample of pairs a second time, as a *watched* copy (see `watching.py`) whose integers move to a wider
type wherever they would wrap around. If that changes a value, the answer would be wrong, and the solver raises an
error. An overflow that does not reach the value, as in a branch that `np.where` discards, is harmless.

The sample has the longest pairs and pairs from all over the problem, and afterwards the segments of the solution.
Those matter most: wrapping makes a huge cost look small, so a solver is drawn to just the pairs that wrap around.
"""

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.core.calling import UserFunction
from pardp.core.costs import Cost
from pardp.core.totals import FLOAT
from pardp.core.watching import Findings, call_watched
from pardp.phases.ranges import split

# Of more pairs than this, only this many are checked, unless the function computes in fewer than 64 bits.
MOST_PAIRS = 2048


def check_wrap_around(cost: Cost, j: Array, i: Array) -> None:
    """Raise `OverflowError` if an integer that wraps around inside `cost` changes the value of one of these pairs."""
    if len(j) == 0:
        return
    stride = (len(j) - 1) // MOST_PAIRS + 1
    findings = _check_pairs(cost, j[::stride], i[::stride])
    if stride > 1 and findings.has_narrow_arithmetic:
        for part in split(len(j)):
            _check_pairs(cost, j[part], i[part])


def _check_pairs(cost: Cost, j: Array, i: Array) -> Findings:
    j, i = cost.arguments(j, i)
    function, findings = cost.function, Findings()
    watched = UserFunction(cost.name, lambda j, i: call_watched(function.function, j, i, findings), function.form)
    with np.errstate(all="ignore"):
        try:
            true_values = watched(j, i).astype(FLOAT)
        except Exception:
            # The function does something that a watched array or a float cannot, such as mixing the bits of a hash.
            if findings.wrapped_type is not None:
                warn(
                    f"{findings.wrapped_type} wraps around inside {cost.name}. Unless that is meant, as in a hash, the"
                    " answer may be wrong: convert the data to floats"
                )
            return findings
        if findings.wrapped_type is None:
            return findings
        values = function(j, i)
        # The watched copy may compute in another precision, so the two can differ by rounding.
        rounding = np.sqrt(np.finfo(values.dtype).eps) * np.abs(values) if values.dtype.kind == "f" else 0
        is_right = np.abs(true_values - values) <= rounding + findings.rounding
    if not is_right.all():
        place = int(is_right.argmin())
        wider = "float" if findings.wrapped_type.itemsize == 8 else "np.int64"
        raise OverflowError(
            f"{cost.name}({j[place]}, {i[place]}) gives {values[place]} in place of {true_values[place]:.15g}, because"
            f" {findings.wrapped_type} wraps around inside it: convert the data first, as with x.astype({wider})"
        )
    return findings
