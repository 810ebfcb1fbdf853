"""How speculation solves its chunks when the cost is superadditive.

Once a decision has lost to a later state by PELT's rule, it is never best again. So the solver notes the oldest live
decision at each state that it solves, and a chunk can be continued from any solved state. A clear cut makes all the
decisions before it lose, which is why chunks converge within a few segments.

There are two ways to advance, both exact:

- If segments are short, a pass solves a block of a few states in every chunk (`superadditive_blocks.py`).
- If segments are long, one chunk at a time takes the batches of the Cordon method (the package `superadditive`).
"""

import math
from collections.abc import Iterator

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import split_by
from pardp.phases.reduce import CELL_WEIGHT
from pardp.problems.glws.auto import planning
from pardp.problems.glws.auto.chunks import Chunks, LengthEstimates
from pardp.problems.glws.auto.superadditive_blocks import solve_blocks
from pardp.problems.glws.superadditive.cordon import relax_batch
from pardp.problems.glws.superadditive.sentinels import first_improved
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import TabulatedWindows
from pardp.runtime.scheduler import Scheduler

# A chunk usually converges within this many segments.
SEGMENTS_TO_CONVERGE = 4
# The tallest block. A single chunk always takes this height, since its time goes into the NumPy calls.
TALLEST_BLOCK = 64
# For a single chunk, blocks are quicker than Cordon batches up to this length of segment.
LONGEST_ALONE = 400
# For many chunks in lockstep, they are quicker up to this length.
LONGEST_IN_LOCKSTEP = 2500
# A Cordon batch of fewer states than this takes about as long, because its time goes into the NumPy calls.
SHORTEST_BATCH = 1024


class SuperadditiveSolver:
    """The `ChunkSolver` for superadditive costs. That protocol, in `chunks.py`, says what each method must do."""

    def __init__(self, scheduler: Scheduler, table: Table, now: int) -> None:
        # For each solved state, no decision before `oldest[state]` can be best for a later state.
        self.oldest = scheduler.empty(table.n + 1, table.best.dtype)
        self.oldest[: now + 1] = 0

    def converges(self, table: Table, now: int) -> bool:
        return _has_even_windows(table)

    def states_to_converge(self, lengths: Array) -> Array:
        return SEGMENTS_TO_CONVERGE * lengths

    def states_per_pass(self, lengths: Array) -> Array:
        return np.where(lengths > LONGEST_IN_LOCKSTEP, lengths, np.sqrt(lengths).astype(np.int64) + 1)

    def estimate_lengths(self, scheduler: Scheduler, table: Table, now: int) -> LengthEstimates:
        """Nothing can be known of the cuts ahead, so the latest segments stand for all."""
        length = max((now - planning.start_of_recent_segments(table, now)) // planning.RECENT_SEGMENTS, 1)
        return LengthEstimates(np.array([now, table.n]), np.array([length]))

    def groups(self, table: Table, lengths: Array) -> list[Array]:
        """The arrays of a pass have about one cell for each live decision, and so for each state of a segment."""
        return [arange(part.start, part.stop) for part in split_by(lengths, CELL_WEIGHT)]

    def start_chunks(self, table: Table, guessed: Array, oldest: Array) -> None:
        table.best[guessed] = oldest
        self.oldest[guessed] = oldest

    def in_lockstep(self, scheduler: Scheduler, table: Table, chunks: Chunks) -> Chunks:
        now, oldest = chunks.now.copy(), chunks.oldest.copy()
        if chunks.lengths.mean() > LONGEST_IN_LOCKSTEP:
            return chunks
        while len(running := (now < chunks.end).nonzero()[0]) > 1:
            live = int((now[running] - oldest[running]).mean()) + 1
            # Lockstep gains less as chunks finish, and then it pays only where the segments are short.
            if live > min(LONGEST_ALONE * len(running) ** 2, 2 * LONGEST_IN_LOCKSTEP):
                break
            # The square root balances the two terms of a state's evaluations. Few chunks need taller blocks, to share
            # the NumPy calls among enough states.
            height = math.isqrt(live + TALLEST_BLOCK**2 // len(running)) + 1
            height = min(height, TALLEST_BLOCK, int((chunks.end - now)[running].min()))
            now[running], oldest[running] = self._solve_blocks(scheduler, table, now[running], oldest[running], height)
        return chunks._replace(now=now)

    def in_order(self, scheduler: Scheduler, table: Table, now: int, end: int, oldest: int = 0) -> Iterator[int]:
        oldest = max(oldest, self.oldest.item(now))
        hint = -1
        earlier_length = 0  # the length of the last segment, one pass ago
        while now < end:
            length = table.segment_length(now)
            is_short = max(length, earlier_length) <= LONGEST_ALONE
            if is_short and now >= table.windows.shortest and _has_even_windows(table):
                height = min(TALLEST_BLOCK, end - now)
                reached, live = self._solve_blocks(scheduler, table, np.array([now]), np.array([oldest]), height)
                now, oldest = reached.item(), live.item()
            else:
                stop, oldest = relax_batch(scheduler, table, now + 1, end, oldest, hint, SHORTEST_BATCH)
                stop, hint = first_improved(scheduler, table, range(now + 1, stop))
                self.oldest[now + 1 : stop] = oldest
                now = stop - 1
            earlier_length = length
            yield now

    def oldest_live(self, table: Table, states: Array) -> Array:
        return self.oldest.take(states).astype(np.int64)

    def _solve_blocks(
        self, scheduler: Scheduler, table: Table, now: Array, oldest: Array, height: int
    ) -> tuple[Array, Array]:
        """Returns the last solved state and the oldest live decision of each chunk."""
        states, oldest = solve_blocks(scheduler, table, now, oldest, height)
        self.oldest[states] = oldest
        return states[-1], oldest


def _has_even_windows(table: Table) -> bool:
    """Whether each state's latest decision lies the same distance before it, as blocks need."""
    return table.windows.shortest == 1 or not isinstance(table.windows, TabulatedWindows)
