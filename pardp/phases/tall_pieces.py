"""Row minima of one tall piece of a totally monotone matrix, in parts that do not wait for each other.

The rows are cut into parts. Each part takes a sparse sample of its rows, guesses their best columns and proves the
guess (`guessing.py`), and then fills in the rows between them (`levels.py`).

A part's proof shows only that each sampled row is best between the columns of its neighbours. So that the proofs form
one chain, each part also samples the last row of the part before it. If every such shared row gets the same column
from both sides, the whole piece is exact. Wherever the chain is broken, the rows are solved again by `halving.py`.

`row_minima.py` uses this way for a single piece of thousands of rows.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.guessing import guess, prove
from pardp.phases.halving import ELEMENTS_PER_ROW, Matrix, solve_by_halving
from pardp.phases.levels import Staircase
from pardp.phases.reduce import row_minimum
from pardp.runtime.jobs import count_parts
from pardp.runtime.scheduler import Scheduler

# A typical NumPy call of a part handles this many elements for each of the part's rows.
ROW_WEIGHT = 0.7
# One row in this many is guessed and proved. It is a power of two, so that levels can halve it.
GUESS_STRIDE = 32
# At least this many columns are sampled, to tell each part roughly where its best columns lie.
COARSE_COLUMNS = 1024


class _Part(NamedTuple):
    """The rows of one part. Its best columns surely lie in `columns`, and probably in `likely`. Both are inclusive.

    The step of `rows` is the stride of the sampled rows.
    """

    rows: range
    columns: tuple[int, int]
    likely: tuple[int, int]
    is_first: bool
    is_last: bool


class _Proof(NamedTuple):
    """The best columns that a part has found for the row before its own, and for its last sampled row."""

    before: int
    last: int


def solve(scheduler: Scheduler, matrix: Matrix, rows: range, low: int, high: int) -> None:
    """Store the minima of the `rows` over the columns `low..high`."""
    parts = _cut_into_parts(scheduler, matrix, rows, low, high)
    proofs = scheduler.map(_solve_part, [(matrix, part) for part in parts], ELEMENTS_PER_ROW * len(rows))
    if not _fix_up(scheduler, matrix, rows, parts, proofs):
        solve_by_halving(scheduler, matrix, *np.array([[rows.start], [rows.stop], [low], [high]]))


def _cut_into_parts(scheduler: Scheduler, matrix: Matrix, rows: range, low: int, high: int) -> list[_Part]:
    strides = len(rows) // GUESS_STRIDE
    count = min(count_parts(len(rows), ROW_WEIGHT), strides)
    starts = [rows.start + strides * part // count * GUESS_STRIDE for part in range(count)]
    spacing = (high - low) // max(COARSE_COLUMNS, GUESS_STRIDE * count) + 1

    # `guesses` holds a likely column for the first row, for each row that two parts share, and for the last row.
    guesses = [low, high]
    shared_rows = [start - 1 for start in starts[1:]]
    if count == 2:
        guesses[1:1] = guess(scheduler, _staircase(matrix, shared_rows, low, high), spacing).tolist()
    elif count > 2:
        guesses = guess(scheduler, _staircase(matrix, [rows[0], *shared_rows, rows[-1]], low, high), spacing).tolist()
        # The columns beyond the best ones of the two end rows would burden the end parts. All workers rule them out.
        low = _best_column(scheduler, matrix, rows[0], low, guesses[0])
        high = max(_best_column(scheduler, matrix, rows[-1], guesses[-1], high), low)

    parts = []
    for (start, stop), (left, right) in zip(pairwise([*starts, rows.stop]), pairwise(guesses), strict=True):
        likely = left - 2 * spacing, right + 2 * spacing
        parts.append(
            _Part(range(start, stop, GUESS_STRIDE), (low, high), likely, start == rows.start, stop == rows.stop)
        )
    return parts


def _solve_part(scheduler: Scheduler, matrix: Matrix, part: _Part) -> _Proof | None:
    """Store the minima of the part's rows. Returns None, and stores nothing, if its guess cannot be proved."""
    rows = part.rows
    shared = 0 if part.is_first else 1  # how many of the sampled rows belong to the part before
    sampled_rows = arange(rows.start - 1, rows.stop, rows.step)[1 - shared :]
    sampled = _staircase(matrix, sampled_rows, *part.columns)

    first, last = (np.minimum(np.maximum(bound, sampled.first), sampled.last) for bound in sorted(part.likely))
    spacing = int(last[-1] - first[0]) // (2 * len(sampled_rows)) + 1  # two sampled columns for each sampled row
    guessed = guess(scheduler, Staircase(matrix.entries, sampled_rows, first, last), spacing)
    proved = prove(scheduler, sampled, guessed, spacing + 2, (part.is_first, part.is_last))
    if proved is None:
        return None

    least, best = proved
    all_rows = _staircase(matrix, arange(rows.start, rows.stop), *part.columns)
    lowest_column = part.columns[0] if part.is_first else int(best[0])
    values, columns = all_rows.refine(scheduler, rows.step, least[shared:], best[shared:], lowest_column)
    matrix.store(slice(rows.start, rows.stop), values, columns)
    return _Proof(int(best[0]), int(best[-1]))


def _fix_up(scheduler: Scheduler, matrix: Matrix, rows: range, parts: list[_Part], proofs: list[_Proof | None]) -> bool:
    """Solve the rows again wherever the chain of proofs is broken. Returns False if all the rows need that."""
    low, high = parts[0].columns
    # A link is a place where two parts agree: the first row of the later part, and the column of the row before it.
    links = [(rows.start, low)]
    for part, (earlier, later) in zip(parts[1:], pairwise(proofs), strict=True):
        if earlier is not None and later is not None and earlier.last == later.before:
            links.append((part.rows.start, earlier.last))
    links.append((rows.stop, high))

    proved = {(part.rows.start, part.rows.stop) for part, proof in zip(parts, proofs, strict=True) if proof is not None}
    for (start, left), (stop, right) in pairwise(links):
        if (start, stop) in proved:
            continue
        if range(start, stop) == rows or left > right:
            return False
        # The chain holds across these rows if the row of each link is still best among all the columns between them.
        if start > rows.start and _best_column(scheduler, matrix, start - 1, left, right) != left:
            return False
        if stop < rows.stop and _best_column(scheduler, matrix, stop - 1, left, right) != right:
            return False
        solve_by_halving(scheduler, matrix, *np.array([[start], [stop], [left], [right]]))
    return True


def _staircase(matrix: Matrix, rows: Array | list[int], low: int, high: int) -> Staircase:
    """The `rows`, each with those of the columns `low..high` that it may use."""
    rows = np.asarray(rows, np.int64)
    first, last = matrix.window(rows, np.full(len(rows), low), np.full(len(rows), high))
    return Staircase(matrix.entries, rows, first, last)


def _best_column(scheduler: Scheduler, matrix: Matrix, row: int, low: int, high: int) -> int:
    one_row = _staircase(matrix, [row], low, high)
    first, last = one_row.first.item(), one_row.last.item()
    return row_minimum(scheduler, matrix.entries, one_row.rows, min(first, last), last)[1]
