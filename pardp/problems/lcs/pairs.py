"""Checks the matches that a user lists for `lcs_of_matches`, and sorts them so that the problem becomes an LIS."""

import numpy as np

from pardp._types import Array
from pardp.core import checks
from pardp.phases.blockwise import extremes, shared, tabulate
from pardp.phases.sorting import sort
from pardp.runtime.scheduler import Scheduler


def in_chain_order(scheduler: Scheduler, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return the matches by rising row, and within a row by falling column.

    In that order a strictly increasing subsequence of the columns takes at most one match from each row.
    Such a subsequence is therefore a chain.
    """
    if len(rows) == 0:
        return rows, columns
    last_row = _checked_maximum(scheduler, "i", rows)
    last_column = _checked_maximum(scheduler, "j", columns)
    if all(scheduler.map_in_threads(lambda part: _is_in_order(part, rows, columns), len(rows))):
        return rows, columns
    width = last_column + 1
    if (last_row + 1) * width >= 2**63:
        order = np.lexsort((-columns, rows))
        return rows[order], columns[order]

    # Both indices fit one integer key, and plain integers sort fastest.
    count, rows, columns = len(rows), shared(scheduler, rows), shared(scheduler, columns)
    keys = sort(scheduler, tabulate(scheduler, count, lambda part: rows[part] * width + (last_column - columns[part])))
    sorted_rows = tabulate(scheduler, count, lambda part: keys[part] // width)
    sorted_columns = tabulate(scheduler, count, lambda part: last_column - (keys[part] - sorted_rows[part] * width))
    return sorted_rows, sorted_columns


def _checked_maximum(scheduler: Scheduler, name: str, indices: Array) -> int:
    least, greatest = extremes(scheduler, indices)
    if least < 0:
        checks.refuse(name, indices, indices < 0, "an index cannot be negative")
    return int(greatest)


def _is_in_order(part: slice, rows: Array, columns: Array) -> bool:
    with_next = slice(part.start, part.stop + 1)
    rows, columns = rows[with_next], columns[with_next]
    # The row must never fall, and where the column rises the row must rise by 1 at least.
    least_row_step = columns[1:] > columns[:-1]
    return not np.count_nonzero(rows[1:] - rows[:-1] < least_row_step)
