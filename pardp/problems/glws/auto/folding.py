"""Folding a transform into the cost, so that speculation can be used.

Speculation relies on a constant that is added to some values carrying over unchanged to the later ones. A transform,
which turns a state's value `D` into the *transformed value* `E` that later states build on, could break that.
(`table.offers` holds `E[j]` alone. The whole offer of decision `j` to state `i` is `E[j] + cost(j, i)`.)

Most transforms only add a term that depends on the state: `transform(D, j) = D + term[j]`. The same problem can then be
written without a transform, with the cost `cost(j, i) + term[j]`. The terms are read off by calling the transform at
`D = 0`, and the folded problem is solved.

That a transform is additive cannot be known beforehand. So afterwards, the true transform is applied to every value
found. By induction, the table is the true one up to the first state at which the two disagree, and the caller solves
the rest without folding. A failure therefore costs one extra solution at most, by a route that has its own budget.

Folding is tried for a table of many states, except under `shape="any"`, if the transform is additive on a small sample.
"""

import copy
from collections.abc import Callable

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.core.totals import add
from pardp.phases.ranges import blocks
from pardp.phases.reduce import BLOCK
from pardp.problems.glws.surcharge import Surcharged
from pardp.problems.glws.table import ROUNDING, Table

# With fewer states than this left to solve, reading off the terms takes longer than it can save.
FEWEST_STATES = 1000
# The sample tries the transform on these values, and on the latest final one.
SAMPLED_VALUES = (-1000, 1, 1000, 10**9)


def solve(run: Run, table: Table, now: int, route: Callable[[Run, Table, int], None]) -> int:
    """Finalize as many states after `now` as folding proves, and return the last final state."""
    if table.n - now < FEWEST_STATES:
        return now
    try:
        with np.errstate(all="ignore"):
            terms = _read_terms(run, table, now) if _is_additive_on_sample(table, now) else None
    except Exception:  # a transform need not accept values that never occur
        return now
    if terms is None:
        return now

    folded = copy.copy(table)  # it shares the arrays of values and decisions
    folded.cost = Surcharged(table.cost, terms)
    folded.transform = None
    folded.offers = table.values
    try:
        route(run, folded, now)
    except OverflowError:  # the true transform may keep the totals small
        return now
    return _last_proved_state(table, terms, now)


def _is_additive_on_sample(table: Table, now: int) -> bool:
    """Try each sampled value at a logarithmic number of evenly spread states."""
    some_values = np.array([*SAMPLED_VALUES, table.values[now]], table.values.dtype)
    some_states = np.linspace(now, table.n, table.n.bit_length()).astype(np.int64)
    states, values = some_states.repeat(len(some_values)), np.tile(some_values, len(some_states))
    terms = table.transformed(states, np.zeros_like(values))
    return bool(_is_sum(table.transformed(states, values), values, terms).all())


def _read_terms(run: Run, table: Table, now: int) -> Array | None:
    """Each state's term, or None if the transformed value of some final state is not its value plus its term."""
    terms = run.empty(table.n + 1, table.values.dtype)
    for start, stop in blocks(0, table.n + 1, BLOCK):
        terms[start:stop] = table.transformed(slice(start, stop), np.zeros(stop - start, terms.dtype))
    final = slice(now + 1)
    return terms if _is_sum(table.offers[final], table.values[final], terms[final]).all() else None


def _last_proved_state(table: Table, terms: Array, now: int) -> int:
    """Store the true transformed values after `now`, and return the first state at which folding got one wrong.

    That state's own value is still right, since it depends only on earlier transformed values. If folding got none
    wrong, the last state is returned.
    """
    for start, stop in blocks(now + 1, table.n + 1, BLOCK):
        states = slice(start, stop)
        try:
            with np.errstate(all="ignore"):
                table.offers[states] = table.transformed(states, table.values[states])
        except Exception:  # these may not be the true values, so this is not yet the user's error
            return start - 1
        agrees = _is_sum(table.offers[states], table.values[states], terms[states])
        if not agrees.all():
            return start + int(agrees.argmin())
    return table.n


def _is_sum(transformed: Array, values: Array, terms: Array) -> Array:
    """Whether each transformed value is its value plus its term: exactly, or for floats within rounding."""
    if transformed.dtype.kind == "i":
        return np.asarray(transformed == add(values, terms))
    error = np.abs(values + terms - transformed)
    return np.asarray(error <= ROUNDING * (np.abs(values) + np.abs(terms)))
