"""The best ancestor on a path, for many paths at once, under a convex cost. The Cordon method uses it.

The nodes that ask one path, in order of distance, are the *rows* of a totally monotone matrix whose columns are the
path's nodes. So its row minima are the best ancestors.

If many long paths each have few rows, listing all their columns would take quadratic work. Such paths are cut into
aligned *blocks* of 1, 2, 4... nodes along the heavy paths, as in a Fenwick tree. Paths that overlap share their blocks,
just as the paper's persistent arrays share their parts. Each block is one matrix, with the rows of all its paths.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import Cost
from pardp.core.totals import add
from pardp.phases.blockwise import allocate, blockwise, shared
from pardp.phases.ranges import run_starts, spread, spread_part
from pardp.phases.reduce import scattered_minima
from pardp.phases.row_minima import uneven_row_minima
from pardp.phases.sorting import stable_order
from pardp.problems.tree_glws.table import TreeTable
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.scheduler import Scheduler

# A path is listed if it has at most this many nodes for each row.
LISTED_PER_ROW = 8
# This few nodes are always listed, since that takes less time than the NumPy calls of the blocks. Matrices with so few
# rows and columns are never forked either, so their arrays need not be shared.
FEW_NODES = 5000


class Paths(NamedTuple):
    """Each path runs from `highest` down to `lowest`, and is asked by the next `row_counts` rows."""

    highest: Array
    lowest: Array
    row_counts: Array

    def where(self, mask: Array) -> "Paths":
        return Paths(self.highest[mask], self.lowest[mask], self.row_counts[mask])


def best_ancestors(
    scheduler: Scheduler, table: TreeTable, paths: Paths, nodes: Array, distances: Array
) -> tuple[Array, Array]:
    """Return the best offer to each row, and the ancestor that makes it. The rows are `nodes`, at `distances`."""
    lengths = table.tree.depth.take(paths.lowest) - table.tree.depth.take(paths.highest) + 1
    if lengths.sum() <= LISTED_PER_ROW * len(nodes) + scheduler.afford(FEW_NODES):
        return _by_listing(scheduler, table, paths, lengths, distances)
    values, best = np.empty(len(nodes), table.values.dtype), np.empty(len(nodes), np.int64)
    is_long = lengths > LISTED_PER_ROW * paths.row_counts
    rows = (~is_long).repeat(paths.row_counts).nonzero()[0]
    if len(rows):
        short_paths = paths.where(~is_long)
        values[rows], best[rows] = _by_listing(scheduler, table, short_paths, lengths[~is_long], distances.take(rows))
    rows = is_long.repeat(paths.row_counts).nonzero()[0]
    values[rows], best[rows] = _by_blocks(scheduler, table, paths.where(is_long), nodes.take(rows))
    return values, best


def _by_listing(
    scheduler: Scheduler, table: TreeTable, paths: Paths, lengths: Array, distances: Array
) -> tuple[Array, Array]:
    # The paths lie end to end in `columns`, each from its top down. They are filled in from their lower ends, one heavy
    # path at a time.
    tree, highest, lowest = table.tree, paths.highest, paths.lowest
    columns, filled_from = allocate(scheduler, int(lengths.sum())), lengths.cumsum()
    while len(lowest):
        starts = np.maximum(tree.path_head.take(lowest), highest)
        sizes = lowest - starts + 1
        filled_from = filled_from - sizes
        _write_runs(scheduler, columns, filled_from, starts, sizes)
        unfinished = (starts > highest).nonzero()[0]
        highest, filled_from = highest.take(unfinished), filled_from.take(unfinished)
        lowest = tree.parent.take(starts.take(unfinished))
    return _row_minima(scheduler, table, columns, lengths, distances, paths.row_counts)


def _write_runs(scheduler: Scheduler, out: Array, indices: Array, starts: Array, sizes: Array) -> None:
    """Write each run of `sizes` consecutive nodes from `starts` on to `out`, from `indices` on."""
    stops, shifts, ends = (shared(scheduler, array) for array in (starts + sizes, indices - starts, sizes.cumsum()))

    def write(part: slice) -> None:
        nodes, runs, counts = spread_part(part, stops, ends)
        out[nodes + shifts[runs].repeat(counts)] = nodes

    blockwise(scheduler, write, ends.item(-1))


def _by_blocks(scheduler: Scheduler, table: TreeTable, paths: Paths, nodes: Array) -> tuple[Array, Array]:
    tree, row_count = table.tree, len(nodes)
    # Each row is numbered by its rank in order of distance, so that sorting puts a block's rows in that order.
    row_of_rank = stable_order(table.position.take(nodes))
    highest = paths.highest.repeat(paths.row_counts).take(row_of_rank)
    blocks = paths.lowest.repeat(paths.row_counts).take(row_of_rank)  # A block is named by its last node.
    ranks = arange(row_count)
    queries = []  # Each is `block * row_count + rank`.
    while len(ranks):
        scheduler.steps += 1
        queries.append(blocks * row_count + ranks)
        blocks_above = tree.parent.take(_first_nodes(tree, blocks))
        unfinished = (blocks_above >= highest.take(ranks)).nonzero()[0]
        ranks, blocks = ranks.take(unfinished), blocks_above.take(unfinished)

    blocks, ranks = np.divmod(np.sort(np.concatenate(queries)), row_count)
    first_queries = run_starts(blocks).nonzero()[0]
    blocks, rows = blocks.take(first_queries), row_of_rank.take(ranks)
    # A block may reach above a path. The nodes there are true ancestors that cannot be best, so they do no harm, and
    # they are left out only where no row of the block needs them.
    starts = np.maximum(_first_nodes(tree, blocks), np.minimum.reduceat(highest.take(ranks), first_queries))
    sizes, row_counts = blocks - starts + 1, np.diff(first_queries, append=len(ranks))
    distances = tree.distance.take(nodes).take(rows)
    values, ancestors = _row_minima(scheduler, table, spread(starts, sizes), sizes, distances, row_counts)
    return scattered_minima(row_count, rows, values, ancestors)


def _first_nodes(tree: Tree, blocks: Array) -> Array:
    """The block that ends at the k-th node of a heavy path is as long as the lowest set bit of k."""
    k = blocks - tree.path_head.take(blocks) + 1
    first: Array = blocks + 1 - (k & -k)
    return first


def _row_minima(
    scheduler: Scheduler, table: TreeTable, columns: Array, widths: Array, distances: Array, heights: Array
) -> tuple[Array, Array]:
    """Solve matrices that lie end to end. Each has `widths` of the ancestors `columns`, and `heights` of the rows."""
    columns = shared(scheduler, columns)
    bases = allocate(scheduler, len(columns), table.bases.dtype)
    starts = allocate(scheduler, len(columns), table.tree.distance.dtype)
    blockwise(scheduler, _look_up_columns, len(columns), table, columns, bases, starts, effort=3)
    if len(widths) == len(columns):  # Every matrix has a single column.
        scheduler.count(len(distances))
        return add(bases.repeat(heights), table.cost(starts.repeat(heights), distances)), columns.repeat(heights)

    is_small = len(columns) + len(distances) < FEW_NODES
    solver = Scheduler() if is_small else scheduler
    solver.spare_work = scheduler.spare_work
    matrix = _AncestorMatrix(solver, table.cost, columns, bases, starts, distances)
    row_stops, column_stops = heights.cumsum(), widths.cumsum()
    uneven_row_minima(solver, matrix, row_stops - heights, row_stops, column_stops - widths, column_stops - 1)
    if is_small:
        scheduler.count(solver.work, solver.steps)
    return matrix.values, matrix.best


def _look_up_columns(part: slice, table: TreeTable, columns: Array, bases: Array, starts: Array) -> None:
    bases[part] = table.bases.take(columns[part])
    starts[part] = table.tree.distance.take(columns[part])


class _AncestorMatrix:
    """The matrix as `uneven_row_minima` needs it. Each column is an ancestor, with its E and its distance."""

    def __init__(
        self, scheduler: Scheduler, cost: Cost, ancestors: Array, bases: Array, starts: Array, row_distances: Array
    ) -> None:
        self.cost = cost
        self.ancestors, self.bases, self.starts = map(scheduler.share, (ancestors, bases, starts))
        self.row_distances = scheduler.share(row_distances)
        self.values = scheduler.empty(len(row_distances), bases.dtype)
        self.best = scheduler.empty(len(row_distances))

    def entries(self, columns: Array, rows: Array) -> Array:
        return add(self.bases.take(columns), self.cost(self.starts.take(columns), self.row_distances.take(rows)))

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        return low, high

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None:
        self.values[rows], self.best[rows] = values, self.ancestors.take(columns)
