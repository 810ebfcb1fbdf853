"""The paper's Tree-GLWS algorithm (section 5.3), which `method="cordon"` runs.

A tentative node has a sentinel if a tentative ancestor improves it, and a sentinel blocks its whole subtree. The
tentative nodes above all the sentinels are the frontier. The highest sentinels become the tops of the next round's
tentative subtrees, which are independent of each other.

The sentinels are found through *thresholds*. Under a convex cost, a node that improves some position improves all the
later ones, and its threshold is the first. Under a concave cost, a node's threshold is -1 if its parent improves it. So
a node is blocked if the least threshold on its path is at most its own position.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from pardp._types import Array, arange
from pardp.core.recording import Recording
from pardp.core.rounds import Run
from pardp.phases.blockwise import PASS_WEIGHT, allocate, blockwise, shared
from pardp.phases.jumping import along_paths
from pardp.phases.ranges import groups, split
from pardp.problems.tree_glws.concave import ConcaveDecisions
from pardp.problems.tree_glws.convex import ConvexDecisions
from pardp.problems.tree_glws.levels import Levels
from pardp.problems.tree_glws.subtrees import Nodes, Subtrees
from pardp.problems.tree_glws.table import TreeTable
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.scheduler import Scheduler


class FinalDecisions(Protocol):
    """The final ancestors of each tentative subtree, in a form that depends on the shape of the cost."""

    def update_best(self, scheduler: Scheduler, subtrees: Subtrees) -> None:
        """The paper's UpdateBest: every node above these new subtrees is now final."""

    def relax(self, scheduler: Scheduler, subtrees: Subtrees, batch: Nodes, earlier: Nodes) -> tuple[Nodes, Array]:
        """Give a batch of nodes their best values from final ancestors. `earlier` holds their tentative ancestors.

        Returns the batch in some order followed by `earlier`, and the threshold of each of those nodes.
        """


class _Context(NamedTuple):
    """What stays the same through all the rounds."""

    table: TreeTable
    levels: Levels
    decisions: FinalDecisions
    index_of_node: Array  # Scratch: each node's index among those that are being probed.


class Cordon(NamedTuple):
    subtrees: Subtrees  # Those of the highest sentinels.
    frontier_size: int


def solve(run: Run, table: TreeTable) -> None:
    run.cordon(rounds(run, table))
    if run.recording is not None:
        _complete_recording(run.recording, table.tree)


def rounds(run: Run, table: TreeTable) -> Iterator[int]:
    """Finalize one frontier in each round, and yield its size."""
    table, tree = table.with_cost_of_distances(), table.tree
    decisions = ConvexDecisions(table) if table.shape == "convex" else ConcaveDecisions(run, table)
    context = _Context(table, Levels(run, tree), decisions, run.empty(tree.n))
    tentative = Subtrees.below_the_root(tree)
    frontier_size = tree.n // 8  # The last frontier decides how a round is cut into parts, so the first is a guess.
    while len(tentative):
        if run.recording is not None:
            run.recording.add(tentative.tops)
        decisions.update_best(run, tentative)
        parts = [(context, tentative[part]) for part in _cut_into_parts(table, tentative, frontier_size)]
        cordons = run.map(find_cordon, parts, 50 * frontier_size)
        # The frontier is the nodes of the old subtrees that are in none of the new ones.
        tentative = Subtrees.joined([cordon.subtrees for cordon in cordons])
        frontier_size = sum(cordon.frontier_size for cordon in cordons)
        yield frontier_size


def find_cordon(scheduler: Scheduler, context: _Context, subtrees: Subtrees) -> Cordon:
    """The paper's FindCordon: relax ever more levels of each subtree, until all its branches are blocked or ended."""
    tree, levels = context.table.tree, context.levels
    tops = Nodes(subtrees.tops, arange(len(subtrees)))
    batch, earlier = levels.nodes_below(scheduler, tops, skipped=0, counts=subtrees.first_levels), tops[:0]
    deepest = tree.depth.take(subtrees.tops) + subtrees.first_levels - 1  # The last depth relaxed in each subtree.
    more_levels = subtrees.first_levels // 4 + 1
    new_subtrees, frontier_size = [], 0
    while len(batch):
        probed, thresholds = context.decisions.relax(scheduler, subtrees, batch, earlier)
        found = _apply_thresholds(scheduler, context, subtrees, probed, thresholds, deepest)
        new_subtrees.append(subtrees.under(tree, found.highest_sentinels))
        frontier_size += len(batch) - found.blocked_count
        open_ends = found.open_ends
        batch = levels.nodes_below(scheduler, open_ends, skipped=1, counts=more_levels.take(open_ends.owners))
        if len(batch):
            earlier = probed.at_or_above(scheduler, tree, open_ends)
        deepest, more_levels = deepest + more_levels, 2 * more_levels
    return Cordon(Subtrees.joined(new_subtrees), frontier_size)


