"""The automatic method of `tree_glws`, which reduces the tree to GLWS on paths wherever it can.

With unit lengths and no transform, one GLWS over the depths solves the whole tree. Otherwise the tree is solved one
heavy path at a time. That has no good bound for the worst case, so it runs on a budget, after which the Cordon method
starts over. The Cordon method's work is bounded, but its rounds can be very many. So its steps are on a budget too,
after which the sequential method starts over.

Files:
    depths.py       one GLWS over the depths
    heavy_paths.py  solves the heavy paths, from the root's downwards
    waves.py        advances many short heavy paths together
    root.py         proves that the root is every node's best ancestor, where that is so
"""

from collections.abc import Iterator

from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.problems.tree_glws import cordon, sequential
from pardp.problems.tree_glws.auto import depths, heavy_paths
from pardp.problems.tree_glws.table import TreeTable
from pardp.runtime.scheduler import Scheduler

# A tree with fewer nodes than this goes to the sequential method, which solves it in less time than the other routes
# need just to set up their arrays.
FEWEST_VECTOR_NODES = 150


def solve(run: Run, table: TreeTable) -> None:
    n = table.tree.n
    guaranteed_work = n * n.bit_length()  # The bound of the sequential method.
    if n < FEWEST_VECTOR_NODES:
        sequential.walk(run, table)
    elif depths.applies(table):
        depths.solve(run, table)
    elif not (heavy_paths.solve(run, table, guaranteed_work) or _solve_by_rounds(run, table)):
        run.rounds = 0
        sequential.walk(run, table)


def _solve_by_rounds(run: Run, table: TreeTable) -> bool:
    """Run the Cordon method while its steps stay within the budget. Returns whether it finished."""
    n = table.tree.n
    steps_only = Scheduler()
    # The sequential method takes one step for each node, but a Cordon step takes as long as several of those.
    budget = Budget(steps_only, work=0, steps=n / n.bit_length())
    steps_before = run.steps

    def affordable_rounds() -> Iterator[int]:
        for frontier_size in cordon.rounds(run, table):
            yield frontier_size
            steps_only.steps = run.steps - steps_before
            if budget.is_spent():
                return

    run.rounds = 0  # What came before were not Cordon rounds.
    run.cordon(affordable_rounds())
    return sum(run.frontiers) == n - 1
