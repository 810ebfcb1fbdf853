"""The automatic route for convex costs: speculate on many stretches at once, then prove them.

With `E = D`, a run started afresh soon differs from the true table by a constant. Once that holds on
all the live candidates `best[i]..i` of some state `i`, it holds for every later state, and the
decisions are the true ones. So lanes start afresh and advance in lockstep. Then each runs on across
its seam until that proof succeeds, and what no lane can prove is recomputed in order.
"""

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import add, as_table
from pardp.core.rounds import Run
from pardp.phases.blockwise import blockwise, shared
from pardp.phases.ranges import run_starts, split, spread, spread_part
from pardp.phases.reduce import range_minima
from pardp.problems.glws import cordon
from pardp.problems.glws.auto.sweep import sweep
from pardp.problems.glws.lanes import Lanes
from pardp.problems.glws.table import Table
from pardp.runtime.team import Team

# On random input a fresh run takes about length^1.5 states to agree. A lane is this many times longer.
LANE_FACTOR = 8
SHORTEST_LANE = 200
# A minimum length leaves a run less freedom, so a lane also holds this many of the shortest segments.
LANE_SEGMENTS = 64
# More regular input takes longer. If a smaller share of the seams is proved, lanes grow by this factor.
LEAST_PROVED = 0.6
LONGER_AFTER_LOSS = 12
# States finalized by one pass over the lanes of a first bet: enough to hide its fixed cost.
FIRST_FRONTIER = 1 << 14
# With fewer states in a pass than this, the in-order sweep is as fast.
LEAST_FRONTIER = 1500
LEAST_LANES = 4
# Where fewer lanes than this fit, they are halved, up to twice, for all the more healing that they then need.
AMPLE_LANES = 8
# With at most this many live candidates a state, trying them all beats finding the cordon.
MOST_STEPPED_CHOICES = 9
# Segments looked back on, to estimate their length and to see a run forget.
PILOT_SEGMENTS = 8
# Regular input never forgets its start. It shows in segments this long that all but agree in length.
SHORTEST_REGULAR = 4
# It also leaves more paths unmerged than this many times the root of a length, where random input leaves under one.
MOST_UNMERGED = 2
# Float differences count as equal within this share of the values.
ROUNDING = 2.0**-47


def has_room(states: int, segments: float) -> bool:
    """Whether lanes would fit, were the segments even. If not, a bet made where they are short would be lost."""
    return bool(segments >= LEAST_LANES * LANE_FACTOR / 2 * (states / segments) ** 0.5)


def convex(run: Run, table: Table, now: int = 0, resume: int = 0) -> None:
    """Finalize the states after `now`, with no bet before state `resume`."""
    run.route = "sweep"
    stake, factor = 1, 1
    while now < table.n:
        for reached in sweep(run, table, now, table.n):
            run.advance(reached - now)
            now = reached
            if now >= resume and table.transform is None and (plan := _plan(table, now, stake, factor)):
                if _forgets(table, now, plan[0]):
                    break
                resume = now + now // 4
        else:
            return
        run.route = "speculative"
        length, bounds = plan
        end, proved = _speculate(run, table, bounds, length)
        run.advance(end - now)
        # Bet more after a win. After a loss, lengthen the lanes, or first sweep past a change of pace.
        if 2 * proved >= bounds[-1] - now:
            stake *= 8
        elif proved:
            stake, resume = 1, end + int(bounds[-1] - now) // 4
        else:
            stake, factor = 1, LONGER_AFTER_LOSS * factor
        now = end


