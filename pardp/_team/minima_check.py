"""The check of `Team.row_minima`. It tests the answer itself, since a matrix may be totally monotone but not Monge."""

import numpy as np

from pardp._errors import NotMongeError
from pardp._types import Array, arange
from pardp.core.costs import Cost, grid_of_pairs
from pardp.core.misreading import confirmed_values, spread_over
from pardp.core.monge import EVERY_PAIR_UP_TO, TOLERANCE
from pardp.core.tiles import PAIRS_PER_TILE
from pardp.core.wrap_around import check_wrap_around
from pardp.phases.ranges import blocks

# If a matrix is too large for a complete test, this many rows and this many columns are tested whole. The last row and
# the last column are tested too.
WHOLE_LINES = 3


def check_minima(entry: Cost, column_count: int, least: Array, best: Array) -> None:
    """Raise if an integer wraps around inside `entry`, or if some entry is less than its row's `least`."""
    rows, columns = arange(len(least)), arange(column_count)
    size = len(rows) + len(columns)
    check_wrap_around(entry, *grid_of_pairs(len(rows), len(columns)), size)
    check_wrap_around(entry, rows, best, size)
    if entry.is_vectorized and len(rows) * len(columns) <= EVERY_PAIR_UP_TO**2:
        rectangles = [(rows, columns)]
    else:
        some_rows, some_columns = (np.append(spread_over(len(each), WHOLE_LINES), each[-1]) for each in (rows, columns))
        rectangles = [(some_rows, columns), (rows, some_columns)]
    for tested_rows, tested_columns in rectangles:
        for start, stop in blocks(0, len(tested_rows), max(PAIRS_PER_TILE // len(tested_columns), 1)):
            _require_none_less(entry, tested_rows[start:stop], tested_columns, least, best)


def _require_none_less(entry: Cost, rows: Array, columns: Array, least: Array, best: Array) -> None:
    entries = confirmed_values(entry, rows[:, None], columns)
    found, true_least = least[rows], entries.min(axis=1)
    is_wrong = true_least < found
    if entries.dtype.kind == "f":
        # Rounding can break the monotonicity slightly. A huge entry may only mark a forbidden pair, so the scale of the
        # rounding is taken from the minima.
        share = max(TOLERANCE, entry.few_roundings)
        is_wrong &= found - true_least > share * np.maximum(np.abs(found), np.abs(found).mean())
    if is_wrong.any():
        place = int(is_wrong.argmax())
        row, column = rows[place], columns[entries[place].argmin()]
        check_wrap_around(entry, np.array([row]), np.array([column]), len(least))  # that would explain it better
        raise NotMongeError(
            f"entry is not totally monotone: entry({row}, {column}) = {true_least[place]} is less than the least entry"
            f" that the search found in that row, entry({row}, {best[row]}) = {found[place]}. For such a matrix, take"
            " the minimum of each whole row in a task of for_each"
        )
