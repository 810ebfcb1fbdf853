"""The public function: it checks the input, runs one method and builds the result."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pardp._types import Array, Method, Number, PairFunction, arange, infinity
from pardp.core import checks
from pardp.core.costs import Cost, settle_recurrence, some_indices, transform_of
from pardp.core.misreading import (
    PAIRS_TOGETHER,
    confirm_in_parts,
    confirm_recurrence,
    solved_again_if_misread,
    spread_over,
)
from pardp.core.monge import MongeCheck
from pardp.core.rounds import Run
from pardp.core.totals import require_finite
from pardp.core.wrap_around import check_wrap_around
from pardp.phases.blockwise import extremes
from pardp.phases.dense import CELLS_PER_ELEMENT
from pardp.phases.tracing import trace_cuts
from pardp.problems.glws import auto, cordon, sequential
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.result import GLWSResult
from pardp.problems.glws.superadditive.cordon import rounds as superadditive_rounds
from pardp.problems.glws.table import ELEMENTS_PER_STATE, Table
from pardp.problems.glws.windows import reachable_windows
from pardp.runtime.limits import require_memory

# The memory that each method needs. The sequential method holds its states in Python lists.
BYTES_PER_STATE = {"auto": 40, "cordon": 40, "sequential": 150}


@solved_again_if_misread
def glws(
    n: int,
    cost: PairFunction,
    *,
    shape: Literal["convex", "concave", "superadditive", "any"] = "convex",
    initial: Number = 0,
    transform: PairFunction | None = None,
    min_length: int = 1,
    max_length: ArrayLike | None = None,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> GLWSResult:
    """Cut the positions ``0..n`` into any number of segments, at the least total cost.

    This is the generalized least-weight subsequence problem (GLWS). It solves ``D[i] = min(E[j] + cost(j, i))`` over
    all ``j < i``, where ``D[0] = initial`` and ``E[j] = transform(D[j], j)``. Each position ``i`` is called a state,
    and the ``j`` that gives its minimum is called its decision.

    Parameters
    ----------
    n : int
        The number of items to cut into segments. The states are 0 to ``n``.
    cost : callable
        ``cost(j, i)`` is the cost of the segment of items ``j`` to ``i - 1``. It is called with arrays of integers, so
        it should be written with NumPy operations, and return one finite number for each pair. Integer costs are added
        exactly in int64, and all others in float64.
    shape : {"convex", "concave", "superadditive", "any"}, default "convex"
        What the cost promises for all ``a < b < c < d``. "convex" promises the Monge inequality
        ``cost(a, c) + cost(b, d) <= cost(a, d) + cost(b, c)``, and "concave" promises the reverse. "superadditive"
        promises ``cost(a, b) + cost(b, c) <= cost(a, c)``, so a fee for each segment must go in ``transform``. "any"
        promises nothing, and takes quadratic time.
    initial : int or float, default 0
        The value ``D[0]``.
    transform : callable, optional
        ``transform(D[j], j)`` gives the value ``E[j]`` from which a segment that starts at ``j`` continues. It is
        called with arrays. By default, ``E[j] = D[j]``.
    min_length : int, default 1
        The fewest items in a segment. Above 1, it does not work with the shape "concave".
    max_length : int or array_like of int, optional
        The most items in a segment. It does not work with the shape "concave". An array holds ``n + 1`` bounds, one
        for the segment that ends at each state, and ``i - max_length[i]`` must never fall. By default, there is no
        bound.
    check : bool, default True
        Whether to test that the cost has the stated shape, and that no integer wraps around inside it. Up to 1,000
        states, a vectorized cost is tested on every pair. Beyond that, the shape remains the caller's promise.
    method : {"auto", "cordon", "sequential"}, default "auto"
        The algorithm. "auto" chooses the fastest exact one for the input, "cordon" is the paper's parallel
        algorithm, and "sequential" is the textbook algorithm in plain Python.
    workers : int, optional
        The most processes to use, the caller included. By default, a large call uses every usable core. The
        number of workers changes neither the result nor the counters.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    GLWSResult
        The least cost, the cuts that reach it, and the value and decision of every state.

    Raises
    ------
    TypeError
        If an argument has the wrong type, or the cost does not return real numbers.
    ValueError
        If an argument is out of range, a cost is not finite, or no segments within the length bounds add up to ``n``.
    NotMongeError
        If the check finds that the cost does not have the stated shape.
    OverflowError
        If a cost or a total does not fit its type.
    TooLargeError
        If the tables would not fit in memory.
    WorkerError
        If a worker process dies, or computes other costs than the caller.

    Warns
    -----
    PardpWarning
        If the cost has to be called on one pair at a time, or the call has to run in one process.

    See Also
    --------
    k_glws : The same problem with exactly ``k`` segments.
    change_points : Change points of a series, which needs no cost function.
    tree_glws : The same recurrence along every path of a tree.

    Notes
    -----
    The work is O(n log n) and the memory is O(n). ``stats.work`` counts evaluations of ``cost``. For a convex cost, the
    Cordon method takes one round for each segment of the answer. For a concave cost, the number of rounds is the
    paper's effective depth. Take any ascending chain of states, and count the states whose best decision is the one
    before them in the chain. The effective depth is the greatest such count. A round takes O(log^2 n) steps. With
    ``shape="any"``, the work is the number of allowed pairs, which is up to n^2 / 2.

    A superadditive cost has the same rounds as ``shape="any"``, but most pairs are ruled out without being evaluated.
    That typically leaves O(n log n) work, and O(n^2) at worst. Its sequential method is PELT (pruned exact linear
    time), whose work is ``n`` times the length of a segment.

    References
    ----------
    X. Ding, Y. Gu and Y. Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming", SPAA 2024, section 4.

    Examples
    --------
    Each segment costs the square of its length, plus a fee of 15.

    >>> import pardp
    >>> result = pardp.glws(12, lambda j, i: (i - j) ** 2 + 15)
    >>> result.cost, result.path.tolist()
    (93, [0, 4, 8, 12])

    The Cordon method takes one round for each of the three segments.

    >>> pardp.glws(12, lambda j, i: (i - j) ** 2 + 15, method="cordon").stats.rounds
    3
    """
    n = checks.integer("n", n, 0)
    checks.choice("shape", shape, "convex", "concave", "superadditive", "any")
    initial = checks.number("initial", initial)
    min_length = checks.integer("min_length", min_length, 1)
    has_length_bounds = min_length > 1 or max_length is not None
    allowed_shapes = ("convex", "superadditive", "any") + (() if has_length_bounds else ("concave",))
    if shape not in allowed_shapes:
        raise ValueError(
            'min_length and max_length need shape="convex", "superadditive" or "any":'
            " with bounds, no concave cost is Monge"
        )
    with Run(method, workers, progress) as run:
        require_memory(n * BYTES_PER_STATE[method], f"glws with n={n}", "use a smaller n")
        windows, reachable = reachable_windows(run, n, min_length, max_length)
        checked_cost = Cost("cost", cost, reachable)
        checked_transform = transform_of(transform)
        monge = MongeCheck(checked_cost, shape, windows.n, windows.bounds(), allowed_shapes)
        settle_recurrence(checked_cost, monge.pairs(), initial, checked_transform, some_indices(max(n, 1)))
        if check:
            monge.sample()
        if method != "sequential":
            run.acquire_pool(windows.count_pairs() / CELLS_PER_ELEMENT if shape == "any" else ELEMENTS_PER_STATE * n)
        table = Table(run, windows, checked_cost, initial, checked_transform, reachable)
        if check:
            monge.every_state(run)

        run.expect(table.n)
        solve(run, table, shape)
        values, decisions = _arrays_of_all_states(run, table, reachable, n)
        path = trace_cuts(table.best if reachable is None else decisions, n, run)
        table_path = path if reachable is None else reachable.searchsorted(path)
        if check:
            monge.around(table_path)
            if checked_transform is not None:
                check_wrap_around(checked_transform, values[path[:-1]], path[:-1], n)
                names = arange(n) if reachable is None else reachable[:-1]
                confirm_in_parts(checked_transform, table.values[:-1], names)
        _confirm_path(table, checked_cost, table_path)
        if run.recording is not None:  # each frontier is the next so many of the reachable states
            rounds = arange(1, run.rounds + 1).repeat(run.frontiers)
            run.recording.add_by_round(rounds, arange(1, n + 1) if reachable is None else reachable[1:])
            run.recording.add_sentinels_from_decisions(decisions)
        return GLWSResult(values[n].item(), values, decisions, path, run.stats())


def solve(run: Run, table: Table, shape: str = "convex", now: int = 0) -> None:
    """Fill the table by the run's method. Only the automatic method can continue after a final state `now` above 0."""
    if run.method == "auto":
        auto.solve(run, table, shape, now)
    elif run.method == "sequential":
        sequential.solve(run, table, shape)
    elif shape == "convex":
        run.cordon(cordon.convex(run, table))
    elif shape == "concave":
        run.cordon(cordon.concave(run, BestDecisions(run, table)))
    elif shape == "superadditive":
        run.cordon(superadditive_rounds(run, table))
    else:
        run.cordon(cordon.any_shape(run, table))
    if table.values.dtype.kind == "f":
        require_finite(np.array(extremes(run, table.values)))


def _confirm_path(table: Table, cost: Cost, path: Array) -> None:
    """Confirm that the user's functions reproduce the table on some segments of the solution."""
    if len(path) == 1 or cost.function.trusted:
        return
    segments = spread_over(len(path) - 1, PAIRS_TOGETHER)
    j, i = path[segments], path[segments + 1]
    names = j if table.names is None else table.names[j]
    confirm_recurrence(cost, (j, i), table.values[i], table.transform, (table.values[j], names))


def _arrays_of_all_states(run: Run, table: Table, reachable: Array | None, n: int) -> tuple[Array, Array]:
    """The values and decisions of the states `0..n`. The table holds only the `reachable` states, renumbered."""
    if reachable is None:
        return run.keep(table.values), run.keep(table.best, np.int64)
    values = np.full(n + 1, infinity(table.values.dtype), table.values.dtype)
    values[reachable] = table.values
    decisions = np.full(n + 1, -1, np.int64)
    decisions[reachable[1:]] = reachable[table.best[1:]]
    return values, decisions