def _plan(table: Table, now: int, stake: int, factor: int) -> tuple[int, Array] | None:
    """The recent length of a segment, and the states after which lanes begin and end, if lanes would pay."""
    if (state := _looked_back(table, now)) <= 0:
        return None
    length = -((state - now) // PILOT_SEGMENTS)
    lane = factor * max(int(LANE_FACTOR * length**1.5), SHORTEST_LANE, LANE_SEGMENTS * table.windows.shortest)
    remaining, least_lane = table.n - now, 4 * table.windows.shortest
    room = remaining // lane
    if room < AMPLE_LANES:  # a power of two divides evenly among workers
        room = min(1 << (remaining // max(lane // 4, SHORTEST_LANE)).bit_length() >> 1, AMPLE_LANES)
    room = min(room, remaining // least_lane)
    # A few lanes pay only as a part each.
    if room * length < LEAST_FRONTIER or (room < LEAST_LANES and len(_parts(table, room, length)) < 2):
        return None
    lanes = max(stake * -(-FIRST_FRONTIER // _pace(table, length)), LEAST_LANES)
    if 2 * lanes > room:
        return length, now + remaining * arange(room + 1) // room
    return length, now + lane * arange(lanes + 1)


def _looked_back(table: Table, now: int) -> int:
    for _ in range(PILOT_SEGMENTS):
        now = table.best.item(max(now, 0))
    return now


def _forgets(table: Table, now: int, length: int) -> bool:
    """Whether a run has begun to forget its start: the paths to the live candidates have mostly merged."""
    state = _looked_back(table, now)
    if length >= SHORTEST_REGULAR and np.ptp(arange(state, now) - table.best[state:now]) <= 2:
        return False
    states = arange(table.best.item(now), now) + 1
    for _ in range(PILOT_SEGMENTS - 1):
        states = table.best.take(states, mode="clip")
    return bool(np.count_nonzero(run_starts(states)) ** 2 <= MOST_UNMERGED**2 * length)


def _speculate(team: Team, table: Table, bounds: Array, length: int) -> tuple[int, int]:
    """Finalize the states after `bounds[0]`. Returns the last one, and how many needed no repair."""
    start, end = bounds[:-1], bounds[1:]
    now, low = table.windows.opens(start + 1) - 1, start + 1
    now[0], low[0] = start[0], table.best[start[0]]
    seeds = spread(start + 1, now - start)
    table.values[seeds], table.best[seeds] = 0, -1
    passes = 4 * int(end[0] - start[0]) // length + 16
    parts = [(table, now[part], end[part], low[part], length, passes) for part in _parts(table, len(start), length)]
    reached = np.concatenate(team.map(_run_lanes, parts, 16 * int(end[-1] - start[0])))
    if (late := reached < end).any():  # segments got much shorter there, so the rest needs a new plan
        start, end = start[: late.argmax() + 1], reached[: late.argmax() + 1]
    last = int(end[-1])
    if len(start) == 1:
        return last, max(last - int(start[0]), 1)

    # Healing a seam must leave alone what the next seam reads.
    seams, limits = start[1:], np.append(table.best[end[1:-1]].astype(np.int64) - 1, last)
    stride = max(int(end[0] - start[0]) // 6, 3 * length)
    healing = [(table, seams[part], limits[part], length, stride) for part in _parts(table, len(seams), length)]
    healed = team.map(_heal, healing, 4 * (last - int(start[0])))
    joints, shifts, proved = (np.concatenate(each) for each in zip(*healed, strict=True))
    if proved.mean() < LEAST_PROVED:  # repairs would cost more than a new bet does
        good = int(proved.argmin())
        _stitch(team, table, joints[: good + 1], shifts[:good], proved[:good], stride)
        return int(joints[good]), 0
    return last, last - int(start[0]) - _stitch(team, table, np.append(joints, last), shifts, proved, stride)


def _stepped(table: Table, length: int) -> bool:
    return length - table.windows.shortest <= MOST_STEPPED_CHOICES


def _pace(table: Table, length: int) -> int:
    """What one lane adds to a pass, in states of a Cordon round."""
    return max(table.windows.shortest, 2, length // 3) if _stepped(table, length) else length


def _parts(table: Table, lanes: int, length: int) -> list[slice]:
    """By the cells that one lane adds to a NumPy call."""
    shortest = table.windows.shortest
    return split(lanes, max(shortest * (length - shortest + 1), length) if _stepped(table, length) else length)


def _run_lanes(team: Team, table: Table, now: Array, end: Array, low: Array, length: int, passes: int) -> Array:
    if _stepped(table, length):
        _step_lanes(team, table, now, end, low.astype(np.int64))
        return end
    lanes = Lanes(table, now, end, low, length + length // 4 + 1)
    while lanes and passes:
        cordon.advance(team, lanes)
        passes -= 1
    return lanes.reached


def _step_lanes(team: Team, table: Table, now: Array, end: Array, low: Array) -> None:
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
        values, best = range_minima(team, table.entries, rows, *table.window(rows, low, now))
        table.store(rows, values, best)
        now, low = stop, best if rows is stop else table.best.take(stop).astype(np.int64)


def _heal(
    team: Team, table: Table, seams: Array, limits: Array, length: int, stride: int
) -> tuple[Array, Array, Array]:
    """Run on across each seam. Returns where each run ended, its shift there, and whether that is proved."""
    joints, proved = seams.copy(), np.zeros(len(seams), bool)
    shifts = np.zeros(len(seams), table.values.dtype)
    active = (joints < limits).nonzero()[0]
    while len(active):
        now = joints[active]
        end = np.minimum(now + stride, limits[active])
        witness = _Witness(table, now, end)
        joints[active] = _run_lanes(team, table, now, end, table.best[now], length, -1)
        proved[active], shifts[active] = witness.compare(table)
        still = active[~proved[active] & (end < limits[active])]
        hopeless = len(still) == len(active) >= 16 * LEAST_LANES
        active = still[:0] if hopeless or len(still) * length < LEAST_FRONTIER // 16 else still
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


def _stitch(team: Team, table: Table, joints: Array, shifts: Array, proved: Array, stride: int) -> int:
    """Shift every piece to its true values, and repair after unproved joints. Returns the states repaired.

    Piece `p` is the states after `joints[p]` up to `joints[p + 1]`. If `proved[p]`, it is right but for
    `shifts[p]` more than the piece before it.
    """
    shifts, repaired, reached, last = shifts * proved, 0, 0, int(joints[-1])
    for first in (~proved).nonzero()[0].tolist():
        if first < reached:
            continue
        # A repair runs on from the piece before, so what it covers needs that piece's shift and no more.
        now, reach, shift = int(joints[first]), stride, None
        while now < last and shift is None:
            end = min(now + reach, last)
            reached = int(joints.searchsorted(end))
            witness = _Witness(table, np.array([max(now, joints[reached - 1])]), np.array([end]))
            for _ in sweep(team, table, now, end):
                pass
            repaired, now, reach = repaired + end - now, end, 2 * reach
            holds, found = witness.compare(table)
            shift = found if holds[0] else None
        shifts[first:reached] = 0
        if shift is not None:
            shift_pieces(Team(), table, np.array([now, joints[reached]]), shift)
            following = slice(reached, reached + 1)
            shifts[following] = add(shifts[following], shift * proved[following])
    shift_pieces(team, table, joints, running_totals(shifts))
    return repaired


def running_totals(shifts: Array, offset: Number = 0) -> Array:
    """`offset + shifts.cumsum()`, which never wraps around."""
    totals: Array = np.append(as_table([offset], shifts.dtype), shifts).cumsum()
    return add(totals[:-1], shifts)


def shift_pieces(team: Team, table: Table, joints: Array, offsets: Array) -> None:
    """Add `offsets[p]` to the states after `joints[p]` up to `joints[p + 1]`."""
    origin = int(joints[0])
    blockwise(
        team,
        _add_offsets,
        int(joints[-1]) - origin,
        table.values[origin + 1 :],
        shared(team, joints[1:] - origin),
        shared(team, offsets),
        effort=1,
    )


def _add_offsets(part: slice, values: Array, ends: Array, offsets: Array) -> None:
    _, pieces, sizes = spread_part(part, ends, ends)
    values[part] = add(values[part], offsets[pieces].repeat(sizes))
