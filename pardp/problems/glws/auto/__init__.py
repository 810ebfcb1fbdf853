"""The routes of `method="auto"` for GLWS, which solves `D[i] = min E[j] + cost(j, i)` over `j < i`.

The Cordon method takes a round for each segment of the answer, and a round costs dozens of NumPy calls. So it is slow
when segments are short. These routes are quick at any segment length. They give the same table, because each of them
either tries every decision that can win, or proves a guessed value before it keeps it. The terms state, decision,
offer, final, live and round are explained in the parent package.

Most of the gain comes from *speculation*: cut the states into *chunks*, solve all the chunks at once from guessed
starts, and then *fix up* each chunk boundary. It works when a chunk *converges*, which means that its values come to
differ from the true ones by a constant. Chunks advance in *lockstep*, so that one NumPy call serves them all.

A convex cost (`stats.method` is "speculative" or "sweep"):

- `speculation.py` decides when to speculate, and has a worked example. `planning.py` lays out the chunks, and
  `fix_up.py` proves and corrects them. These three files know nothing of convexity.
- `convex_chunks.py` is the solver that they call, and `lengths.py` estimates its segment lengths.
- `sweep.py` solves states in order wherever speculation does not pay, by Cordon rounds or by `bands.py`.
  A *band* is the costs of many states, each with only the few decisions just before it.

A concave cost ("rounds", "speculative" or "batched stack"):

- `concave.py` chooses among Cordon rounds, the speculation of `concave_chunks.py` and `concave_batches.py`.
  The last is the sequential algorithm, which keeps a stack, with its costs evaluated beforehand in batches.

A superadditive cost (also "speculative" or "sweep"):

- `superadditive_chunks.py` is the solver that speculation calls. It gives short segments to `superadditive_blocks.py`.

Others:

- `blocks.py` is the route for a cost of any shape ("blocks"). It tries every pair, for one block of states at a time.
- `folding.py` moves an additive transform into the cost, so that speculation applies. If the transform turns out not
  to be additive at some state, the route solves the rest without folding.
- `shifts.py` adds the missing constants to speculated values, for every shape.
"""

from pardp.core.rounds import Run
from pardp.problems.glws.auto import blocks, concave, folding, speculation
from pardp.problems.glws.auto.convex_chunks import ConvexSolver
from pardp.problems.glws.auto.superadditive_chunks import SuperadditiveSolver
from pardp.problems.glws.table import Table


def solve(run: Run, table: Table, shape: str, now: int) -> None:
    """Finalize the states after `now`."""
    if shape == "any":
        blocks.solve(run, table)
        return
    route = {"convex": _solve_convex, "concave": concave.solve, "superadditive": _solve_superadditive}[shape]
    if table.transform is not None:
        now = folding.solve(run, table, now, route)
    if now < table.n:
        route(run, table, now)


def _solve_convex(run: Run, table: Table, now: int) -> None:
    run.route = "sweep"  # until a speculation succeeds
    speculation.solve(run, table, ConvexSolver(), now)


def _solve_superadditive(run: Run, table: Table, now: int) -> None:
    run.route = "sweep"  # until a speculation succeeds
    speculation.solve(run, table, SuperadditiveSolver(run, table, now), now)
