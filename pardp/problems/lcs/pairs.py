"""Matching pairs that a user lists, checked and put in order."""

import numpy as np

from pardp._types import Array
from pardp.core import checks
from pardp.phases.blockwise import extremes, shared, tabulate
from pardp.phases.sorting import sort
from pardp.runtime.scheduler import Scheduler


def by_rows(scheduler: Scheduler, i: Array, j: Array) -> tuple[Array, Array]:
    """The matches by rising i and falling j, in which order a chain is an increasing subsequence of the j."""
    if len(i) == 0:
        return i, j
    (first_row, last_row), (first_column, last_column) = extremes(scheduler, i), extremes(scheduler, j)
    for name, indices, least in (("i", i, first_row), ("j", j, first_column)):
        if least < 0:
            checks.refuse(name, indices, indices < 0, "an index cannot be negative")
    if all(scheduler.map_in_threads(lambda part: _in_order(part, i, j), len(i))):
        return i, j
    if (last_row + 1) * (last_column + 1) >= 2**63:
        order = np.lexsort((-j, i))
        return i[order], j[order]
    i, j, span = shared(scheduler, i), shared(scheduler, j), last_column + 1
    keys = sort(scheduler, tabulate(scheduler, len(i), lambda part: i[part] * span + (last_column - j[part])))
    rows = tabulate(scheduler, len(i), lambda part: keys[part] // span)
    return rows, tabulate(scheduler, len(i), lambda part: last_column - (keys[part] - rows[part] * span))


def _in_order(part: slice, i: Array, j: Array) -> bool:
    i, j = i[part.start : part.stop + 1], j[part.start : part.stop + 1]
    return not np.count_nonzero(i[1:] - i[:-1] < (j[1:] > j[:-1]))
