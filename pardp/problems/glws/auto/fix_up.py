"""The fix-up, which turns speculated chunks into final states. `speculation.py` has a worked example.

Every chunk has been solved from a guessed start. The fix-up has three stages:

1. At every boundary, the solution of the chunk on the left is continued into the chunk on the right, and overwrites
   it. This is a *crossing*, and all the crossings advance at once. A crossing stops once the new values of all the live
   decisions differ from the overwritten ones by one constant, the *shift*. Later states depend only on those decisions,
   so the rest of the chunk is right except for that shift.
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

# A crossing tests for convergence about this many times on its way through a chunk.
TESTS_PER_CHUNK = 6


class _Boundaries(NamedTuple):
    """The crossing of boundary `b` has reached the state `reached[b]`, and tests after every `strides[b]` states.

    If `converged[b]`, then adding `shifts[b]` to the values after `reached[b]` makes them consistent with the values
    before it. That holds up to the state that the next crossing has reached.
    """

    reached: Array
    strides: Array
    converged: Array
    shifts: Array


def fix_up(scheduler: Scheduler, table: Table, solver: ChunkSolver, plan: Plan) -> tuple[int, int]:
    """Finalize all the chunks of the plan. If most did not converge, finalize only those before the first failure.

    Returns the last final state, and the number of states that speculation spared from being solved in order. The
    caller judges by that number whether to speculate again, so it is given as 0 if most chunks did not converge.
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
    starts = plan.bounds[1:-1]  # the last state before each boundary
    lengths = plan.lengths[1:]  # the estimated length of a segment after each boundary
    # A crossing must stop before the decisions that the next crossing reads.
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
    """Continue from each of the `starts`, one stride at a time, until the crossing converges or reaches its limit."""
    reached = starts.copy()
    converged = np.zeros(len(starts), bool)
    shifts = np.zeros(len(starts), table.values.dtype)
    running = (reached < limits).nonzero()[0]
    while len(running):
        now = reached[running]
        end = np.minimum(now + strides[running], limits[running])
        snapshot = _Snapshot(table, solver, now, end)
        chunks = Chunks(now, end, solver.oldest_live(table, now), lengths[running])
        advanced = solver.in_lockstep(scheduler, table, chunks)  # this stops when too few chunks are left for it to pay
        finish_in_order(scheduler, table, solver, advanced)
        reached[running] = end
        converged[running], shifts[running] = snapshot.compare()
        running = running[~converged[running] & (end < limits[running])]
    return _Boundaries(reached, strides, converged, shifts)


class _Snapshot:
    """The speculated values of the states after each of `now` up to its `end`, saved before they are overwritten.

    There is one such range for each crossing. The states up to `now` have already been overwritten, or belong to
    another chunk, so they cannot be compared. The test therefore fails if any of them is still live.
    """

    def __init__(self, table: Table, solver: ChunkSolver, now: Array, end: Array) -> None:
        self.table = table
        self.solver = solver
        self.now = now
        self.end = end
        self.oldest = solver.oldest_live(table, end)
        # `values` holds the values of all the ranges, end to end. Those of range r stop before `stops[r]`.
        self.values = table.values.take(spread(now + 1, end - now))
        self.stops = (end - now).cumsum()

    def compare(self) -> tuple[Array, Array]:
        """For each range: whether all the decisions that were or are live have moved by one constant, and the shift."""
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
        if failed < next_range:  # an earlier repair has gone past this boundary
            continue
        start = int(edges[failed])
        end, shift = _solve_until_converged(scheduler, table, solver, edges, start, int(boundaries.strides[failed]))
        repaired += end - start
        # The repaired states continue the values of the range before them, so the ranges that the repair entered get
        # a shift of 0. The repair may have ended inside a range. The rest of that range has `shift` added right away,
        # which makes the whole range consistent.
        next_range = max(int(edges.searchsorted(end)), failed + 1)
        shifts[failed:next_range] = 0
        add_offsets(Scheduler(), table, np.array([end, edges[next_range]]), shift)
        if next_range < len(shifts) and boundaries.converged[next_range]:
            # The next shift was measured against the values before that addition, so it grows by as much.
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
        range_start = int(edges[edges.searchsorted(end) - 1])  # each range has its own shift, so compare only one
        snapshot = _Snapshot(table, solver, np.array([max(now, range_start)]), np.array([end]))
        for _ in solver.in_order(scheduler, table, now, end):  # this generator solves the states as it is drawn from
            pass
        converged, shift = snapshot.compare()
        if converged[0]:
            return end, shift
        now, stride = end, 2 * stride
    return last, np.zeros(1, table.values.dtype)
