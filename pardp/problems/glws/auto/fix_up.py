"""The fix-up, which turns speculated chunks into final states. `speculation.py` has a worked example.

Every chunk has been solved from a guessed start. The fix-up has three stages:

1. At all the chunk boundaries at once, the chunk on the left runs on into the chunk on the right, and overwrites it.
   This stops once the new values of all the live decisions differ from the overwritten ones by one constant, the
   *shift*. Later states depend only on those decisions, so the rest of the chunk is right except for that shift.
2. Where a boundary did not converge, the states after it are solved again in order, until the same test holds.
3. The shifts are added up from left to right, and applied. The first chunk started from true values, so by induction
   every value is then true.

With floats, differences count as one constant if they agree within rounding.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.core.totals import add
from pardp.phases.ranges import spread
from pardp.problems.glws.auto.chunks import Chunks, ChunkSolver, finish_in_order
from pardp.problems.glws.auto.planning import Plan
from pardp.problems.glws.auto.shifts import SHIFT_ROUNDING, add_offsets, running_totals
from pardp.problems.glws.table import ELEMENTS_PER_STATE, Table
from pardp.runtime.scheduler import Scheduler

# The run across a boundary tests for convergence about this many times on its way through a chunk.
TESTS_PER_CHUNK = 6


class _Boundaries(NamedTuple):
    """The run across boundary `b` has reached the state `reached[b]`, and tests after every `strides[b]` states.

    If `converged[b]`, the states from there to the next boundary's `reached` lack `shifts[b]` more than those before.
    """

    reached: Array
    strides: Array
    converged: Array
    shifts: Array


def fix_up(scheduler: Scheduler, table: Table, solver: ChunkSolver, plan: Plan) -> tuple[int, int]:
    """Finalize the chunks of the plan, or the first of them.

    Returns the last final state, and how many speculated states were kept. That is 0 if most chunks did not converge.
    """
    boundaries = _cross_all_boundaries(scheduler, table, solver, plan)
    if 2 * np.count_nonzero(boundaries.converged) <= len(boundaries.converged):
        # Solving so much in order would take longer than speculating again, so stop at the first failure.
        failed = int(boundaries.converged.argmin())
        add_offsets(scheduler, table, boundaries.reached[: failed + 1], running_totals(boundaries.shifts[:failed]))
        return int(boundaries.reached[failed]), 0
    edges = np.append(boundaries.reached, plan.bounds[-1])
    shifts, repaired = _repair_failures(scheduler, table, solver, edges, boundaries)
    add_offsets(scheduler, table, edges, running_totals(shifts))
    return int(edges[-1]), plan.size - repaired


def _cross_all_boundaries(scheduler: Scheduler, table: Table, solver: ChunkSolver, plan: Plan) -> _Boundaries:
    starts, lengths = plan.bounds[1:-1], plan.lengths[1:]
    # A run must stop before the decisions that the run across the next boundary reads.
    limits = np.append(solver.oldest_live(table, starts[1:]) - 1, plan.bounds[-1])
    # A stride holds two segments at least, so that the live decisions at its end lie within it.
    strides = np.maximum((plan.bounds[2:] - starts) // TESTS_PER_CHUNK, 2 * lengths)
    groups = solver.groups(table, lengths)
    parts = [(table, solver, starts[group], limits[group], strides[group], lengths[group]) for group in groups]
    crossed = scheduler.map(_cross_boundaries, parts, ELEMENTS_PER_STATE * int(strides.sum()))
    order = np.concatenate(groups).argsort(kind="stable")
    return _Boundaries(*(np.concatenate(field).take(order) for field in zip(*crossed, strict=True)))


def _cross_boundaries(
    scheduler: Scheduler,
    table: Table,
    solver: ChunkSolver,
    starts: Array,
    limits: Array,
    strides: Array,
    lengths: Array,
) -> _Boundaries:
    """Run on from each of the `starts`, one stride at a time, until it converges or reaches its limit."""
    reached = starts.copy()
    converged = np.zeros(len(starts), bool)
    shifts = np.zeros(len(starts), table.values.dtype)
    running = (reached < limits).nonzero()[0]
    while len(running):
        now = reached[running]
        end = np.minimum(now + strides[running], limits[running])
        snapshot = _Snapshot(table, solver, now, end)
        chunks = Chunks(now, end, solver.oldest_live(table, now), lengths[running])
        finish_in_order(scheduler, table, solver, solver.in_lockstep(scheduler, table, chunks))
        reached[running] = end
        converged[running], shifts[running] = snapshot.compare()
        running = running[~converged[running] & (end < limits[running])]
    return _Boundaries(reached, strides, converged, shifts)


class _Snapshot:
    """The speculated values of the states after each of `now` up to its `end`, saved before they are overwritten.

    The states up to `now` do not belong to the same speculated run, so the test fails if any of them is live.
    """

    def __init__(self, table: Table, solver: ChunkSolver, now: Array, end: Array) -> None:
        self.table = table
        self.solver = solver
        self.now = now
        self.end = end
        self.oldest = solver.oldest_live(table, end)
        # `values` holds the values of all the runs, end to end. Those of run r stop before `stops[r]`.
        self.values = table.values.take(spread(now + 1, end - now))
        self.stops = (end - now).cumsum()

    def compare(self) -> tuple[Array, Array]:
        """For each run: whether all the decisions that were or are live have moved by one constant, and the shift."""
        oldest = np.minimum(self.oldest, self.solver.oldest_live(self.table, self.end))
        is_usable = oldest > self.now
        counts = np.where(is_usable, self.end - oldest, 0) + 1
        starts = counts.cumsum() - counts
        values = self.table.values.take(spread(self.end - counts + 1, counts))
        differences = add(values, -self.values.take(spread(self.stops - counts, counts)))
        least = np.minimum.reduceat(differences, starts)
        greatest = np.maximum.reduceat(differences, starts)
        if values.dtype.kind == "f":
            is_constant = greatest - least <= SHIFT_ROUNDING * np.maximum.reduceat(np.abs(values), starts)
        else:
            is_constant = least == greatest
        return is_usable & is_constant, differences[starts]


def _repair_failures(
    scheduler: Scheduler, table: Table, solver: ChunkSolver, edges: Array, boundaries: _Boundaries
) -> tuple[Array, int]:
    """Solve on in order from each boundary that did not converge. Returns the new shifts, and the states so solved.

    Range `r` is the states after `edges[r]` up to `edges[r + 1]`. Its shift is relative to the range before it.
    """
    shifts = boundaries.shifts * boundaries.converged
    repaired = next_range = 0
    for failed in (~boundaries.converged).nonzero()[0].tolist():
        if failed < next_range:  # an earlier repair has run past this boundary
            continue
        start = int(edges[failed])
        end, shift = _solve_until_converged(scheduler, table, solver, edges, start, int(boundaries.strides[failed]))
        repaired += end - start
        # The repair continued from the range before, so the ranges that it entered need no shift of their own. The rest
        # of the last such range is moved at once to match, and the range after that makes up for the move.
        next_range = max(int(edges.searchsorted(end)), failed + 1)
        shifts[failed:next_range] = 0
        add_offsets(Scheduler(), table, np.array([end, edges[next_range]]), shift)
        if next_range < len(shifts) and boundaries.converged[next_range]:
            following = slice(next_range, next_range + 1)
            shifts[following] = add(shifts[following], shift)
    return shifts, repaired


def _solve_until_converged(
    scheduler: Scheduler, table: Table, solver: ChunkSolver, edges: Array, now: int, stride: int
) -> tuple[int, Array]:
    """Solve in order after `now`, in doubling strides. Returns where that converged, and an array of the shift."""
    last = int(edges[-1])
    while now < last:
        end = min(now + stride, last)
        range_start = int(edges[edges.searchsorted(end) - 1])  # the saved values must all come from one range
        snapshot = _Snapshot(table, solver, np.array([max(now, range_start)]), np.array([end]))
        for _ in solver.in_order(scheduler, table, now, end):
            pass
        converged, shift = snapshot.compare()
        if converged[0]:
            return end, shift
        now, stride = end, 2 * stride
    return last, np.zeros(1, table.values.dtype)
