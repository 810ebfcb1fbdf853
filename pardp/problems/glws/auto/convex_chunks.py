"""How speculation solves its chunks when the cost is convex.

Best decisions never fall under a convex cost. So once state `i` is solved, the live decisions are `best[i]..i`, and a
chunk can be continued from any solved state. A group of chunks advances in one of two ways, both exact:

- If segments are long, each pass is a Cordon round of every chunk (`lockstep.py` in the parent package).
- If segments are short, each pass solves the next state of every chunk by trying all its live decisions.

Both ways watch a budget, since the estimated lengths may be far off. What they leave is solved in order by `sweep.py`.
"""

from collections.abc import Iterator

import numpy as np

from pardp._types import Array
from pardp.core.budget import Budget
from pardp.phases.ranges import split_by, spread
from pardp.phases.reduce import range_minima
from pardp.problems.glws import lockstep
from pardp.problems.glws.auto import planning
from pardp.problems.glws.auto.chunks import Chunks, LengthEstimates
from pardp.problems.glws.auto.lengths import estimate_lengths
from pardp.problems.glws.auto.sweep import sweep
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# If a state may follow at most this many live decisions, trying them all is quicker than finding a cordon.
FEW_DECISIONS = 12


class ConvexSolver:
    """The `ChunkSolver` for convex costs. That protocol, in `chunks.py`, says what each method must do."""

    def converges(self, table: Table, now: int) -> bool:
        return planning.converges(table, now)

    def states_to_converge(self, lengths: Array) -> Array:
        """On random input with segments of length L, a chunk converges within about L^1.5 states."""
        return lengths**1.5

    def states_per_pass(self, lengths: Array) -> Array:
        return lengths

    def estimate_lengths(self, scheduler: Scheduler, table: Table, now: int) -> LengthEstimates:
        return estimate_lengths(scheduler, table, now)

    def groups(self, table: Table, lengths: Array) -> list[Array]:
        decisions = lengths - table.windows.shortest
        # Each way pays for its own passes. So the chunks are kept apart only if some are far too long to try in full.
        is_long = (decisions > FEW_DECISIONS) & (decisions.max() > 2 * FEW_DECISIONS)
        kinds = (~is_long).nonzero()[0], is_long.nonzero()[0]
        return [chunks[part] for chunks in kinds for part in split_by(lengths.take(chunks))]

    def start_chunks(self, table: Table, guessed: Array, oldest: Array) -> None:
        table.best[guessed] = oldest

    def in_lockstep(self, scheduler: Scheduler, table: Table, chunks: Chunks) -> Chunks:
        if chunks.lengths.mean() - table.windows.shortest <= FEW_DECISIONS:
            return _try_all_live_decisions(scheduler, table, chunks)
        return _run_cordon_rounds(scheduler, table, chunks)

    def in_order(self, scheduler: Scheduler, table: Table, now: int, end: int, oldest: int = 0) -> Iterator[int]:
        return sweep(scheduler, table, now, end, oldest)

    def oldest_live(self, table: Table, states: Array) -> Array:
        return table.best.take(states).astype(np.int64)


def _run_cordon_rounds(scheduler: Scheduler, table: Table, chunks: Chunks) -> Chunks:
    instances = lockstep.Lockstep(table, chunks.now, chunks.end, chunks.oldest, chunks.lengths)
    # After the first round, the budget grows by work alone. So passes that finalize few states soon use it up.
    budget = Budget(scheduler, *table.cordon_bound(int(chunks.lengths.sum()), rounds=1))
    lengths = chunks.lengths.copy()  # the estimates, until enough passes have shown the real lengths
    passes = 0
    while _fill_a_pass(lengths.take(instances.index)) and not budget.is_spent():
        finalized = int(lockstep.advance(scheduler, instances).sum())
        budget.extend(*table.cordon_bound(finalized))
        passes += 1
        if passes >= planning.RECENT_SEGMENTS:
            lengths[instances.index] = (instances.relaxed - chunks.now.take(instances.index)) // passes
    return chunks._replace(now=instances.reached, lengths=lengths)


def _fill_a_pass(lengths: Array) -> bool:
    """Whether chunks with these segment lengths are still quicker in lockstep than in order."""
    return len(lengths) > 1 and bool(2 * lengths.sum() >= planning.FEWEST_PASS_STATES)


def _try_all_live_decisions(scheduler: Scheduler, table: Table, chunks: Chunks) -> Chunks:
    windows = table.windows
    sizes = chunks.end - chunks.now
    # The budget allows for work alone. So it is spent if the segments are long, and also if the chunks are very few.
    budget = Budget(scheduler, *table.cordon_bound(int(sizes.sum())))
    reached = chunks.now.copy()
    running = (sizes > 0).nonzero()[0]
    now, end, oldest = chunks.now[running], chunks.end[running], chunks.oldest[running]
    while len(running) and not budget.is_spent():
        if windows.shortest == 1:
            stop = now + 1
            states, low, high = stop, oldest, now
        else:
            # Under a minimum length, several states cannot follow any unsolved state, so they are solved together.
            stop = np.minimum(windows.opens(now + 1) - 1, end)
            counts = stop - now
            states, low, high = spread(now + 1, counts), oldest.repeat(counts), now.repeat(counts)
        values, best = range_minima(scheduler, table.entries, states, *table.window(states, low, high))
        table.store(states, values, best)
        now = stop
        oldest = best if len(best) == len(stop) else table.best.take(stop).astype(np.int64)
        is_running = now < end
        if not is_running.all():
            reached[running] = now
            running, now, end, oldest = running[is_running], now[is_running], end[is_running], oldest[is_running]
    reached[running] = now
    return chunks._replace(now=reached)
