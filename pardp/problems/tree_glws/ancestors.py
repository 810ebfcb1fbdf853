"""The best ancestor on a path, for many paths at once, under a convex cost.

A path and the nodes that ask it, in order of distance, make a totally monotone matrix. Where many paths are
each asked by few nodes, listing them all would be quadratic. Those share aligned blocks of 1, 2, 4... nodes
along the heavy paths, as the paper's persistent arrays share their parts, and each block is one matrix.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import Cost, add
from pardp.phases.blockwise import allocate, blockwise, shared
from pardp.phases.ranges import run_starts, spread, spread_part
from pardp.phases.reduce import scattered_minima
from pardp.phases.row_minima import uneven_row_minima
from pardp.phases.sorting import stable_order
from pardp.problems.tree_glws.tree import Tree, TreeTable
from pardp.runtime.scheduler import Scheduler

# Paths are listed while they have at most this many nodes for each one that asks, and this few more.
LISTED_PER_ROW = 8
FEW_LISTED = 4000
# A smaller matrix is never forked, so its arrays need not be shared.
FORKED_FROM = 6000


def best_ancestors(
    scheduler: Scheduler, table: TreeTable, floors: Array, lowest: Array, counts: Array, nodes: Array, distances: Array
) -> tuple[Array, Array]:
    """The best offer to each of `nodes`, and who makes it. Path p runs from `floors[p]` down to `lowest[p]`.

    It is asked by the next `counts[p]` nodes, which are below it, and ascend in distance.
    """
    tree = table.tree
    lengths = tree.depth.take(lowest) - tree.depth.take(floors) + 1
    if lengths.sum() <= LISTED_PER_ROW * len(nodes) + FEW_LISTED:
        return _minima(scheduler, table, _listed(scheduler, tree, floors, lowest, lengths), lengths, distances, counts)
    values, best = np.empty(len(nodes), table.values.dtype), np.empty(len(nodes), np.int64)
    long = lengths > LISTED_PER_ROW * counts
    if len(rows := (~long).repeat(counts).nonzero()[0]):
        columns = _listed(scheduler, tree, floors[~long], lowest[~long], lengths[~long])
        values[rows], best[rows] = _minima(
            scheduler, table, columns, lengths[~long], distances.take(rows), counts[~long]
        )
    rows, counts = long.repeat(counts).nonzero()[0], counts[long]
    paths = floors[long].repeat(counts), lowest[long].repeat(counts)
    values[rows], best[rows] = _by_blocks(scheduler, table, *paths, nodes.take(rows))
    return values, best


def _listed(scheduler: Scheduler, tree: Tree, floors: Array, lowest: Array, lengths: Array) -> Array:
    """The nodes of the paths, each from the top down, end to end. They are gathered one heavy path at a time."""
    columns, stops = allocate(scheduler, int(lengths.sum())), lengths.cumsum()
    while len(lowest):
        starts = np.maximum(tree.head.take(lowest), floors)
        sizes = lowest - starts + 1
        stops = stops - sizes
        _write_runs(scheduler, columns, stops, starts, sizes)
        more = (starts > floors).nonzero()[0]
        floors, lowest, stops = floors.take(more), tree.parent.take(starts.take(more)), stops.take(more)
    return columns


def _write_runs(scheduler: Scheduler, columns: Array, places: Array, starts: Array, sizes: Array) -> None:
    stops, shifts, ends = (shared(scheduler, each) for each in (starts + sizes, places - starts, sizes.cumsum()))

    def write(part: slice) -> None:
        nodes, runs, counts = spread_part(part, stops, ends)
        columns[nodes + shifts[runs].repeat(counts)] = nodes

    blockwise(scheduler, write, ends.item(-1))


def _by_blocks(
    scheduler: Scheduler, table: TreeTable, floors: Array, lowest: Array, nodes: Array
) -> tuple[Array, Array]:
    """As in a Fenwick tree, a block is named by its last node, whose count along its heavy path gives its size."""
    tree, parts = table.tree, []
    asked = stable_order(table.place.take(nodes))
    floors, lowest = floors.take(asked), lowest.take(asked)
    turns = arange(len(nodes))  # the askers, numbered by distance
    while len(turns):
        scheduler.steps += 1
        parts.append(lowest * len(nodes) + turns)
        above = tree.parent.take(_block_starts(tree, lowest))
        more = (above >= floors.take(turns)).nonzero()[0]
        turns, lowest = turns.take(more), above.take(more)
    blocks, turns = np.divmod(np.sort(np.concatenate(parts)), len(nodes))
    first_rows = run_starts(blocks).nonzero()[0]
    blocks, asked = blocks.take(first_rows), asked.take(turns)
    # A block may reach above a path. What lies there is a true ancestor, but no asker needs it.
    starts = np.maximum(_block_starts(tree, blocks), np.minimum.reduceat(floors.take(turns), first_rows))
    sizes, counts = blocks - starts + 1, np.diff(first_rows, append=len(turns))
    distances = tree.distance.take(nodes).take(asked)
    return scattered_minima(
        len(nodes), asked, *_minima(scheduler, table, spread(starts, sizes), sizes, distances, counts)
    )


def _block_starts(tree: Tree, blocks: Array) -> Array:
    counts = blocks - tree.head.take(blocks) + 1
    starts: Array = blocks + 1 - (counts & -counts)
    return starts


def _minima(
    scheduler: Scheduler, table: TreeTable, columns: Array, widths: Array, distances: Array, heights: Array
) -> tuple[Array, Array]:
    """Row minima of matrices that lie end to end: `widths` ancestors by `heights` distances."""
    columns = shared(scheduler, columns)
    offers, starts = (allocate(scheduler, len(columns), each.dtype) for each in (table.offers, table.tree.distance))
    blockwise(scheduler, _describe, len(columns), table, columns, offers, starts, effort=3)
    if len(widths) == len(columns):
        scheduler.count(len(distances))
        return add(offers.repeat(heights), table.cost(starts.repeat(heights), distances)), columns.repeat(heights)
    owner = scheduler if len(columns) + len(distances) >= FORKED_FROM else Scheduler()
    matrix, stop, beyond = (
        _Offers(owner, table.cost, columns, offers, starts, distances),
        heights.cumsum(),
        widths.cumsum(),
    )
    uneven_row_minima(owner, matrix, stop - heights, stop, beyond - widths, beyond - 1)
    if owner is not scheduler:
        scheduler.count(owner.work, owner.steps)
    return matrix.values, matrix.best


def _describe(part: slice, table: TreeTable, columns: Array, offers: Array, starts: Array) -> None:
    offers[part], starts[part] = table.offers.take(columns[part]), table.tree.distance.take(columns[part])


class _Offers:
    def __init__(
        self, scheduler: Scheduler, cost: Cost, nodes: Array, offers: Array, starts: Array, distances: Array
    ) -> None:
        self.cost = cost
        self.nodes, self.offers, self.starts, self.distances = map(scheduler.share, (nodes, offers, starts, distances))
        self.values, self.best = scheduler.empty(len(distances), offers.dtype), scheduler.empty(len(distances))

    def entries(self, columns: Array, rows: Array) -> Array:
        return add(self.offers.take(columns), self.cost(self.starts.take(columns), self.distances.take(rows)))

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        return low, high

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None:
        self.values[rows], self.best[rows] = values, self.nodes.take(columns)
