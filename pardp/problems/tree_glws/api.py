"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any

import numpy as np

from pardp._types import Array, Method, Number, PairFunction, Shape
from pardp.core import checks
from pardp.core.costs import settle_recurrence, some_indices, transform_of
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
from pardp.problems.tree_glws import auto, cordon, sequential
from pardp.problems.tree_glws.result import TreeGLWSResult
from pardp.problems.tree_glws.table import TreeTable
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.limits import require_memory

# The tree, its table, and the largest temporary arrays of any method.
BYTES_PER_NODE = 300


@solved_again_if_misread
def tree_glws(
    parents: Any,
    cost: PairFunction,
    *,
    lengths: Any = None,
    shape: Shape = "convex",
    initial: Number = 0,
    transform: PairFunction | None = None,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> TreeGLWSResult:
    """Cut every path from the root of a tree into segments of the least total cost.

    This is the generalized least-weight subsequence problem (GLWS) on a tree. With ``d`` for the distance from the
    root, each node ``v`` gets the value ``D[v] = min(E[u] + cost(d[u], d[v]))`` over its proper ancestors ``u``. The
    root has ``D = initial``, and ``E[u] = transform(D[u], u)``, which by default is ``D[u]``.

    Parameters
    ----------
    parents : array_like of int
        The parent of each node, and -1 for the root. The nodes may come in any order.
    cost : callable
        ``cost(x, y)`` is the cost of a segment from the distance ``x`` down to the distance ``y``. It gets two arrays
        of equal shape, and returns one finite cost for each entry. If an edge has the length 0, it also gets equal
        distances.
    lengths : array_like, optional
        The length of the edge above each node. Lengths are finite and not negative, and the root's is ignored. By
        default every length is 1.
    shape : {"convex", "concave"}, default "convex"
        The Monge property of ``cost``, as for `glws`. It must hold across the distances of all the branches together,
        and also for empty segments if an edge has the length 0.
    initial : int or float, default 0
        The value of the root.
    transform : callable, optional
        ``transform(values, nodes)`` returns ``E`` from ``D``, for arrays of values and of their nodes.
    check : bool, default True
        Whether to test ``cost`` for the stated shape, and that no integer wraps around. Up to 1,000 distinct distances,
        a vectorized cost is tested on every pair. Beyond that, the shape remains the caller's promise.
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
    TreeGLWSResult
        The value and the best ancestor of each node.

    Raises
    ------
    TypeError
        If a parent is not an integer, or ``cost`` is not a function that returns real numbers.
    ValueError
        If ``parents`` is not a tree with one root, a length is negative, or a length or a cost is not finite.
    NotMongeError
        If ``cost`` is found not to have the stated shape.
    OverflowError
        If a distance or a total of costs does not fit its type.
    TooLargeError
        If the job needs more memory than the process may use.

    See Also
    --------
    glws : The same recurrence along a single path.

    Notes
    -----
    ``stats.work`` counts evaluations of ``cost``. The sequential method makes O(n log n) of them. The Cordon method
    makes O(n log n) on a path, and O(n log^3 n) at worst. Under a convex cost it takes one round for each link of the
    longest chain of best decisions, and a round has polylogarithmically many steps. Memory is O(n), apart from the
    queries of one round.

    If the automatic method gives up a route and hands over to another method, ``stats.method`` and ``stats.rounds``
    are those of that method alone, while ``stats.work`` and ``stats.steps`` include the abandoned attempt.

    References
    ----------
    .. [1] Xiangyun Ding, Yan Gu and Yihan Sun, "Parallel and (Nearly) Work-Efficient Dynamic Programming",
       SPAA 2024, section 5.3.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.tree_glws([-1, 0, 1, 1], lambda x, y: (y - x) ** 2 + 5, lengths=[0, 1, 1, 4])
    >>> result.values.tolist(), result.path(3).tolist()
    ([0, 6, 9, 27], [0, 1, 3])
    """
    checks.choice("shape", shape, "convex", "concave")
    checks.function("cost", cost)
    initial = checks.number("initial", initial)
    with Run(method, workers, progress) as run:
        parents = checks.integers("parents", parents)
        n = len(parents)
        require_memory(BYTES_PER_NODE * n, f"a tree of {n} nodes", "use a smaller tree")
        if method != "sequential":
            run.acquire_pool(8 * n)
        lengths = None if lengths is None else _read_lengths(run, lengths, parents)
        if n == 0:
            return TreeGLWSResult(np.full(0, initial), np.zeros(0, np.int64), run.stats())
        table = TreeTable(run, Tree(run, parents, lengths), cost, shape, transform_of(transform))
        _examine_cost(run, table, initial, check)
        table.start(run, initial)
        run.expect(n - 1)
        {"auto": auto.solve, "cordon": cordon.solve, "sequential": sequential.walk}[method](run, table)
        require_finite(np.array(extremes(run, table.values)))
        if check:
            _check_for_wrapping(table)
        _confirm_values(table)
        values, decisions = table.in_original_order(run)
        if run.recording is not None:
            run.recording.add_sentinels_from_decisions(decisions)
        return TreeGLWSResult(run.keep(values), run.keep(decisions), run.stats())


def _read_lengths(run: Run, given: Any, parents: Array) -> Array:
    lengths = checks.numbers("lengths", given)
    if len(lengths) != len(parents):
        raise ValueError(f"lengths must have one entry for each of the {len(parents)} nodes, not {len(lengths)}")
    least, greatest = extremes(run, lengths) if len(lengths) else (0, 0)
    if 0 <= least <= greatest < np.inf:
        return lengths
    return checks.weights("lengths", np.where(parents == -1, 0, lengths))  # The root's length may be anything.


def _examine_cost(run: Run, table: TreeTable, initial: Number, check: bool) -> None:
    """Choose the type in which costs are added, and test the cost's shape."""
    tree = table.tree
    monge = MongeCheck(table.cost, table.shape, table.position_count - 1)
    pairs = monge.pairs(first_state=int(table.position[min(tree.n - 1, 1)]))
    if table.position_count == 1 < tree.n:  # No edge has any length, so there is just one pair.
        pairs = np.array([0]), np.array([0])
    settle_recurrence(table.cost, pairs, initial, table.transform, tree.original[some_indices(tree.n)])
    if check:
        monge.sample()
        if table.least_advance == 0:
            monge.touching()
        monge.every_state(run)


def _check_for_wrapping(table: TreeTable) -> None:
    """Check the segment that ends at each node but the root, since a cost that wraps around looks cheap."""
    best = table.best[1:]
    check_wrap_around(table.cost, table.position.take(best), table.position[1:], table.tree.n)
    if table.transform is not None:
        check_wrap_around(table.transform, table.values, table.tree.original, table.tree.n)
        confirm_in_parts(table.transform, table.values, table.tree.original)


def _confirm_values(table: TreeTable) -> None:
    """Confirm that the user's functions reproduce the values of some nodes."""
    if table.tree.n > 1:
        nodes = 1 + spread_over(table.tree.n - 1, PAIRS_TOGETHER)
        best = table.best[nodes]
        pairs = table.position[best], table.position[nodes]
        decisions = table.values[best], table.tree.original[best]
        confirm_recurrence(table.cost, pairs, table.values[nodes], table.transform, decisions)
