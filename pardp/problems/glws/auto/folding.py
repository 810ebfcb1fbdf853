"""Most transforms only add a term of the state. Folded into the cost, that leaves a GLWS with `E = D`.

The term is read off at `D = 0`, and the folded problem is solved. The transform is then applied to every value
found: as far as it agrees, the table is the true one. The route is tried where a sample agrees beforehand.
"""

import copy
from collections.abc import Callable

import numpy as np

from pardp._types import Array
from pardp.core.costs import add
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks
from pardp.problems.glws.surcharge import Surcharged
from pardp.problems.glws.table import Table

# Fewer states than this are solved before the term is read off.
FEWEST_STATES = 1000
# States in one call of the transform, few enough for the cache.
BLOCK = 1 << 15
# Values at which the sample tries the transform, beside the latest one.
TRIED = (-1000, 1, 1000, 10**9)
# A float sum may be rounded in another order, by this share of its terms.
ROUNDING = 2.0**-50


def solve(run: Run, table: Table, now: int, route: Callable[[Run, Table, int], None]) -> int:
    """Finalize as many states after `now` as folding proves, and return the last."""
    if table.n - now < FEWEST_STATES or (terms := _terms(run, table, now)) is None:
        return now
    folded = copy.copy(table)
    folded.cost, folded.transform, folded.offers = Surcharged(table.cost, terms), None, table.values
    try:
        route(run, folded, now)
    except OverflowError:  # the true transform may keep the totals small
        return now
    for start, stop in blocks(now + 1, table.n + 1, BLOCK):
        try:
            with np.errstate(all="ignore"):
                offers = table.offered(slice(start, stop), table.values[start:stop])
        except Exception:  # these may not be the true values, so it is not yet the user's error
            return start - 1
        table.offers[start:stop] = offers
        if not (agree := _agree(offers, table.values[start:stop], terms[start:stop])).all():
            return start + int(agree.argmin())
    return table.n


def _terms(run: Run, table: Table, now: int) -> Array | None:
    """Each state's term, if the transform adds just that in the sample and at the final states."""
    dtype, sample = table.values.dtype, np.linspace(now, table.n, 16).astype(np.int64)
    states = sample.repeat(len(TRIED) + 1)
    values = np.tile(np.array([*TRIED, table.values[now]], dtype), len(sample))
    try:
        with np.errstate(all="ignore"):
            if not _agree(table.offered(states, values), values, table.offered(states, 0 * values)).all():
                return None
            terms = run.empty(table.n + 1, dtype)
            for start, stop in blocks(0, table.n + 1, BLOCK):
                terms[start:stop] = table.offered(slice(start, stop), np.zeros(stop - start, dtype))
            known = slice(now + 1)
            return terms if _agree(table.offers[known], table.values[known], terms[known]).all() else None
    except Exception:  # a transform need not take values that never occur
        return None


def _agree(offers: Array, values: Array, terms: Array) -> Array:
    if offers.dtype.kind == "i":
        return np.asarray(offers == add(values, terms))
    return np.asarray(np.abs(values + terms - offers) <= ROUNDING * (np.abs(values) + np.abs(terms)))
