"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any

import numpy as np

from pardp._types import Method, Number, PairFunction, Shape
from pardp.core import checks
from pardp.core.costs import require_finite, settle_recurrence, transform_of
from pardp.core.monge import MongeCheck
from pardp.core.rounds import Run
from pardp.phases.blockwise import allocate, blockwise, extremes
from pardp.problems.tree_glws import auto, cordon, sequential
from pardp.problems.tree_glws.result import TreeGLWSResult
from pardp.problems.tree_glws.tree import Tree, TreeTable, in_callers_order
from pardp.runtime.limits import require_memory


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
    """`D[v] = min E[u] + cost(d[u], d[v])` over the proper ancestors `u` of each node.

    `d` is the distance from the root, with `lengths[v]` (1 by default) on the edge above `v`. The root has
    `D = initial`, and `E[u] = transform(D[u], u)`, which is `D[u]` by default.

    Constraints: the root's parent is -1, and nodes come in any order. Lengths are not negative. `cost`
    has the stated `shape` on all the tree's distances, of any branch, in ascending order. With an edge
    of length 0 it also gets equal ones, and the shape must hold for `b == c` too.

    Complexity: O(n log n) work for a path and O(n log^3 n) at worst, counted in evaluations of `cost`,
    and O(n) memory but for a round's queries. With a convex cost, the Cordon method takes one round
    for each link of the longest chain of best decisions. A round has polylogarithmically many steps.

    >>> result = tree_glws([-1, 0, 1, 1], lambda x, y: (y - x) ** 2 + 5, lengths=[0, 1, 1, 4])
    >>> result.values.tolist(), result.path(3).tolist()
    ([0, 6, 9, 27], [0, 1, 3])
    """
    checks.choice("shape", shape, "convex", "concave")
    checks.function("cost", cost)
    initial, parents = checks.number("initial", initial), checks.integers("parents", parents)
    if lengths is not None:
        lengths = checks.numbers("lengths", lengths)
        if len(lengths) != len(parents):
            raise ValueError(f"lengths must have one entry for each of the {len(parents)} nodes, not {len(lengths)}")
    with Run(method, workers, progress) as run:
        if len(parents) == 0:
            return TreeGLWSResult(np.full(0, initial), np.zeros(0, np.int64), run.stats())
        require_memory(300 * len(parents), f"a tree of {len(parents)} nodes", "use a smaller tree")
        if method != "sequential":
            run.acquire_pool(8 * len(parents))
        if lengths is not None and not 0 <= (ends := extremes(run, lengths))[0] <= ends[1] < np.inf:
            lengths = checks.weights("lengths", np.where(parents == -1, 0, lengths))  # the root's may be anything
        tree = Tree(run, parents, lengths)
        table = TreeTable(run, tree, cost, shape, transform_of(transform))
        first_pair = (0, int(table.place[1])) if tree.n > 1 else None
        run.work += settle_recurrence(table.cost, first_pair, initial, table.transform, int(tree.names[0]))
        monge = MongeCheck(table.cost, shape, table.places - 1)
        monge.remember_pairs()
        if check:
            monge.sample()
            if not table.ahead:
                monge.touching()
            monge.every_state(run)
        table.start(run, initial)
        run.expect(tree.n - 1)
        _solve(run, table)
        require_finite(np.array(extremes(run, table.values)))
        values, decisions = allocate(run, tree.n, table.values.dtype), allocate(run, tree.n)
        blockwise(run, in_callers_order, tree.n, table, values, decisions)
        return TreeGLWSResult(run.keep(values), run.keep(decisions), run.stats())


def _solve(run: Run, table: TreeTable) -> None:
    if run.method == "cordon":
        run.cordon(cordon.rounds(run, table))
    elif run.method == "sequential":
        sequential.walk(run, table)
    else:
        auto.solve(run, table)
