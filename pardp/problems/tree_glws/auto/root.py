"""A shortcut for a tree in which the root is every node's best ancestor, as when a segment's fee is very high.

It is tried once the root has proved best along its own heavy path. Every node takes the root's offer. That is optimal
unless some other node improves a descendant, and one comparison for each edge rules that out. Under a convex cost, a
node that ever beats the root does so at the farthest position. Under a concave cost, it does so at one of its children.
This takes two evaluations for each node. If the proof fails, the heavy paths overwrite all the values.
"""

import numpy as np

from pardp._types import arange
from pardp.core.rounds import Run
from pardp.phases.blockwise import blockwise
from pardp.problems.tree_glws.table import TreeTable


def root_serves_all(run: Run, table: TreeTable, first_unsolved: int) -> bool:
    """Give the nodes from `first_unsolved` on the root's offer, and return whether that is proved optimal."""
    n = table.tree.n
    blockwise(run, _take_offers_of_root, n, table, first_unsolved)
    beats_root, evaluations = zip(*blockwise(run, _a_parent_beats_the_root, n, table), strict=True)
    run.work += n - first_unsolved + sum(evaluations)
    return not any(beats_root)


def _take_offers_of_root(part: slice, table: TreeTable, first_unsolved: int) -> None:
    nodes = arange(max(part.start, first_unsolved), part.stop)
    if len(nodes):
        roots = np.zeros_like(nodes)
        table.store(nodes, table.offers()(roots, table.position.take(nodes)), roots)


def _a_parent_beats_the_root(part: slice, table: TreeTable) -> tuple[bool, int]:
    """Test the parents of some nodes. Also returns the number of costs that were evaluated."""
    children = (table.tree.parent[part] > 0).nonzero()[0] + part.start
    if len(children) == 0:
        return False, 0
    offers, parents = table.offers(), table.tree.parent.take(children)
    if table.shape == "concave":
        beats_root = offers(parents, table.position[children]) < table.values[children]
        return bool(beats_root.any()), len(children)
    farthest = np.full(len(children), table.position_count - 1)
    beats_root = offers(parents, farthest) < offers(np.zeros(1, np.int64), farthest[:1])
    return bool(beats_root.any()), len(children) + 1
