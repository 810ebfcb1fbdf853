"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any

import numpy as np

from pardp._types import Method, PairFunction, Shape, arange
from pardp.core import checks
from pardp.core.costs import Cost, grid_of_pairs, settle_dtype, some_indices
from pardp.core.misreading import confirm_in_parts, confirm_total, solved_again_if_misread
from pardp.core.monge import MongeCheck
from pardp.core.rounds import Run
from pardp.core.sequences import encode
from pardp.core.totals import as_table, require_finite
from pardp.core.wrap_around import check_wrap_around
from pardp.phases.ranges import spread
from pardp.problems.gap import auto, cordon, sequential
from pardp.problems.gap.grid import Grid
from pardp.problems.gap.moves import Script
from pardp.problems.gap.result import GapResult
from pardp.problems.lcs.api import known_length
from pardp.runtime.limits import require_memory

# Whatever the method, each row and each column keeps a list of decisions of about this size.
BYTES_PER_LINE = 1000


@solved_again_if_misread
def gap_distance(
    a: Any,
    b: Any,
    delete: PairFunction,
    insert: PairFunction,
    *,
    shape: Shape = "concave",
    substitute: PairFunction | None = None,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> GapResult:
    """Find the least cost of turning one sequence into another, when a whole gap has one cost.

    This is the GAP problem. A *gap* is a run of items that are deleted from ``a``, or inserted from ``b``. Its cost may
    depend on both its length and its position. All the other items are *paired*, one of ``a`` with one of ``b``.

    Parameters
    ----------
    a, b : str, bytes, array_like or iterable
        The two sequences. Their items must be hashable, and are compared by ``==``.
    delete : callable
        ``delete(start, stop)`` is the cost of dropping ``a[start:stop]``. It gets two integer arrays of equal shape,
        and returns one finite cost for each entry.
    insert : callable
        ``insert(start, stop)`` is the cost of adding ``b[start:stop]``, in the same form.
    shape : {"concave", "convex"}, default "concave"
        The Monge property of both gap costs, as for `glws`. A concave function of the length, such as a logarithm, is
        "concave", and a convex one, such as a square, is "convex".
    substitute : callable, optional
        ``substitute(i, j)`` is the cost of pairing ``a[i]`` with ``b[j]``, for arrays of indices. By default, only
        equal items can be paired, at no cost.
    check : bool, default True
        Whether to test the gap costs for the stated shape, and that no integer wraps around. For a sequence of up to
        1,000 items, a vectorized cost is tested on every gap. Beyond that, the shape remains the caller's promise.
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
    GapResult
        The least cost, and a script of edits that has that cost.

    Raises
    ------
    TypeError
        If a sequence has an item that is not hashable, or a cost is not a function that returns real numbers.
    ValueError
        If a cost is not finite.
    NotMongeError
        If a gap cost is found not to have the stated shape.
    OverflowError
        If a total of costs does not fit int64 or float64.
    TooLargeError
        If the table needs more memory than the process may use.

    See Also
    --------
    align : The same problem in terms of scores, with local and semiglobal modes.
    lcs : The case in which every inserted or deleted item costs 1.

    Notes
    -----
    For sequences of n and m items, every method does O(nm log n) work. ``stats.work`` counts the gap costs and the
    pairs that are evaluated. The table takes 2 bytes a cell, 4 beyond 32,766 items, and up to 64 by the Cordon method.
    For concave gaps, the automatic method keeps no table of over 128 MB, and takes O((nm)^(2/3)) memory instead.

    The rounds of the Cordon method follow from a graph whose nodes are the cells of the table. Three kinds of edge are
    *marked*: every pair that is allowed, the cheapest deletion into each cell, and the cheapest insertion into each
    cell. They are marked even where another move into the cell is cheaper, and of gaps that tie, the longest is taken.
    The number of rounds is the greatest number of marked edges on any path from the first cell, where a path may also
    use all the other gaps.

    If the automatic method gives up its sweep and hands over to another method, ``stats.method`` and ``stats.rounds``
    are those of that method alone. ``stats.work`` and ``stats.steps`` also include the abandoned sweep, except for an
    anti-diagonal of tiles that was cut short by an integer cost too large for floats.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 5.2.

    Examples
    --------
    >>> import numpy as np
    >>> import pardp
    >>> def gap(start, stop):
    ...     return 3 + np.minimum(stop - start, 2)
    >>> result = pardp.gap_distance("abcdefg", "abg", delete=gap, insert=gap)
    >>> result.cost, result.opcodes()
    (5, [('equal', 0, 2, 0, 2), ('delete', 2, 6, 2, 2), ('equal', 6, 7, 2, 3)])
    """
    checks.choice("shape", shape, "convex", "concave")
    with Run(method, workers, progress) as run:
        # An iterator has no length yet, so `solve` checks this again.
        lines = known_length(a) + known_length(b)
        require_memory(BYTES_PER_LINE * lines, f"a table for {lines:,} items", "split the sequences, or shorten them")
        if run.recording is not None:
            run.recording.note_letters(a, b)
        a, b = encode(a, b)
        advice = "use a large finite cost of the same shape"
        deletion, insertion = Cost("delete", delete, advice=advice), Cost("insert", insert, advice=advice)
        pairing = None if substitute is None else Cost("substitute", substitute, advice="use a large finite cost")
        gap_checks = [MongeCheck(deletion, shape, len(a)), MongeCheck(insertion, shape, len(b))]
        _examine_costs(run, gap_checks, pairing, check)
        script = solve(run, Grid(a, b, deletion, insertion, pairing, shape))
        _confirm_script(script, deletion, insertion, pairing)
        return GapResult(script.cost, run.stats(), tuple(script.opcodes))


def _examine_costs(run: Run, gap_checks: list[MongeCheck], substitute: Cost | None, check: bool) -> None:
    """Choose the type in which the costs are added. With `check`, test their shapes, and that nothing wraps around."""
    n, m = (each.n for each in gap_checks)
    costs = [each.cost for each in gap_checks] + ([] if substitute is None else [substitute])
    types = [each.cost.probe(*each.pairs()) for each in gap_checks if each.n]
    if substitute is not None and n and m:
        types.append(substitute.probe(*grid_of_pairs(n, m)))
    settle_dtype(costs, types)
    if not check:
        return
    for each in gap_checks:
        each.sample()
        each.every_state(run)
    if substitute is not None and n and m:
        # Every item of each sequence is tried with a few of the other, so that one outlier is not missed.
        rows, columns = some_indices(n), some_indices(m)
        i = np.concatenate((arange(n).repeat(len(columns)), np.tile(rows, m)))
        j = np.concatenate((np.tile(columns, n), arange(m).repeat(len(rows))))
        check_wrap_around(substitute, i, j, n * m)
        confirm_in_parts(substitute, i, j)


def _confirm_script(script: Script, delete: Cost, insert: Cost, substitute: Cost | None) -> None:
    """Confirm that the user's functions reproduce the cost of the script."""
    tags = np.array([opcode[0] for opcode in script.opcodes], str)
    a_start, a_stop, b_start, b_stop = np.array([opcode[1:] for opcode in script.opcodes], np.int64).reshape(-1, 4).T
    deleted, inserted = tags == "delete", tags == "insert"
    terms = [(delete, a_start[deleted], a_stop[deleted]), (insert, b_start[inserted], b_stop[inserted])]
    if substitute is not None:
        pair_counts = np.where(deleted | inserted, 0, a_stop - a_start)
        terms.append((substitute, spread(a_start, pair_counts), spread(b_start, pair_counts)))
    confirm_total(terms, script.cost)


def solve(run: Run, grid: Grid) -> Script:
    """Return an optimal script by the run's method, with its cost in the type of the costs."""
    grid.require_memory(BYTES_PER_LINE * (grid.n + grid.m))
    run.expect(grid.cells)
    method = {"sequential": sequential.solve, "cordon": cordon.solve, "auto": auto.solve}[run.method]
    script = method(run, grid)
    cost = as_table([script.cost], grid.dtype)
    require_finite(cost)
    return Script(cost.item(), script.opcodes)
