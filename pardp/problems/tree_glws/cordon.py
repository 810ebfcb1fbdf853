"""The paper's Tree-GLWS, section 5.3. A node has a sentinel if a tentative ancestor improves it.

The highest sentinels of one round are the tops of the next round's tentative subtrees, which are independent.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import allocate, blockwise, shared
from pardp.phases.jumping import along_paths
from pardp.phases.ranges import groups, split
from pardp.problems.tree_glws.concave import Stacks
from pardp.problems.tree_glws.convex import Frontiers
from pardp.problems.tree_glws.levels import Levels
from pardp.problems.tree_glws.subtrees import Nodes, Subtrees
from pardp.problems.tree_glws.tree import TreeTable
from pardp.runtime.scheduler import Scheduler

# A part takes many steps, however few nodes it finalizes.
NODE_WEIGHT = 0.25


class BestDecisions(Protocol):
    def relax(self, scheduler: Scheduler, subtrees: Subtrees, batch: Nodes, ready: Nodes) -> tuple[Nodes, Array]:
        """Give the batch its values over the final nodes. `ready` has its tentative ancestors from earlier batches.

        Returns the batch in some order, and then `ready`. Also a threshold for each of those nodes: the first
        place at which it improves its descendants (convex), or -1 if its parent improves it (concave).
        """

    def update(self, scheduler: Scheduler, subtrees: Subtrees) -> None:
        """UpdateBest: every node above these new subtrees is final."""


def rounds(scheduler: Scheduler, table: TreeTable) -> Iterator[int]:
    tree = table.tree
    table.cost = table.cost.without_labels()
    levels, slots = Levels(scheduler, tree), scheduler.empty(tree.n)
    best: BestDecisions = Frontiers(table) if table.shape == "convex" else Stacks(scheduler, table)
    subtrees, frontier = Subtrees.below_the_root(tree), tree.n // 8
    while len(subtrees):
        best.update(scheduler, subtrees)
        jobs = [(table, levels, best, slots, subtrees[part]) for part in _parts(table, subtrees, frontier)]
        found = scheduler.map(find_cordon, jobs, 50 * frontier)
        subtrees, frontier = Subtrees.joined([each for each, _ in found]), sum(size for _, size in found)
        yield frontier


def find_cordon(
    scheduler: Scheduler, table: TreeTable, levels: Levels, best: BestDecisions, slots: Array, subtrees: Subtrees
) -> tuple[Subtrees, int]:
    """Prefix doubling on depth. Returns the subtrees of the highest sentinels, and the number of ready nodes."""
    tree, cordon, frontier = table.tree, [], 0
    tops = Nodes(subtrees.tops, arange(len(subtrees)))
    # Each subtree is probed down to a depth that starts near the height of the frontier above it.
    deepest, growth = tree.depth.take(subtrees.tops) + subtrees.reach - 1, subtrees.reach // 4 + 1
    batch, ready = levels.report(scheduler, tops, 0, subtrees.reach), tops[:0]
    while len(batch):
        probed, thresholds = best.relax(scheduler, subtrees, batch, ready)
        blocked, highest, stems = _blocked(scheduler, table, slots, subtrees, probed, thresholds, deepest)
        cordon.append(subtrees.under(tree, highest))
        frontier += len(batch) - blocked
        batch = levels.report(scheduler, stems, 1, growth.take(stems.owners))
        ready = probed.above(scheduler, tree, stems) if len(batch) else ready
        deepest, growth = deepest + growth, 2 * growth
    return Subtrees.joined(cordon), frontier


def _blocked(
    scheduler: Scheduler,
    table: TreeTable,
    slots: Array,
    subtrees: Subtrees,
    probed: Nodes,
    thresholds: Array,
    deepest: Array,
) -> tuple[int, Nodes, Nodes]:
    """How many nodes are at or beyond the least threshold on their paths, and the highest such.

    Also returns the others on the deepest level probed.
    """
    count, probed = len(probed), probed.shared(scheduler)
    above, inherited = (
        allocate(scheduler, count),
        allocate(scheduler, count),
    )  # each one's parent in `probed`, and its threshold
    blockwise(scheduler, _number, count, probed, slots)
    tops, thresholds = shared(scheduler, subtrees.tops), shared(scheduler, thresholds)
    blockwise(scheduler, _inherit, count, table, probed, slots, tops, thresholds, above, inherited)
    least = along_paths(scheduler, above, inherited, np.minimum)[0]
    highest, stems, deepest = (
        allocate(scheduler, count, bool),
        allocate(scheduler, count, bool),
        shared(scheduler, deepest),
    )
    blocked = sum(blockwise(scheduler, _judge, count, table, probed, above, least, deepest, highest, stems, effort=4))
    return blocked, probed.where(scheduler, highest), probed.where(scheduler, stems)


def _judge(
    part: slice,
    table: TreeTable,
    probed: Nodes,
    above: Array,
    least: Array,
    deepest: Array,
    highest: Array,
    stems: Array,
) -> int:
    nodes, parents = probed.nodes[part], above[part]
    blocked = least[part] <= table.place.take(nodes)
    highest[part] = blocked & (least.take(parents) > table.place.take(probed.nodes.take(parents)))
    stems[part] = ~blocked & (table.tree.depth.take(nodes) == deepest.take(probed.owners[part]))
    return int(np.count_nonzero(blocked))


def _number(part: slice, probed: Nodes, slots: Array) -> None:
    slots[probed.nodes[part]] = arange(part.start, part.stop)


def _inherit(
    part: slice, table: TreeTable, probed: Nodes, slots: Array, tops: Array, thresholds: Array, above: Array, out: Array
) -> None:
    """A convex threshold binds a node's descendants alone, and a concave one the node too."""
    nodes = probed.nodes[part]
    is_top = nodes == tops.take(probed.owners[part])
    above[part] = np.where(is_top, -1, slots.take(table.tree.parent.take(nodes)))
    convex = table.shape == "convex"
    out[part] = np.where(is_top, table.places, thresholds.take(above[part])) if convex else thresholds[part]


def _parts(table: TreeTable, subtrees: Subtrees, frontier: int) -> list[slice]:
    """Parts of whole subtrees. Where one subtree has most of the nodes, its own phases fork instead."""
    if (parts := len(split(frontier, NODE_WEIGHT))) < 2:
        return [slice(None)]
    sizes = table.tree.end.take(subtrees.tops) - subtrees.tops
    total = int(sizes.sum())
    return [slice(None)] if 2 * sizes.max() > total else groups(sizes, -(-total // parts))
