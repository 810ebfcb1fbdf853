"""`Team`, the public face of the scheduler and the phases, on which users write their own solvers.

Nothing is implemented a second time here. This file has the class and its documentation, `tasks.py` runs a user's task
on the scheduler, `phases.py` adapts the library's phases to a user's arguments, and `turns.py` lets threads share a
team.
"""

from __future__ import annotations  # so that `help` shows "ArrayLike", and not all that it stands for

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pardp._stats import Stats
from pardp._team import phases, tasks
from pardp._team.turns import Turns
from pardp._types import Array, public
from pardp.core import checks
from pardp.core.misreading import solved_again_if_misread
from pardp.core.recording import take_requested_of_team
from pardp.core.rounds import Run
from pardp.phases.blockwise import PASS_WEIGHT
from pardp.phases.ranges import blocks, split
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

T = TypeVar("T")
Item = TypeVar("Item")


@public
class Team:
    """The processes, shared arrays and counters on which you can write a parallel solver of your own.

    A team is the fork-join scheduler that pardp's own solvers run on. Use it in a ``with`` block. Make the arrays that
    your tasks write with `array`, `empty` or `full`, do each parallel step with `for_each` or one of the other phases,
    and pass your rounds to `cordon`. The phases count their own work and steps, and `stats` returns the counts.

    Parameters
    ----------
    workers : int, optional
        The most processes to use, the caller included. By default that is every usable core, and a phase never waits
        for a worker to start: it runs in the caller until one is ready. With a number, the first phase that is large
        enough for the workers waits for them, which takes a few tenths of a second.
    progress : bool, default False
        Whether to show on standard error how many states `cordon` has finalized.

    Notes
    -----
    Any function can be a task: a lambda, a closure, or a function in a script or a notebook. A task sees the values
    that its variables have when the phase begins. It may use the team, for example to call `count`.

    A worker gets the team's arrays by reference, and a copy of everything else that the task names. A task must
    therefore write only to the team's arrays, or return its results. If it changes anything else from outside itself,
    the change takes effect while the task runs in the caller, and is a ``ValueError`` in a worker. Drawing from a
    random generator changes it, so each part needs a generator of its own. Filling a ``functools.cache`` is allowed.
    Make large inputs with `array` too, since any other array is copied for every phase.

    The tasks of one phase run in any order, and at the same time. No task may read or write an item that another task
    of the same phase writes. Then results and counters are the same for any number of workers.

    An exception in a task arrives as itself. A solver of pardp that is called inside the ``with`` block runs in one
    process, because the team holds the workers. Several threads may share a team. While one of them has the workers,
    the phases of the others run in the calling process.

    Examples
    --------
    >>> import numpy as np, pardp
    >>> with pardp.Team() as team:
    ...     values = team.array([5, 3, 8, 1])
    ...     squares = team.empty(4, np.int64)
    ...     def square(part):
    ...         squares[part] = values[part] ** 2
    ...     _ = team.for_each(square, 4)
    ...     least_so_far = team.scan(np.minimum, squares)
    >>> least_so_far.tolist(), team.stats().work, team.stats().steps
    ([25, 9, 9, 1], 8, 2)
    """

    def __init__(self, workers: int | None = None, progress: bool = False) -> None:
        self._run = Run("auto", workers, progress)
        self._turns = Turns(self._run, team_key=id(self))
        self._is_open = False
        self._final_stats: Stats | None = None

    def __enter__(self) -> Self:
        if self._is_open or self._final_stats is not None:
            raise RuntimeError("a Team serves one with block: make a new one")
        try:
            self._run.open_session()
        except BaseException as error:
            self._run.__exit__(type(error), error, None)
            raise
        if self._run.session is not None:
            self._run.session.serves_a_team = True
        self._is_open = True
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        with self._turns.workers_lock:  # another thread may be in the middle of a phase
            self._final_stats = self.stats()
            self._is_open = False
            self._run.__exit__(error_type, *details)

    def __reduce__(self) -> tuple[Any, ...]:
        # A task that names its team gets a stand-in in the worker, which counts on the part that is running there.
        return Team, (1,), self._key

    def __setstate__(self, key: int) -> None:
        self._turns.team_key = key

    @property
    def _key(self) -> int:
        return self._turns.team_key

    @property
    def _allocator(self) -> Scheduler:
        """The scheduler that makes the team's arrays, which any thread may do at any time."""
        self._require_open()
        return self._turns.of_task() or self._run

    def _phase(self) -> AbstractContextManager[Scheduler]:
        self._require_open()
        return self._turns.phase()

    def _require_open(self) -> None:
        if not self._is_open and self._turns.of_task() is None:
            raise RuntimeError("a Team works only inside its with block: write `with pardp.Team() as team:`")

    def array(self, data: ArrayLike) -> Array:
        """Copy data into a new array that every task can read and write.

        Parameters
        ----------
        data : array_like
            Anything that ``numpy.asarray`` turns into numbers, booleans, times or fixed-width text.

        Returns
        -------
        numpy.ndarray
            The copy. Like all of the team's arrays, it stays valid after the ``with`` block.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     team.array([3, 1, 2]).tolist()
        [3, 1, 2]
        """
        source = _plain_array("data", data)
        return self._allocator.copy(self.empty(source.shape, source.dtype), source)

    def empty(self, shape: int | Sequence[int], dtype: DTypeLike) -> Array:
        """Make an array that every task can read and write, without setting its items.

        Parameters
        ----------
        shape : int or tuple of int
            The shape of the array.
        dtype : numpy.dtype
            The type of its items, which must not be ``object``.

        Returns
        -------
        numpy.ndarray
            The array.

        Raises
        ------
        TooLargeError
            If it does not fit into memory.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     team.empty((2, 3), float).shape
        (2, 3)
        """
        lengths = tuple(checks.integer("shape", each, 0) for each in np.atleast_1d(np.array(shape, object)))
        example = np.empty(0, dtype)  # NumPy settles the width of a text type, and the shape of a nested one
        if example.dtype.hasobject:
            raise TypeError("processes cannot share Python objects: use numbers, or return the objects from the tasks")
        lengths += example.shape[1:]
        require_memory(math.prod(lengths) * example.itemsize, f"an array of shape {lengths}", "make it smaller")
        return self._allocator.empty(lengths, example.dtype)

    def full(self, shape: int | Sequence[int], value: Any, dtype: DTypeLike | None = None) -> Array:
        """Make an array that every task can read and write, filled with one value.

        Parameters
        ----------
        shape : int or tuple of int
            The shape of the array.
        value : scalar
            The value of every item.
        dtype : numpy.dtype, optional
            The type of the items. By default it is that of `value`, with int64 for a Python integer.

        Returns
        -------
        numpy.ndarray
            The array.

        Examples
        --------
        >>> import numpy as np, pardp
        >>> with pardp.Team() as team:
        ...     team.full(3, np.inf).tolist()
        [inf, inf, inf]
        """
        item = _plain_array("value", value) if dtype is None else np.array(value, dtype)
        return self._allocator.copy(self.empty(shape, item.dtype), item)

    def for_each(self, task: Callable[[slice], T], n: int, *, grain: int | None = None) -> list[T]:
        """Call a vectorized task on slices that cover ``range(n)``, in parallel where that pays.

        The slices depend on `n` and `grain` alone. By default, a small range is one slice, and a large one is cut into
        slices of some tens of thousands of items, which fit the processor's cache. The first slice then runs in your
        own process and is timed. The others go to the workers only if they would take about half a millisecond or
        more, besides the time to copy any arrays that are not the team's.

        Parameters
        ----------
        task : callable
            Called as ``task(part)``, where ``part`` is a ``slice`` with a ``start`` and a ``stop``.
        n : int
            The number of items.
        grain : int, optional
            The most items in a slice, for items that are few but heavy. With it, the slices always go to the workers
            if there are any, so each slice should take a millisecond or more.

        Returns
        -------
        list
            What the task returned for each slice, in order.

        Notes
        -----
        This counts `n` units of work and one step, besides whatever the tasks count themselves.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     values = team.array(range(100_000))
        ...     int(sum(team.for_each(lambda part: values[part].sum(), len(values))))
        4999950000
        """
        checks.function("task", task)
        n = checks.integer("n", n, 0)
        if grain is None:
            parts, run_parts = split(n, PASS_WEIGHT), tasks.run_parts_where_it_pays
        else:
            parts = [slice(start, stop) for start, stop in blocks(0, n, checks.integer("grain", grain, 1))]
            run_parts = tasks.run_heavy_parts
        with self._phase() as scheduler:
            scheduler.count(n)
            return run_parts(scheduler, self._key, tasks.for_workers(scheduler, task, [task]), parts)

    def map(self, task: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
        """Call a task on each of a few heavy items, in parallel.

        This always uses the workers if there are any, so each item should take at least a few milliseconds.

        Parameters
        ----------
        task : callable
            Called as ``task(item)``.
        items : iterable
            The items. A worker gets copies of them, except of the team's arrays.

        Returns
        -------
        list
            What the task returned for each item, in order.

        Notes
        -----
        This counts one unit of work for each item and one step, besides whatever the tasks count themselves. The work
        of the tasks adds up. Their steps overlap, so only those of the longest count.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     team.map(lambda word: pardp.lcs(word, "kitten").length, ["sitting", "mitten"])
        [4, 5]
        """
        checks.function("task", task)
        listed = list(items)
        with self._phase() as scheduler:
            scheduler.count(len(listed))
            by_number = tasks.for_workers(scheduler, lambda number: task(listed[number]), [task, listed])
            return tasks.run_heavy_parts(scheduler, self._key, by_number, range(len(listed)))

    def scan(self, ufunc: np.ufunc, values: ArrayLike) -> Array:
        """Combine each value with all those before it, as ``ufunc.accumulate(values)`` does.

        Prefix sums are ``scan(np.add, values)``, and prefix minima are ``scan(np.minimum, values)``.

        Parameters
        ----------
        ufunc : numpy.ufunc
            The operation that combines two values.
        values : array_like
            The values.

        Returns
        -------
        numpy.ndarray
            Exactly what NumPy gives, in an array of the team.

        Notes
        -----
        This counts one unit of work for each value. It runs in parallel only where the grouping cannot change the
        result: for minima, maxima and logical operations, and for sums, products and bit operations of integers.

        Examples
        --------
        >>> import numpy as np, pardp
        >>> with pardp.Team() as team:
        ...     team.scan(np.minimum, [5, 3, 8, 1]).tolist()
        [5, 3, 3, 1]
        """
        array = _plain_array("values", values)
        with self._phase() as scheduler:
            return self._as_result(phases.scan(scheduler, ufunc, array))

    def reduce(self, ufunc: np.ufunc, values: ArrayLike) -> Any:
        """Combine all the values into one, as ``ufunc.reduce(values)`` does.

        Parameters
        ----------
        ufunc : numpy.ufunc
            The operation that combines two values.
        values : array_like
            The values.

        Returns
        -------
        scalar
            Exactly what NumPy gives.

        Notes
        -----
        This counts one unit of work for each value, and one step. It runs in parallel in the same cases as `scan`.

        Examples
        --------
        >>> import numpy as np, pardp
        >>> with pardp.Team() as team:
        ...     int(team.reduce(np.maximum, [5, 3, 8, 1]))
        8
        """
        with self._phase() as scheduler:
            return phases.reduce(scheduler, ufunc, _plain_array("values", values))

    def searchsorted(
        self, sorted_values: ArrayLike, values: ArrayLike, side: Literal["left", "right"] = "left"
    ) -> Array:
        """Find where each value belongs in a sorted array, as ``numpy.searchsorted`` does.

        Parameters
        ----------
        sorted_values : array_like
            A one-dimensional array in ascending order.
        values : array_like
            The values to look up.
        side : {"left", "right"}, default "left"
            Whether a value goes before or after the items that equal it.

        Returns
        -------
        numpy.ndarray
            The positions, in an array of the team with the shape of `values`.

        Notes
        -----
        NumPy does not report its comparisons, so each value is charged the most that a binary search can take, which is
        ``len(sorted_values).bit_length()``. This counts one step.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     team.searchsorted([10, 20, 30], [5, 20, 99]).tolist()
        [0, 1, 3]
        """
        checks.choice("side", side, "left", "right")
        keys, queries = _plain_array("sorted_values", sorted_values), _plain_array("values", values)
        if keys.ndim != 1:
            raise ValueError(f"sorted_values must be one-dimensional, but has shape {keys.shape}")
        with self._phase() as scheduler:
            return self._as_result(phases.searchsorted(scheduler, keys, queries, side))

    def nonzero(self, mask: ArrayLike) -> Array:
        """List the positions at which a mask is true, as ``numpy.flatnonzero`` does.

        Parameters
        ----------
        mask : array_like
            Booleans, or numbers that count as true unless they are zero.

        Returns
        -------
        numpy.ndarray
            The positions in ascending order, in an array of the team.

        Notes
        -----
        This counts one unit of work for each item of the mask.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     team.nonzero([False, True, True, False]).tolist()
        [1, 2]
        """
        flat = _plain_array("mask", mask).ravel()
        with self._phase() as scheduler:
            return self._as_result(phases.nonzero(scheduler, flat))

    def first_true(self, predicate: Callable[[Array, Array], Any], low: ArrayLike, high: ArrayLike) -> Array:
        """Run a batch of binary searches, each for the first position at which a test holds.

        Parameters
        ----------
        predicate : callable
            Called as ``predicate(s, x)`` with two arrays of equal length: the numbers of some searches, and a position
            for each. It returns an array of booleans. For each search, once it holds, it must hold at every later
            position.
        low, high : array_like of int
            Search ``s`` looks at the positions ``low[s] <= x < high[s]``. One of the two may be a single integer.

        Returns
        -------
        numpy.ndarray
            For each search, the first position at which the test holds, or ``high[s]`` if there is none.

        Notes
        -----
        This counts one unit of work for each test of a position, and one step for each halving of the longest range.

        Examples
        --------
        >>> import numpy as np, pardp
        >>> targets = np.array([0, 10, 99, 1000])
        >>> with pardp.Team() as team:  # square roots, rounded up
        ...     team.first_true(lambda s, x: x * x >= targets[s], [0, 0, 0, 0], 20).tolist()
        [0, 4, 10, 20]
        """
        checks.function("predicate", predicate)
        bounds = [checks.integers(name, np.atleast_1d(each)) for name, each in (("low", low), ("high", high))]
        if len({len(each) for each in bounds} - {1}) > 1:
            raise ValueError(f"low has {len(bounds[0])} items and high has {len(bounds[1])}: give one for each search")
        lows, highs = map(self.array, np.broadcast_arrays(*bounds))
        answers = self.empty(len(lows), np.int64)

        def search(part: slice) -> None:
            with self._phase() as scheduler:
                answers[part] = phases.search_part(scheduler, predicate, part, lows, highs)

        with self._phase() as scheduler:
            task = tasks.for_workers(scheduler, search, [predicate])
            tasks.run_parts_where_it_pays(scheduler, self._key, task, split(len(lows)))
        return answers

    @solved_again_if_misread
    def row_minima(
        self, entry: Callable[[Any, Any], Any], rows: int, columns: int, *, check: bool = True
    ) -> tuple[Array, Array]:
        """Find the least entry in each row of a totally monotone matrix, without looking at most of the entries.

        Take any two columns, and go down the rows. In a totally monotone matrix, once the right column has the smaller
        entry, it has the smaller entry in all later rows too.

        In a dynamic program, a row is a state ``i`` and a column is a decision ``j``. The matrix
        ``values[j] + cost(j, i)`` is totally monotone if the cost is convex. Where ``j >= i`` is not allowed, give all
        those entries one constant that is larger than any real entry, as in ``np.where(j < i, offers, 10**17)``.

        Parameters
        ----------
        entry : callable
            Called as ``entry(row, column)`` with two arrays that broadcast together. It returns the entries, which
            must be finite.
        rows, columns : int
            The shape of the matrix, which must have at least one column.
        check : bool, default True
            Whether to test the answer, and that no integer wraps around inside `entry`. With up to a million entries,
            the answer is compared with all of them. A larger matrix is tested only in part, so its monotonicity
            remains your promise. The test can take much longer than the search, so turn it off once a solver is right.

        Returns
        -------
        least : numpy.ndarray
            The least entry of each row, as int64 or float64.
        best : numpy.ndarray
            The first column that has that entry.

        Raises
        ------
        NotMongeError
            If the check finds an entry that is less than the least one found in its row.
        OverflowError
            If the check finds that an integer wraps around.

        Notes
        -----
        This counts one unit of work for each entry evaluated, which is O((rows + columns) log rows) in all.

        Examples
        --------
        >>> import numpy as np, pardp
        >>> homes, shops = np.array([1, 4, 9, 20]), np.array([0, 10, 15])
        >>> with pardp.Team() as team:
        ...     least, best = team.row_minima(lambda row, column: (homes[row] - shops[column]) ** 2, 4, 3)
        >>> least.tolist(), best.tolist()
        ([1, 16, 1, 25], [0, 0, 1, 2])
        """
        rows, columns = checks.integer("rows", rows, 0), checks.integer("columns", columns, 1)
        with self._phase() as scheduler:
            least, best = phases.row_minima(scheduler, entry, rows, columns, check)
            return self._as_result(least), self._as_result(best)

    def cordon(self, rounds: Iterable[int | ArrayLike]) -> None:
        """Run the rounds of a Cordon algorithm, and count them.

        Parameters
        ----------
        rounds : iterable
            Usually a generator. For each round it does the work of finalizing one frontier, and then yields either the
            number of states in that frontier, or the states themselves, which `trace` needs. A state is an integer or a
            row of integers, so a frontier is a range, a list, or an array of one or two dimensions.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     def rounds():
        ...         for size in (3, 1, 2):
        ...             yield size  # a real solver finalizes a frontier here
        ...     team.cordon(rounds())
        >>> team.stats().rounds, team.stats().frontiers.tolist()
        (3, [3, 1, 2])
        """
        self._refuse_in_task("cordon")
        self._require_open()
        if not isinstance(rounds, Iterable):
            raise TypeError(f"rounds must be iterable, not {type(rounds).__name__}: pass rounds(), not rounds")
        self._run.expect(0)
        recording = take_requested_of_team(self._key)
        self._run.cordon(phases.size_of_frontier(frontier, recording) for frontier in rounds)

    def count(self, work: int, steps: int = 0) -> None:
        """Add to the counters, for operations that no phase has counted. A task may call this too.

        Parameters
        ----------
        work : int
            The number of operations.
        steps : int, default 0
            The number of steps that had to follow one another. A sequential solver takes one for each state.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     team.count(5, steps=2)
        >>> team.stats().work, team.stats().steps
        (5, 2)
        """
        self._require_open()
        self._turns.count(checks.integer("work", work, 0), checks.integer("steps", steps, 0))

    def stats(self) -> Stats:
        """Return the counters so far, or the final ones once the ``with`` block has ended.

        Returns
        -------
        Stats
            The counters. Their ``method`` is "cordon" if `cordon` has been called. Otherwise it is "phases" if any
            phase has run, and "sequential" if there have only been calls of `count`.

        Examples
        --------
        >>> import pardp
        >>> with pardp.Team() as team:
        ...     _ = team.nonzero([0, 1, 1])
        >>> team.stats().method, team.stats().work
        ('phases', 3)
        """
        self._refuse_in_task("stats")
        if self._final_stats is not None:
            return self._final_stats
        turns, stats = self._turns, self._run.stats()
        method = "cordon" if stats.method == "cordon" else "phases" if turns.has_run_a_phase else "sequential"
        return replace(stats, method=method, work=stats.work + turns.work, steps=stats.steps + turns.steps)

    def _refuse_in_task(self, name: str) -> None:
        if self._turns.of_task() is not None:
            raise RuntimeError(f"{name} is about the whole run, so a task cannot call it")

    def _as_result(self, array: Array) -> Array:
        return array if array.dtype.hasobject else self._allocator.share(array)


def _plain_array(name: str, data: Any) -> Array:
    if np.any(getattr(data, "_mask", False)):
        raise ValueError(f"{name} has masked items, which a plain array cannot show: fill them first")
    array = np.asarray(data)
    # Before NumPy 2, Python's integers become int32 on Windows.
    is_from_python = isinstance(data, Integral | list | tuple | range) and not isinstance(data, np.generic)
    return array.astype(np.int64) if is_from_python and array.dtype == np.dtype(int) != np.int64 else array
