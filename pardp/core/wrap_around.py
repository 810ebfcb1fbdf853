"""The check that no integer wraps around inside a user's function.

With int32 positions, `(x[i] - x[j]) ** 2` silently wraps around, and pardp sees only a wrong cost. So the function is
evaluated on a sample of pairs a second time, as a *watched* copy (see `watching.py`) whose integers move to a wider
type wherever they would wrap around. If that changes a value, the answer would be wrong, and the solver raises an
error. An overflow that does not reach the value, as in a branch that `np.where` discards, is harmless.

Where the watched copy cannot tell, the check refuses too. That is so if an integer wraps around and the copy cannot go
on, and if narrow integers that it could not follow are large enough to have wrapped around.

The sample has the longest pairs and pairs from all over the problem, and afterwards the segments of the solution.
Those matter most: wrapping makes a huge cost look small, so a solver is drawn to just the pairs that wrap around.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core.calling import UserFunction
from pardp.core.costs import Cost
from pardp.core.misreading import spread_over
from pardp.core.totals import FLOAT
from pardp.core.watching import Findings, TooSlowToWatch, call_watched
from pardp.phases.ranges import split

# Of more pairs than this, only this many are checked, unless the function computes in fewer than 64 bits.
MOST_PAIRS = 2048
# Watching one object takes about as long as calling a function on one pair, which a solver does several times for each
# state. So a check may watch this many objects for each state, and this many besides.
WATCHED_PER_STATE = 4
WATCHED_BESIDES = 2000


def check_wrap_around(cost: Cost, j: Array, i: Array, states: int) -> None:
    """Raise `OverflowError` if an integer that wraps around inside `cost` changes the value of one of these pairs.

    `states` is the size of the problem, which bounds the effort.
    """
    if len(j) == 0:
        return
    most_watched = WATCHED_PER_STATE * states + WATCHED_BESIDES
    some = spread_over(len(j), MOST_PAIRS)
    if cost.is_vectorized:
        with suppress(TooSlowToWatch):  # it loops over the pairs in Python, as `np.vectorize` does
            findings = _check_pairs(cost, j[some], i[some], Findings(most_watched=most_watched))
            if len(some) < len(j) and findings.has_narrow_arithmetic:
                for part in split(len(j)):
                    _check_pairs(cost, j[part], i[part], Findings(most_watched=most_watched))
            return
    for pair in some[np.argsort(np.subtract(j[some], i[some], dtype=FLOAT), kind="stable")]:  # the longest go first
        most_watched -= _check_pairs(cost, j[pair : pair + 1], i[pair : pair + 1], Findings()).watched_count
        if most_watched < 0:
            return


def _check_pairs(cost: Cost, j: Array, i: Array, findings: Findings) -> Findings:
    j, i = cost.arguments(j, i)
    function = cost.function
    watched = UserFunction(cost.name, lambda j, i: call_watched(function.function, j, i, findings), function.form)
    with np.errstate(all="ignore"):
        true_values = watched.attempt(function.form, j, i)
        if true_values is None:
            # The function does something that a watched array or a float cannot, such as mixing the bits of a hash.
            findings.doubtful_type = findings.doubtful_type or findings.wrapped_type
            findings.doubt_if_large(function.attempt(function.form, j, i))
        elif findings.wrapped_type is not None:
            _require_true_values(function, j, i, true_values.astype(FLOAT), findings)
    if findings.doubtful_type is not None:
        raise OverflowError(
            f"{findings.doubtful_type} may wrap around inside {cost.name}, which computes in a way that pardp cannot"
            f" follow: {_advice(cost.name, findings.doubtful_type)}"
        )
    return findings


def _require_true_values(function: UserFunction, j: Array, i: Array, true_values: Array, findings: Findings) -> None:
    assert findings.wrapped_type is not None
    values = function(j, i)
    # The watched copy may compute in another precision, so the two can differ by rounding.
    rounding = np.sqrt(np.finfo(values.dtype).eps) * np.abs(values) if values.dtype.kind == "f" else 0
    is_right = np.abs(true_values - values) <= rounding + findings.rounding
    if not is_right.all():
        place = int(is_right.argmin())
        raise OverflowError(
            f"{function.name}({j[place]}, {i[place]}) gives {values[place]} in place of {true_values[place]:.15g},"
            f" because {findings.wrapped_type} wraps around inside it: {_advice(function.name, findings.wrapped_type)}"
        )


def _advice(name: str, dtype: np.dtype[Any]) -> str:
    if dtype.itemsize == 8:
        way_on = "compute that part beforehand, as an array" if name == "relax" else "pass check=False"
        return f"convert the data first, as with x.astype(float). If wrapping is meant, as in a hash, {way_on}"
    return (
        "convert the data first, as with x.astype(np.int64). If wrapping is meant, as for a clock that rolls over,"
        f" also write it out, as in (x[i] - x[j]) % 2**{8 * dtype.itemsize}"
    )
