"""Speculation: cut the states into chunks, solve them all at once from guessed starts, and then fix up each boundary.

A chunk does not know the values before it, so it pretends that the problem starts at its own first state. Its first
decisions are then wrong. But the best paths to nearby states soon merge into one, and from there on, the chunk's values
differ from the true ones only by a constant. This is rank convergence (Maleki, Musuvathi and Mytkowicz, CACM 59(10),
2016). A constant changes no comparison, so the chunk's later decisions are the true ones.

An example
----------
Take `x = [0, 2, 3, 4, 5, 6, 9, 11, 13, 14, 16]` and `cost(j, i) = (x[i] - x[j])**2 + 10`. The first chunk has the
states up to 3, and is right because it starts from state 0. The second has the states 4 to 10, and guesses `D[4] = 0`.

    state        0    1    2    3  |  4    5    6    7    8    9   10
    true D       0   14   19   26  | 33   38   57   71   83   90  102
    speculated                     |  0   11   26   40   52   59   71
    difference                     | 33   27   31   31   31   31   31

The fix-up continues the first chunk into the second, which gives the true values of the states from 4 on. Say that it
stops to compare at state 8. The best decision of state 8 is 6, so the live decisions are 6, 7 and 8, and all three have
risen by 31. Later states depend on nothing else. So states 9 and 10 are not solved again, and only have 31 added. Had
the three differences been unequal, the fix-up would have gone further. In real use, it covers a small part of a chunk.

Why it is exact
---------------
No speculated value is kept until `fix_up.py` has made that comparison, and whatever fails it is solved again in order.
Everything else, such as the size of the chunks, affects only the speed.

When it runs
------------
It runs for a table without a transform, wherever the paths solved so far show convergence and `planning.py` finds room
for enough chunks. All other states are solved in order. If speculation overspends its budget, it is not tried again.
"""

import numpy as np

from pardp._types import Array
from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.phases.ranges import split_by, spread
from pardp.problems.glws.auto import planning
from pardp.problems.glws.auto.chunks import Chunks, ChunkSolver, LengthEstimates, finish_in_order
from pardp.problems.glws.auto.fix_up import fix_up
from pardp.problems.glws.auto.planning import GROWTH, Plan
from pardp.problems.glws.table import ELEMENTS_PER_STATE, Table

# Where the input does not converge, the states that are solved in order before the next try are this share of the
# states that showed it. So the tries become rare on an input that never converges.
WAIT_SHARE = 1 / 4


def solve(run: Run, table: Table, solver: ChunkSolver, now: int) -> None:
    """Finalize the states after `now`, by speculation where that pays and in order elsewhere."""
    # A transform need not preserve a constant difference, so under one the chunks cannot converge.
    first_try = now if table.transform is None else table.n
    now = _solve_in_order(run, table, solver, now, first_try)
    speculator: _Speculator | None = None
    while now < table.n:
        # A batch that converged is better evidence than the few segments from which `converges` judges.
        if (speculator and speculator.last_batch_succeeded) or solver.converges(table, now):
            speculator = speculator or _Speculator(run, table, solver, now)
            now, next_try = speculator.try_batch(now)
        else:
            next_try = now + int(WAIT_SHARE * now)
        now = _solve_in_order(run, table, solver, now, next_try)


def _solve_in_order(run: Run, table: Table, solver: ChunkSolver, now: int, until: int) -> int:
    """Solve in order to state `until` or beyond, and until convergence can be judged. Returns the last final state."""
    for reached in solver.in_order(run, table, now, table.n):
        run.advance(reached - now)
        now = reached
        if now >= until and planning.has_history(table, now):
            break
    return now


