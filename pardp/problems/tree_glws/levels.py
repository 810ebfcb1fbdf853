"""The paper's range report on depth. In order of depth and then number, a subtree's nodes on one level are a run."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import allocate, blockwise, in_parts, shared
from pardp.phases.ranges import spread_part
from pardp.phases.scan import scan
from pardp.phases.sorting import sort
from pardp.problems.tree_glws.subtrees import Nodes
from pardp.problems.tree_glws.tree import Tree
from pardp.runtime.scheduler import Scheduler


class Levels:
    """`keys` holds each node's depth above the `bits` of its number, ascending."""

    def __init__(self, scheduler: Scheduler, tree: Tree) -> None:
        self.tree, self.bits, self.keys = tree, tree.n.bit_length(), allocate(scheduler, tree.n)
        blockwise(scheduler, _pack, tree.n, shared(scheduler, tree.depth), self.bits, self.keys)
        self.keys = sort(scheduler, self.keys)

    def report(self, scheduler: Scheduler, roots: Nodes, skipped: int, counts: Array) -> Nodes:
        """The nodes of each root's subtree on so many levels, from `skipped` levels below the root."""
        first, stop = roots.nodes + skipped, self.tree.end.take(roots.nodes)
        counts = np.minimum(counts, stop - first)
        if not counts.any():
            return roots[:0]
        # One query for each root and level finds a run of `keys`.
        ends, depths = (
            shared(scheduler, counts.cumsum()),
            shared(scheduler, self.tree.depth.take(roots.nodes) + skipped + counts),
        )
        queries, asking = ends.item(-1), [shared(scheduler, each) for each in (first, stop, roots.owners)]
        stops, sizes, owners = scheduler.empty((3, queries))
        in_parts(scheduler, self._find_runs, queries, depths, ends, asking, stops, sizes, owners, weight=0.6, effort=20)
        ends = scan(scheduler, np.add, sizes, sizes)
        found = Nodes(allocate(scheduler, ends.item(-1)), allocate(scheduler, ends.item(-1)))
        blockwise(scheduler, self._list_runs, len(found), stops, ends, owners, found, effort=3)
        return found

    def _find_runs(
        self,
        scheduler: Scheduler,
        part: slice,
        depths: Array,
        ends: Array,
        asking: list[Array],
        stops: Array,
        sizes: Array,
        owners: Array,
    ) -> None:
        scheduler.steps += 1
        base, roots, counts = spread_part(part, depths, ends)
        base <<= self.bits
        first, stop, owners[part] = (each[roots].repeat(counts) for each in asking)
        low, high = self.keys.searchsorted([base.min(), base.max() + self.tree.n])
        keys = self.keys[low:high]
        beyond = keys.searchsorted(base + stop)
        stops[part], sizes[part] = beyond + low, beyond - keys.searchsorted(base + first)

    def _list_runs(self, part: slice, stops: Array, ends: Array, owners: Array, found: Nodes) -> None:
        places, runs, sizes = spread_part(part, stops, ends)
        found.nodes[part], found.owners[part] = (
            self.keys.take(places) & (1 << self.bits) - 1,
            owners[runs].repeat(sizes),
        )

    def ancestors(self, nodes: Array, depths: Array) -> Array:
        """Each node's ancestor at some depth: the last node there that does not follow it."""
        found: Array = self.keys.take(self.keys.searchsorted((depths << self.bits) + nodes, "right") - 1)
        return found & (1 << self.bits) - 1


def _pack(part: slice, depth: Array, bits: int, keys: Array) -> None:
    keys[part] = (depth[part] << bits) + arange(part.start, part.stop)
