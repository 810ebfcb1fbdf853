"""The check that a user's function was called in a way that gives each pair its own value.

A function for one pair can pass the trial of `calling.py` as a vectorized one. With `j in some_array`, for example, it
is wrong only in a call that holds one of those `j`. Such a function has been *misread*. No list of styles could catch
them all, so the outcome is checked: the solution's own pairs, evaluated one at a time, must reproduce the table, and so
must a few pairs of each large evaluation that the other checks make. If they do not, the solver starts again, and calls
the function for one pair at a time.
"""

import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core import recording
from pardp.core.calling import PAIR_FORMS, ROUNDING, SCALARS_PROMOTE_AS_ARRAYS, Form, UserFunction
from pardp.core.costs import Cost
from pardp.phases.ranges import split

Arguments = ParamSpec("Arguments")
T = TypeVar("T")

# Up to this many of a solution's pairs are evaluated again in one call.
PAIRS_TOGETHER = 2048
# About this many of them are also evaluated one at a time.
PAIRS_ALONE = 6
# Evaluating this many pairs one at a time takes a millisecond or two.
EACH_ALONE_UP_TO = 2000
# A float cost is often a difference of much larger sums, so it may also be off by this share of the largest cost.
CANCELLATION = 1e-12
# A float total, which the routes add up in different orders, may be off by this share.
TOTAL_ROUNDING = 1e-9


class Misread(Exception):
    """The function that was passed under the name `args[0]` is not vectorized after all."""


def solved_again_if_misread(solver: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Make a public solver start again after a `Misread`, with that function called for one pair at a time."""

    @functools.wraps(solver)
    def solve(*given: Any, **given_options: Any) -> T:
        arguments: Any = list(map(_reusable, given))
        options: Any = {name: _reusable(value) for name, value in given_options.items()}
        traced = recording.requested.get()
        while True:
            try:
                return solver(*arguments, **options)
            except Misread as misread:
                name = misread.args[0]
            call = inspect.signature(solver).bind(*arguments, **options)
            call.arguments[name] = UserFunction(name, call.arguments[name], PAIR_FORMS[0])
            arguments, options = call.args, call.kwargs
            if traced is not None:
                traced.start_again()

    return solve


def _reusable(argument: Any) -> Any:
    return list(argument) if isinstance(argument, Iterator) and not callable(argument) else argument


def confirmed_values(cost: Cost, j: Array, i: Array) -> Array:
    """`cost(j, i)`, after confirming that the first and the last pair have the same values alone."""
    values = cost(j, i)
    if cost.is_vectorized and values.size > 1:
        ends = [0, -1]
        _require_same_alone(cost, j.flat[ends], i.flat[ends], values.flat[ends])
    return values


def confirm_in_parts(cost: Cost, j: Array, i: Array) -> None:
    """Confirm a vectorized cost on all these pairs, in case one of them spoils the values of the others.

    If they are few, each is also evaluated alone. That finds a term which arrays lose altogether, as in a `try`.
    """
    if not cost.is_vectorized or cost.function.trusted:
        return
    if 0 < len(j) <= EACH_ALONE_UP_TO and cost.function.form_alone is not Form.ONE_ITEM_ARRAYS:
        _require_same_alone(cost, j, i, cost(j, i))
        return
    for part in split(len(j)):
        confirmed_values(cost, j[part], i[part])


def confirm_reading(cost: Cost, j: Array, i: Array, totals: Array, offers: Array | Number = 0) -> None:
    """Confirm that these pairs reproduce a solver's results, which should be `totals = offers + cost(j, i)`."""
    if cost.function.trusted or len(j) == 0:
        return
    some = spread_over(len(j), PAIRS_TOGETHER if cost.is_vectorized else PAIRS_ALONE)
    j, i, totals = j[some], i[some], totals[some]
    offers = offers[some] if isinstance(offers, np.ndarray) else offers
    values = cost(j, i)
    slack = TOTAL_ROUNDING * max(np.abs(totals).max(), np.abs(offers).max()) if values.dtype.kind == "f" else 0
    if not _are_close(cost, values, totals - offers, slack):
        raise _misread(cost)
    if cost.is_vectorized:
        some = spread_over(len(j), PAIRS_ALONE)
        _require_same_alone(cost, j[some], i[some], values[some])


def confirm_recurrence(
    cost: Cost, pairs: tuple[Array, Array], totals: Array, transform: Cost | None, decisions: tuple[Array, Array]
) -> None:
    """Confirm `totals = transform(*decisions) + cost(*pairs)`. `decisions` are the values and the names of states."""
    offers = decisions[0]
    if transform is not None:
        offers = transform(*decisions)
        confirm_reading(transform, *decisions, offers)
    try:
        confirm_reading(cost, *pairs, totals, offers)
    except ValueError:  # the cost is called for one pair at a time already, so the fault may be the transform's
        if transform is None or not transform.is_vectorized:
            raise
        raise Misread(transform.name) from None


def confirm_total(terms: list[tuple[Cost, Array, Array]], total: Number) -> None:
    """Confirm that the pairs of some costs add up to a solver's result."""
    terms = [(cost, j, i) for cost, j, i in terms if len(j)]
    if all(cost.function.trusted for cost, _, _ in terms):
        return
    found = slack = 0
    for cost, j, i in terms:
        values = cost(j, i)
        confirm_reading(cost, j, i, values)
        found += values.sum()
        slack += _tolerance(cost, values).sum()
    if abs(found - total) > slack:
        raise _misread(max((cost for cost, _, _ in terms), key=lambda cost: cost.is_vectorized))


def spread_over(count: int, most: int) -> Array:
    """Up to `most` indices from all over `range(count)`."""
    return arange(0, count, (count - 1) // most + 1)


def _require_same_alone(cost: Cost, j: Array, i: Array, values: Array) -> None:
    function = cost.function
    if function.form_alone is None:
        return
    # In NumPy 1, scalars go on in a wider type than arrays do, so their value says nothing once they have overflowed.
    with np.errstate(all="ignore", over="ignore" if SCALARS_PROMOTE_AS_ARRAYS else "raise"):
        alone = function.attempt(function.form_alone, *cost.arguments(j, i))
    if alone is not None and not _are_close(cost, values, alone):
        raise _misread(cost)


def _are_close(cost: Cost, values: Array, others: Array, slack: float = 0) -> bool:
    if (values == others).all():
        return True
    return values.dtype.kind == "f" and bool((np.abs(values - others) <= slack + _tolerance(cost, values)).all())


def _tolerance(cost: Cost, values: Array) -> Array:
    """How far each value may change with the way in which it is computed."""
    if values.dtype.kind != "f":
        return np.zeros_like(values)
    tolerance: Array = ROUNDING * np.abs(values) + max(CANCELLATION, cost.few_roundings) * cost.function.largest
    return tolerance


def _misread(cost: Cost) -> Exception:
    if cost.is_vectorized and not cost.function.trusted:
        return Misread(cost.name)
    return ValueError(
        f"{cost.name} gave other values when it was called again on the same pairs, so the answer was discarded:"
        " make it depend only on its arguments and on data that do not change"
    )
