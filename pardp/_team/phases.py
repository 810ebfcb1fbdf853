"""The library's phases, adapted to a user's arguments. `Team` documents each of them."""

from collections.abc import Callable
from numbers import Number
from typing import Any, Literal

import numpy as np

from pardp._team.minima_check import check_minima
from pardp._team.tasks import for_workers
from pardp._types import Array, arange
from pardp.core import checks
from pardp.core.costs import Cost, grid_of_pairs, settle_dtype
from pardp.core.misreading import confirm_reading
from pardp.core.recording import Recording
from pardp.phases import row_minima as monotone
from pardp.phases import scan as scans
from pardp.phases.blockwise import allocate
from pardp.phases.search import first_true, search_sorted
from pardp.runtime.scheduler import Scheduler

# On any numbers, these give the same result in whatever groups the values are combined.
SELECTING = (np.minimum, np.maximum, np.fmin, np.fmax, np.logical_and, np.logical_or, np.logical_xor)
# These do so only on integers. A sum of floats rounds differently in other groups.
EXACT_ON_INTEGERS = (np.add, np.multiply, np.bitwise_and, np.bitwise_or, np.bitwise_xor)


def _can_be_split(ufunc: np.ufunc, values: Array) -> bool:
    """Whether combining the values part by part gives exactly what NumPy gets from left to right."""
    if not isinstance(ufunc, np.ufunc) or (ufunc.nin, ufunc.nout) != (2, 1):
        raise TypeError(f"ufunc must be a NumPy ufunc of two arguments, such as np.add or np.minimum, not {ufunc!r}")
    kinds = "iubf" if ufunc in SELECTING else "iub" if ufunc in EXACT_ON_INTEGERS else ""
    return values.ndim == 1 and len(values) > 0 and values.dtype.kind in kinds


def scan(scheduler: Scheduler, ufunc: np.ufunc, values: Array) -> Array:
    scheduler.work += values.size
    if not _can_be_split(ufunc, values):
        scheduler.steps += 1
        return np.asarray(ufunc.accumulate(values))
    dtype = ufunc.accumulate(values[:1]).dtype  # NumPy adds narrow integers up in a wider type
    return scans.scan(scheduler, ufunc, values.astype(dtype, copy=False), allocate(scheduler, len(values), dtype))


def reduce(scheduler: Scheduler, ufunc: np.ufunc, values: Array) -> Any:
    scheduler.work += values.size
    if not _can_be_split(ufunc, values):
        scheduler.steps += 1
        return ufunc.reduce(values)
    return ufunc.reduce(np.array(scheduler.map_in_threads(lambda part: ufunc.reduce(values[part]), len(values))))


def searchsorted(scheduler: Scheduler, keys: Array, queries: Array, side: Literal["left", "right"]) -> Array:
    scheduler.work += queries.size * len(keys).bit_length()
    if keys.dtype.hasobject or queries.dtype.hasobject:  # processes cannot share these
        scheduler.steps += 1
        places = keys.searchsorted(queries.ravel(), side)
    else:
        places = search_sorted(scheduler, keys, queries.ravel(), side)
    return places.astype(np.int64, copy=False).reshape(queries.shape)


def nonzero(scheduler: Scheduler, flat: Array) -> Array:
    scheduler.work += len(flat)
    if flat.dtype.hasobject:  # processes cannot share these
        mask = np.zeros(len(flat), bool)
        mask[flat.nonzero()] = True
        return scans.marked(scheduler, mask)
    return scans.marked(scheduler, flat)


def size_of_frontier(frontier: Any, recording: Recording | None) -> int:
    """Read what a user's round has yielded, which is a frontier or its size."""
    if isinstance(frontier, Number | np.bool_) or getattr(frontier, "ndim", None) == 0:
        if recording is not None:
            raise TypeError("trace needs the states of each frontier, but a round yielded only their number")
        return checks.integer("the size of a frontier", frontier, 0)
    if isinstance(frontier, range) and recording is None:
        return len(frontier)
    states = np.asarray(list(frontier) if isinstance(frontier, set | frozenset) else frontier)
    if states.ndim not in (1, 2) or (states.size and states.dtype.kind not in "iu"):
        raise TypeError(
            "a round must yield the size of its frontier, or its states as integers or rows of integers, but one"
            f" yielded {type(frontier).__name__} of {states.dtype} with shape {states.shape}."
            " For a mask, yield team.nonzero(mask)"
        )
    if recording is not None:
        recording.add_unsorted(states)
    return len(states)


def search_part(
    scheduler: Scheduler, predicate: Callable[[Array, Array], Any], part: slice, low: Array, high: Array
) -> Array:
    """The answers of one part of a batch of binary searches."""

    def holds(searches: Array, positions: Array) -> Array:
        scheduler.work += len(searches)
        answers = np.asarray(predicate(searches + part.start, positions.copy()))
        if answers.shape != positions.shape or answers.dtype != bool:
            raise TypeError(
                f"predicate must return one bool for each search, but for {len(positions)} searches it returned"
                f" {answers.dtype} of shape {answers.shape}"
            )
        return answers

    return first_true(scheduler, holds, low[part], high[part])


class _UsersMatrix:
    """A full rectangle of entries, in the form that the phase for row minima takes."""

    def __init__(self, entry: Callable[[Array, Array], Array], least: Array, best: Array) -> None:
        self.entry = entry
        self.least = least
        self.best = best

    def entries(self, columns: Array, rows: Array) -> Array:
        return self.entry(rows, columns)

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        return low, high

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None:
        self.least[rows] = values
        self.best[rows] = columns


def row_minima(
    scheduler: Scheduler, entry: Callable[[Any, Any], Any], rows: int, columns: int, check: bool
) -> tuple[Array, Array]:
    cost = Cost("entry", entry, advice="use a large finite value that keeps the matrix totally monotone")
    if rows == 0:
        return np.zeros(0), arange(0)
    dtype = settle_dtype([cost], [cost.probe(*grid_of_pairs(rows, columns))])
    task = for_workers(scheduler, cost, [cost.function.function])
    matrix = _UsersMatrix(task, scheduler.empty(rows, dtype), scheduler.empty(rows))
    monotone.row_minima(scheduler, matrix, *np.array([[0], [rows], [0], [columns - 1]], np.int64))
    if check:
        check_minima(cost, columns, matrix.least, matrix.best)
    confirm_reading(cost, arange(rows), matrix.best, matrix.least)
    return matrix.least, matrix.best
