"""The automatic route for convex costs: speculate on many stretches at once, then prove them.

With `E = D`, a run started afresh soon differs from the true table by a constant. Once that holds on
all the live candidates `best[i]..i` of some state `i`, it holds for every later state, and the
decisions are the true ones. So lanes start afresh and advance in lockstep. Then each runs on across
its seam until that proof succeeds, and what no lane can prove is recomputed in order.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from pardp._types import Array
from pardp.core.costs import add
from pardp.core.rounds import Run
from pardp.phases.blockwise import blockwise, shared
from pardp.phases.ranges import split_by, spread, spread_part
from pardp.phases.reduce import range_minima
from pardp.problems.glws import cordon
from pardp.problems.glws.auto import planning
from pardp.problems.glws.auto.planning import Bet, Survey
from pardp.problems.glws.auto.sweep import sweep
from pardp.problems.glws.lanes import Lanes
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# More regular input takes longer to agree. If a smaller share of the seams is proved, lanes grow by this factor.
LEAST_PROVED = 0.6
LONGER_AFTER_LOSS = 12
# Lanes that have gone well stay in lockstep through up to this many idle passes.
PATIENCE = 64
# Float differences count as equal within this share of the values.
ROUNDING = 2.0**-47


def convex(run: Run, table: Table, now: int = 0) -> None:
    """Finalize the states after `now`."""
    run.route = "sweep"
    stake, factor, survey = 1, 1, None
    resume = now if table.transform is None and table.n - now >= 16 * planning.LEAST_FRONTIER else table.n
    while now < table.n:
        for reached in sweep(run, table, now, table.n):
            run.advance(reached - now)
            now = reached
            if resume <= now < table.n and (forgets := planning.forgets(table, now)) is not None:
                break
        else:
            return
        if not forgets:
            resume = now + now // 4
            continue
        survey = survey or Survey.probed(run, table, now)
        if not isinstance(bet := survey.plan(now, stake, factor), Bet):
            resume = bet
            continue
        if (share := _speculate(run, table, bet)) is not None:
            survey = Survey(table, survey.edges, np.maximum(survey.lengths * share, 1).astype(np.int64))
            continue
        run.route = "speculative"
        end, proved = _prove(run, table, bet)
        run.advance(end - now)
        # Bet more after a win. After a loss, lengthen the lanes, or first sweep past a regular stretch.
        if 2 * proved >= (staked := int(bet.bounds[-1]) - now):
            stake *= 8
        elif proved:
            stake, resume = 1, end + staked // 4
        else:
            stake, factor = 1, LONGER_AFTER_LOSS * factor
        now = end


def _speculate(scheduler: Scheduler, table: Table, bet: Bet) -> float | None:
    """Fill each lane afresh. If its segments prove far shorter than planned, stop, and return what share they are."""
    start, end, size = bet.bounds[:-1], bet.bounds[1:], int(np.ptp(bet.bounds))
    now, low = table.windows.opens(start + 1) - 1, start + 1
    now[0], low[0] = start[0], table.best[start[0]]
    seeds = spread(start + 1, now - start)
    table.values[seeds], table.best[seeds] = 0, low.repeat(now - start)
    lanes, parts = (now, end, low, bet.lengths, bet.stepped), bet.parts()
    ran = scheduler.map(_run_lanes, [(table, *(each[part] for each in lanes)) for part in parts], 16 * size)
    reached, paces = _by_lane(parts, ran)
    left = end - reached
    if 2 * left.sum() > size and (share := float(np.median(paces / bet.lengths))) < 0.5:
        return share
    late = left.nonzero()[0]
    rests = [(table, *(each[late[part]] for each in (reached, end, low))) for part in split_by(left[late])]
    if rests:
        scheduler.map(_sweep_each, rests, 16 * int(left.sum()))
    return None


def _prove(scheduler: Scheduler, table: Table, bet: Bet) -> tuple[int, int]:
    """Finalize the filled lanes, or the first of them. Returns the last state, and how many needed no repair."""
    start, end, last, size = bet.bounds[:-1], bet.bounds[1:], int(bet.bounds[-1]), int(np.ptp(bet.bounds))
    # Healing the seam before a lane must leave alone what the next seam reads.
    limits = np.append(table.best[end[:-1]].astype(np.int64) - 1, last)
    strides, parts = np.maximum((end - start) // 6, 3 * bet.lengths), bet.parts(1)
    seams = start, limits, strides, bet.lengths, bet.stepped
    healed = scheduler.map(_heal, [(table, *(each[part] for each in seams)) for part in parts], 4 * size)
    (joints, shifts, proved), strides = _by_lane(parts, healed), strides[1:]
    if proved.mean() < LEAST_PROVED:  # repairs would cost more than a new bet does
        good = int(proved.argmin())
        _stitch(scheduler, table, joints[: good + 1], shifts[:good], proved[:good], strides)
        return int(joints[good]), 0
    return last, size - _stitch(scheduler, table, np.append(joints, last), shifts, proved, strides)


def _by_lane(parts: list[Array], found: Sequence[tuple[Array, ...]]) -> list[Array]:
    order = np.concatenate(parts).argsort(kind="stable")
    return [np.concatenate(each).take(order) for each in zip(*found, strict=True)]


def _run_lanes(
    scheduler: Scheduler, table: Table, now: Array, end: Array, low: Array, lengths: Array, stepped: Array
) -> tuple[Array, Array]:
    """Lanes of one kind, in lockstep while that beats the sweep. Returns their last final states, and their paces."""
    if stepped[0]:
        _step_lanes(scheduler, table, now, end, low.astype(np.int64))
        return end, lengths
    lanes, credit, passes = Lanes(table, now, end, low, lengths + lengths // 4 + 1), PATIENCE / 8, 0
    while len(lanes) > 1 and credit > 0:  # in passes that the sweep would have taken longer
        credit = min(credit + 2 * int(cordon.advance(scheduler, lanes).sum()) / planning.LEAST_FRONTIER - 1, PATIENCE)
        passes += 1
    paces = lengths.copy()
    if passes:
        paces[lanes.index] = (lanes.filled - now[lanes.index]) // passes
    return lanes.reached, paces


def _sweep_each(scheduler: Scheduler, table: Table, now: Array, end: Array, low: Array) -> None:
    for state, stop, floor in zip(*(each[now < end].tolist() for each in (now, end, low)), strict=True):
        deque(sweep(scheduler, table, state, stop, floor), 0)


def _step_lanes(scheduler: Scheduler, table: Table, now: Array, end: Array, low: Array) -> None:
    """Finish lanes of short segments with no cordon: each pass takes just the states that are surely ready."""
    windows = table.windows
    while (unfinished := now < end).any():
        if not unfinished.all():
            now, end, low = now[unfinished], end[unfinished], low[unfinished]
        if windows.shortest == 1:
            rows = stop = now + 1
        else:
            stop = np.minimum(windows.opens(now + 1) - 1, end)
            rows, low, now = spread(now + 1, stop - now), low.repeat(stop - now), now.repeat(stop - now)
        values, best = range_minima(scheduler, table.entries, rows, *table.window(rows, low, now))
        table.store(rows, values, best)
        now, low = stop, best if rows is stop else table.best.take(stop).astype(np.int64)


def _heal(
    scheduler: Scheduler, table: Table, seams: Array, limits: Array, strides: Array, lengths: Array, stepped: Array
) -> tuple[Array, Array, Array]:
    """Run on across each seam. Returns where each run ended, its shift there, and whether that is proved."""
    joints, proved = seams.copy(), np.zeros(len(seams), bool)
    shifts = np.zeros(len(seams), table.values.dtype)
    active = (joints < limits).nonzero()[0]
    while len(active):
        now = joints[active]
        end = np.minimum(now + strides[active], limits[active])
        witness = _Witness(table, now, end)
        low = table.best[now]
        _sweep_each(
            scheduler, table, _run_lanes(scheduler, table, now, end, low, lengths[active], stepped)[0], end, low
        )
        joints[active] = end
        proved[active], shifts[active] = witness.compare(table)
        still = active[~proved[active] & (end < limits[active])]
        hopeless = len(still) == len(active) >= 16 * planning.LEAST_LANES
        active = still[:0] if hopeless or lengths[still].sum() < planning.LEAST_FRONTIER // 6 else still
    return joints, shifts, proved


class _Witness:
    """The speculative values of the live candidates of each state in `end`, kept before they are overwritten."""

    def __init__(self, table: Table, now: Array, end: Array) -> None:
        self.end = end
        self.best = table.best[end].astype(np.int64)
        self.usable = self.best > now  # anything up to `now` is no longer the speculative run's
        self.sizes = np.where(self.usable, end - self.best, 0) + 1
        self.states = spread(end - self.sizes + 1, self.sizes)
        self.values = table.values[self.states]

    def compare(self, table: Table) -> tuple[Array, Array]:
        """Whether the table now differs from the kept values by a constant, and that constant."""
        values, starts = table.values[self.states], self.sizes.cumsum() - self.sizes
        shifts = add(values, -self.values)
        least, most = np.minimum.reduceat(shifts, starts), np.maximum.reduceat(shifts, starts)
        constant = least == most
        if values.dtype.kind == "f":
            constant = most - least <= ROUNDING * np.maximum.reduceat(np.abs(values), starts)
        return self.usable & constant & (table.best[self.end] == self.best), shifts[starts]


def _stitch(scheduler: Scheduler, table: Table, joints: Array, shifts: Array, proved: Array, strides: Array) -> int:
    """Shift every piece to its true values, and repair after unproved joints. Returns the states repaired.

    Piece `p` is the states after `joints[p]` up to `joints[p + 1]`. If `proved[p]`, it is right but for
    `shifts[p]` more than the piece before it.
    """
    shifts, repaired, reached, last = shifts * proved, 0, 0, int(joints[-1])
    for first in (~proved).nonzero()[0].tolist():
        if first < reached:
            continue
        # A repair runs on from the piece before, so what it covers needs that piece's shift and no more.
        now, reach, shift = int(joints[first]), int(strides[first]), None
        while now < last and shift is None:
            end = min(now + reach, last)
            reached = int(joints.searchsorted(end))
            witness = _Witness(table, np.array([max(now, joints[reached - 1])]), np.array([end]))
            deque(sweep(scheduler, table, now, end), 0)
            repaired, now, reach = repaired + end - now, end, 2 * reach
            holds, found = witness.compare(table)
            shift = found if holds[0] else None
        shifts[first:reached] = 0
        if shift is not None:
            shift_pieces(Scheduler(), table, np.array([now, joints[reached]]), shift)
            following = slice(reached, reached + 1)
            shifts[following] = add(shifts[following], shift * proved[following])
    shift_pieces(scheduler, table, joints, running_totals(shifts))
    return repaired


def running_totals(shifts: Array) -> Array:
    """`shifts.cumsum()`, which never wraps around."""
    totals: Array = np.append(np.zeros(1, shifts.dtype), shifts).cumsum()
    return add(totals[:-1], shifts)


def shift_pieces(scheduler: Scheduler, table: Table, joints: Array, offsets: Array) -> None:
    """Add `offsets[p]` to the states after `joints[p]` up to `joints[p + 1]`."""
    origin = int(joints[0])
    blockwise(
        scheduler,
        _add_offsets,
        int(joints[-1]) - origin,
        table.values[origin + 1 :],
        shared(scheduler, joints[1:] - origin),
        shared(scheduler, offsets),
        effort=1,
    )


def _add_offsets(part: slice, values: Array, ends: Array, offsets: Array) -> None:
    _, pieces, sizes = spread_part(part, ends, ends)
    values[part] = add(values[part], offsets[pieces].repeat(sizes))