class _Blocking(NamedTuple):
    blocked_count: int
    highest_sentinels: Nodes
    open_ends: Nodes  # The nodes on the deepest level that are not blocked.


def _apply_thresholds(
    scheduler: Scheduler, context: _Context, subtrees: Subtrees, probed: Nodes, thresholds: Array, deepest: Array
) -> _Blocking:
    """Carry the thresholds down the probed nodes, by pointer jumping, and see which nodes they block."""
    table, index_of_node = context.table, context.index_of_node
    count, probed = len(probed), probed.shared(scheduler)
    tops, thresholds, deepest = (shared(scheduler, array) for array in (subtrees.tops, thresholds, deepest))
    # For each probed node: its parent's index among them or -1, and the threshold that begins to bind at the node.
    parents, binding = allocate(scheduler, count), allocate(scheduler, count)

    def number_nodes(part: slice) -> None:
        index_of_node[probed.nodes[part]] = arange(part.start, part.stop)

    def link_to_parents(part: slice) -> None:
        nodes = probed.nodes[part]
        is_top = nodes == tops.take(probed.owners[part])
        parents[part] = np.where(is_top, -1, index_of_node.take(table.tree.parent.take(nodes)))
        if table.shape == "convex":  # A convex threshold binds only the node's descendants.
            binding[part] = np.where(is_top, table.position_count, thresholds.take(parents[part]))
        else:
            binding[part] = thresholds[part]

    blockwise(scheduler, number_nodes, count)
    blockwise(scheduler, link_to_parents, count)
    least, _ = along_paths(scheduler, parents, binding, np.minimum)
    is_highest, is_open_end = allocate(scheduler, count, bool), allocate(scheduler, count, bool)

    def classify(part: slice) -> int:
        nodes, own_parents = probed.nodes[part], parents[part]
        is_blocked = least[part] <= table.position.take(nodes)
        parent_is_blocked = least.take(own_parents) <= table.position.take(probed.nodes.take(own_parents))
        is_highest[part] = is_blocked & ~parent_is_blocked
        is_open_end[part] = ~is_blocked & (table.tree.depth.take(nodes) == deepest.take(probed.owners[part]))
        return int(np.count_nonzero(is_blocked))

    blocked_count = sum(blockwise(scheduler, classify, count, effort=4))
    return _Blocking(blocked_count, probed.where(scheduler, is_highest), probed.where(scheduler, is_open_end))


def _cut_into_parts(table: TreeTable, subtrees: Subtrees, expected_frontier: int) -> list[slice]:
    """Cut the subtrees into parts of similar size. If one has most of the nodes, its own phases fork instead."""
    everything = [slice(None)]
    part_count = len(split(expected_frontier, PASS_WEIGHT))
    if part_count < 2:
        return everything
    sizes = table.tree.subtree_end.take(subtrees.tops) - subtrees.tops
    total = int(sizes.sum())
    return everything if 2 * sizes.max() > total else groups(sizes, -(-total // part_count))


def _complete_recording(recording: Recording, tree: Tree) -> None:
    """The rounds have recorded only their tops. A node became final with the nearest top on its path."""
    round_of_top = np.zeros(tree.n, np.int64)
    for number, tops in enumerate(recording.frontiers, 1):
        round_of_top[tops] = number
    rounds = -along_paths(Scheduler(), tree.parent, -round_of_top, np.minimum)[0]  # The latest round on each path.
    place = tree.original.argsort()  # The place in preorder of each of the user's nodes.
    recording.frontiers.clear()
    recording.add_by_round(rounds[place], arange(tree.n))
    parents = np.where(tree.parent < 0, -1, tree.original[tree.parent])
    recording.notes.update(parents=parents[place], distances=tree.distance[place], preorder=tree.original.copy())