class _Speculator:
    """Runs batches of chunks, and learns from each batch how to size the next."""

    def __init__(self, run: Run, table: Table, solver: ChunkSolver, now: int) -> None:
        self.run = run
        self.table = table
        self.solver = solver
        self.estimates = solver.estimate_lengths(run, table, now)
        self.batch_scale = 1  # a batch has this many times the chunks of a first batch
        self.chunk_scale = 1  # a chunk is this many times as long as usual
        # Speculation stands in for the Cordon method, or for the sequential method and its one step for each state.
        states = table.n - now
        rounds = float((np.diff(self.estimates.edges) / self.estimates.lengths).sum())
        work, steps = table.cordon_bound(states, rounds)
        self.budget = Budget(run, work, min(steps, states))

    @property
    def last_batch_succeeded(self) -> bool:
        return self.batch_scale > 1

    def try_batch(self, now: int) -> tuple[int, int]:
        """Speculate after `now`, if that pays. Returns the last final state, and the state at which to try again."""
        table = self.table
        if self.budget.is_spent():
            return now, table.n
        plan = planning.plan_batch(table, self.solver, self.estimates, now, self.batch_scale, self.chunk_scale)
        if not planning.is_worth_running(self.solver, plan, self.chunk_scale):
            return now, planning.next_place_with_room(table, self.solver, self.estimates, now, self.chunk_scale)

        chunks = self._advance_in_lockstep(_guess_starts(table, self.solver, plan))
        # If lockstep stopped early because the segments are far shorter than planned, shorter chunks will do better.
        length_ratio = float(np.median(chunks.lengths / plan.lengths))
        if 2 * (chunks.end - chunks.now).sum() > plan.size and 2 * length_ratio < 1:
            shorter = np.maximum(self.estimates.lengths * length_ratio, 1).astype(np.int64)
            self.estimates = LengthEstimates(self.estimates.edges, shorter)
            return now, now
        self._finish(chunks)

        last_final, kept = fix_up(self.run, table, self.solver, plan)
        self.run.route = "speculative"
        self.run.advance(last_final - now)
        return last_final, last_final + self._adapt(kept, plan.size)

    def _advance_in_lockstep(self, chunks: Chunks) -> Chunks:
        groups = self.solver.groups(self.table, chunks.lengths)
        parts = [(self.table, chunks.select(group)) for group in groups]
        size = ELEMENTS_PER_STATE * int((chunks.end - chunks.now).sum())
        now, lengths = chunks.now.copy(), chunks.lengths.copy()
        for group, advanced in zip(groups, self.run.map(self.solver.in_lockstep, parts, size), strict=True):
            now[group], lengths[group] = advanced.now, advanced.lengths
        return chunks._replace(now=now, lengths=lengths)

    def _finish(self, chunks: Chunks) -> None:
        """Solve the rest of each chunk in order. The chunks are still independent, so this can fork."""
        unfinished = chunks.select(chunks.now < chunks.end)
        states_left = unfinished.end - unfinished.now
        parts = [(self.table, self.solver, unfinished.select(part)) for part in split_by(states_left)]
        if parts:
            self.run.map(finish_in_order, parts, ELEMENTS_PER_STATE * int(states_left.sum()))

    def _adapt(self, kept: int, size: int) -> int:
        """Learn from a batch that kept `kept` of its `size` states. Returns how many states to solve in order first."""
        if 2 * kept >= size:
            self.batch_scale *= GROWTH
            return 0
        self.batch_scale = 1
        if kept == 0:  # the chunks were too short to converge
            self.chunk_scale *= GROWTH
            return 0
        return int(WAIT_SHARE * size)  # only some of the input fails to converge, so move past it


def _guess_starts(table: Table, solver: ChunkSolver, plan: Plan) -> Chunks:
    """Start each chunk but the first as if the problem began there. The first continues from the true values."""
    before: Array = plan.bounds[:-1]
    oldest = before + 1
    # Under a minimum length, a chunk's first few states cannot follow any state of the chunk. They all start at 0.
    now = table.windows.opens(before + 1) - 1
    now[0], oldest[0] = before[0], solver.oldest_live(table, before[:1])[0]
    guessed = spread(before + 1, now - before)
    table.values[guessed] = 0
    solver.start_chunks(table, guessed, oldest.repeat(now - before))
    return Chunks(now, plan.bounds[1:], oldest, plan.lengths)
