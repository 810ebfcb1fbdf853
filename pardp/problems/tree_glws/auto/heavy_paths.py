"""The usual automatic route: solve the tree one heavy path at a time, from the root's path downwards.

A path's *light depth* is the number of heavy paths between the root and it. Once all the smaller light depths are
solved, the paths of one light depth are independent. A long one is an ordinary GLWS, whose first states are the
ancestors that can still be best. The many short ones advance together in waves (`waves.py`). Both ways consider every
ancestor that could be best, so the route is exact.

Each GLWS has a guaranteed bound of its own. What can run away is the rest: the ancestors that many paths read again
and again, and the fixed costs of very many paths or waves. Those are charged to a budget, where possible in advance.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.budget import ALLOWED_MULTIPLE, Budget
from pardp.core.rounds import Run
from pardp.phases.blockwise import gather, numbers, shared, tabulate
from pardp.phases.scan import concatenate, marked
from pardp.phases.sorting import stable_order
from pardp.problems.glws import api as glws
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import Windows
from pardp.problems.tree_glws.auto import root
from pardp.problems.tree_glws.auto.waves import Waves
from pardp.problems.tree_glws.table import TreeTable
from pardp.runtime.scheduler import Scheduler

# The fixed costs of a wave and of one path's GLWS, in vectorized steps.
STEPS_PER_WAVE = 5
STEPS_PER_PATH = 35


def solve(run: Run, table: TreeTable, guaranteed_work: int) -> bool:
    """Fill the table. Returns False, with the table unfinished, if the budget runs out."""
    finished = _HeavyPaths(run, table, guaranteed_work).solve()
    run.route = "heavy paths"
    return finished


class _HeavyPaths:
    def __init__(self, run: Run, table: TreeTable, guaranteed_work: int) -> None:
        self.run = run
        self.table = table
        self.tree = table.tree
        self.overhead = Scheduler()  # It only counts what is charged to the budget.
        self.budget = Budget(self.overhead, guaranteed_work)
        self.most_work_in_wave = ALLOWED_MULTIPLE * guaranteed_work

    def solve(self) -> bool:
        run, tree, path_head = self.run, self.tree, self.tree.path_head
        is_head = tabulate(run, tree.n, lambda part: path_head[part] == numbers(part), bool)
        heads = marked(run, is_head)
        lengths = np.diff(heads, append=tree.n)
        trunk_length = int(lengths[0])
        self._solve_as_glws(0, trunk_length)
        if len(heads) == 1:
            return True
        root_serves_trunk = not self.table.best[1:trunk_length].any()
        if root_serves_trunk and root.root_serves_all(run, self.table, first_unsolved=trunk_length):
            return True

        waves = Waves(run, self.table)
        light_depths = gather(run, tree.path_sums(run, is_head.view(np.int8)), heads) - 1
        for light_depth in range(1, int(light_depths.max()) + 1):
            paths = marked(run, light_depths == light_depth)
            longest_first = gather(run, paths, stable_order(-gather(run, lengths, paths), run))
            if not self._solve_paths(waves, gather(run, heads, longest_first), gather(run, lengths, longest_first)):
                return False
        return True

    def _solve_paths(self, waves: Waves, heads: Array, lengths: Array) -> bool:
        """Solve independent paths, which come longest first. Returns False if the budget runs out."""
        long_count = self._count_long_paths(lengths)
        short_heads, short_lengths = shared(self.run, heads[long_count:]), lengths[long_count:]
        wave_count = int(short_lengths[:1].sum())
        self.overhead.count(0, steps=long_count * STEPS_PER_PATH + wave_count * STEPS_PER_WAVE)
        for head, length in zip(heads[:long_count].tolist(), lengths[:long_count].tolist(), strict=True):
            if self.budget.is_spent():
                return False
            self._solve_as_glws(head, length)
        paths_in_wave = (-short_lengths).searchsorted(-arange(wave_count))  # Those that are longer than its offset.
        for offset, path_count in enumerate(paths_in_wave.tolist()):
            work_before = self.run.work
            if self.budget.is_spent():
                return False
            if not waves.solve(self.run, short_heads, path_count, offset, self.most_work_in_wave):
                return False
            self.overhead.work += self.run.work - work_before
            self.run.advance(path_count)
        return True

    def _count_long_paths(self, lengths: Array) -> int:
        """Choose how many of the longest paths get a GLWS of their own, so that the fixed costs are least."""
        if self.table.shape == "concave":
            return 0  # No ancestor can be ruled out, so each GLWS would have to start at the root.
        # The waves are as many as the longest path that is left to them.
        most = int(lengths[0] * STEPS_PER_WAVE / STEPS_PER_PATH)  # Any more would cost more than none.
        wave_counts = np.append(lengths[: most + 1], 0)[: most + 1]
        return int((arange(len(wave_counts)) * STEPS_PER_PATH + wave_counts * STEPS_PER_WAVE).argmin())

    def _solve_as_glws(self, head: int, length: int) -> None:
        run, table, tree = self.run, self.table, self.tree
        nodes = self._with_live_ancestors(head, length)
        solved_count = max(len(nodes) - length, 1)  # The root's own path has no ancestors, but the root is solved.
        self.overhead.work += solved_count * solved_count.bit_length()  # The GLWS searches among them again.

        cost = table.cost.with_labels(gather(run, tree.distance, nodes))
        original = None if table.transform is None else tree.original.take(nodes)
        line = Table(run, Windows(len(nodes) - 1), cost, table.values.item(nodes[0]), table.transform, original)
        solved = nodes[:solved_count]
        line.values[:solved_count], line.offers[:solved_count] = table.values[solved], table.bases[solved]
        line.best[1:solved_count] = 0
        glws.solve(run, line, table.shape, solved_count - 1)

        unsolved = slice(max(head, 1), head + length)
        run.copy(table.values[unsolved], line.values[solved_count:])
        run.copy(table.bases[unsolved], line.offers[solved_count:])
        run.copy(table.best[unsolved], gather(run, nodes, line.best[solved_count:]))

    def _with_live_ancestors(self, head: int, length: int) -> Array:
        """Return a path's nodes, after its ancestors from the best ancestor of its parent on.

        Under a convex cost, no earlier ancestor can be best for any node of the path.
        """
        tree = self.tree
        runs = [arange(head, head + length)]
        node = int(tree.parent[head])
        highest = max(int(self.table.best[node]), 0) if head else 0
        while node >= highest:
            runs.append(arange(max(int(tree.path_head[node]), highest), node + 1))
            node = int(tree.parent[tree.path_head[node]])
        return concatenate(self.run, runs[::-1])
