"""The sampled check that a cost has the shape stated for it, and does not wrap around."""

from collections.abc import Callable
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np

from pardp._errors import NotMongeError
from pardp._types import INT_MAX, INT_MIN, Array, Number, PairFunction
from pardp.core.costs import Cost
from pardp.core.promotion import Passing

QUADRUPLES_PER_SCALE = 96
SURVEYED_PAIRS = 512
# Up to this size the check takes every adjacent quadruple, and those imply all the others.
EXHAUSTIVE_UP_TO = 40
# Rounding allowed, as a share of the largest cost seen. Costs are often differences of much larger sums.
TOLERANCE = 1e-9
# Wrapped values are spread over all of int64, so some reach this size.
LOOKS_WRAPPED = 1 << 61

Bound = Callable[[Array], Array]


def check_cost(cost: Cost, shape: str, n: int, first: Bound | None = None, last: Bound | None = None) -> None:
    """Check a cost on the states `0..n`, where state `i` may follow `first(i)..last(i)`."""
    if n < 1:
        return
    survey(cost, n, first, last)
    first, last = first or np.zeros_like, last or _previous
    ends = np.array(sorted({n, (n + 1) // 2, int((np.arange(1, n + 1, n // 64 + 1))[-1])}))
    check_wrap_around(cost, first(ends), ends)
    if n <= EXHAUSTIVE_UP_TO:
        a, c = np.triu_indices(n, 2)
        b, d = a + 1, c + 1
    else:
        scales, (at, reach, inner, outer) = sample_scales(n)
        d = (3 + at * (n - 2)).astype(np.int64)
        d[::8] = n  # the far end is where a cost is most often wrong
        a = np.maximum(d - 3 - (reach * scales).astype(np.int64), first(d))
        c = d - 1 - (inner * (d - a - 2)).astype(np.int64)
        b = a + 1 + (outer * (last(c) - a)).astype(np.int64)
    allowed = (first(d) <= a) & (a < b) & (b <= last(c)) & (c < d)
    check_quadruples(cost, shape, a[allowed], b[allowed], c[allowed], d[allowed])


def survey(cost: Cost, n: int, first: Bound | None = None, last: Bound | None = None) -> None:
    """Have the workers agree on pairs from all over the problem, long and short. This evaluates nothing."""
    if n > EXHAUSTIVE_UP_TO:  # a cost's own calls cover a smaller problem
        at, reach = _fractions(SURVEYED_PAIRS)[:2]
        i = n - (at * n).astype(np.int64)
        i[0] = n
        low, high = (first or np.zeros_like)(i), (last or _previous)(i)
        j = high + 1 - (np.maximum(high - low + 2, 1) ** reach).astype(np.int64)
        allowed = (low <= j) & (j <= high)
        cost.remember(j[allowed], i[allowed])


def _previous(rows: Array) -> Array:
    return rows - 1


def check_touching(cost: Cost, shape: str, n: int) -> None:
    """Check quadruples with `b == c`, for a cost that also gets empty segments."""
    if n >= 2:
        scales, (at, before, after, _) = sample_scales(n)
        b = (1 + at * (n - 1)).astype(np.int64)
        a, d = b - 1 - (before * scales).astype(np.int64), b + 1 + (after * scales).astype(np.int64)
        check_quadruples(cost, shape, np.maximum(a, 0), b, b, np.minimum(d, n))


def sample_scales(n: int) -> tuple[Array, Array]:
    """Each quadruple's scale, from 1 to beyond `n`, and four fixed fractions for it."""
    scales = (2.0 ** np.arange(n.bit_length() + 1)).repeat(QUADRUPLES_PER_SCALE)
    return scales, _fractions(len(scales))


@cache
def _fractions(count: int) -> Array:
    """Evenly spread and the same on every machine: the multiples of four irrational numbers."""
    fractions: Array = np.sqrt([[2.0], [3.0], [5.0], [7.0]]) * np.arange(1, count + 1) % 1
    return fractions


def check_quadruples(cost: Cost, shape: str, a: Array, b: Array, c: Array, d: Array) -> None:
    if len(a) == 0:
        return
    j, i = np.concatenate((a, b, a, b)), np.concatenate((c, d, d, c))
    values = cost(j, i)
    stride = len(j) // 64 + 1
    own = cost.raw(j[::stride], i[::stride])
    largest = np.abs(values.astype(float)).max()
    slack = 0.0
    if own.dtype.kind == "f":
        slack = largest * max(TOLERANCE, 16 * float(np.finfo(own.dtype).eps))
    elif values.dtype.kind == "f":
        slack = largest * 2.0**-50
    huge = values.dtype.kind == "i" and largest >= LOOKS_WRAPPED
    ac, bd, ad, bc = (values.astype(object) if huge else values).reshape(4, -1)
    excess = ((ac - ad) + (bd - bc)) * (1 if shape == "convex" else -1)
    if not (excess > slack).any():
        return
    other_holds = (excess >= -slack).all()
    if huge and not other_holds:
        place = int(np.abs(values.astype(float)).argmax())
        raise cost.overflow(cost.label(j[place]), cost.label(i[place]), "its values look wrapped around")
    worst = int(excess.argmax())
    names = tuple(cost.label(each[worst]) for each in (a, b, c, d))
    other = "concave" if shape == "convex" else "convex"
    raise NotMongeError(
        f"{cost.name} is not {shape}: for a, b, c, d = {names}, w(a,c) + w(b,d) = {ac[worst] + bd[worst]}"
        f" is {'more' if shape == 'convex' else 'less'} than w(a,d) + w(b,c) = {ad[worst] + bc[worst]}. "
        + (
            f'The sample fits shape="{other}".'
            if other_holds
            else "The sample fits neither shape, so these algorithms cannot solve this problem."
        )
    )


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
