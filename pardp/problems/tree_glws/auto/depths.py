"""The route for a tree whose edges all have the length 1, and that has no transform.

The ancestors of a node at depth k then lie at the distances 0..k-1, whatever its branch. So a node's value and the
depth of its best ancestor depend on its own depth alone, and one GLWS over the depths gives them exactly. The route
has the bound of that GLWS, so it needs no budget.
"""

import numpy as np

from pardp._types import arange
from pardp.core.rounds import Run
from pardp.problems.glws import api as glws
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import Windows
from pardp.problems.tree_glws.levels import Levels
from pardp.problems.tree_glws.table import TreeTable


def applies(table: TreeTable) -> bool:
    return table.tree.has_unit_lengths and table.transform is None


def solve(run: Run, table: TreeTable) -> None:
    tree = table.tree
    by_depth = Table(run, Windows(table.position_count - 1), table.cost, table.values.item(0))
    glws.solve(run, by_depth, table.shape)
    table.values[:] = by_depth.values[tree.depth]
    best_depths = by_depth.best[tree.depth[1:]].astype(np.int64)
    table.best[1:] = Levels(run, tree).ancestors(arange(1, tree.n), best_depths)
    run.route = "depths"
