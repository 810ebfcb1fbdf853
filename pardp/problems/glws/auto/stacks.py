"""Speculation for concave costs: lanes run the stack algorithm in lockstep, and are proved at their seams.

Each lane starts early, knowing only the final decisions, so its values are too high. But it soon forgets that.
If at its seam it holds the same live decisions as the lane before, with values that differ by one constant,
then it goes on to make the true decisions. A final decision cannot move by that constant, so a lane in which one
wins must need no shift. A lane whose seam does not fit starts again from the end of the one before.
"""

from contextlib import suppress

import numpy as np

from pardp._types import Array, arange, infinity
from pardp.core.costs import add
from pardp.core.rounds import Run
from pardp.phases.live import Crowded, Live
from pardp.phases.ranges import split
from pardp.problems.glws.auto.speculate import ROUNDING, running_totals, shift_pieces
from pardp.problems.glws.decisions import BestDecisions
from pardp.runtime.scheduler import Scheduler

# A lane has about this many live decisions and values in each NumPy call.
LANE_WEIGHT = 5
# Passes that start lanes again. Where seams still fail after them, the lanes do not forget.
MOST_HEALING = 4
# With more live decisions than this in a lane, on average, the sequential stack is quicker.
MOST_LIVE = 24


def bet(run: Run, best: BestDecisions, lanes: int, warm_up: int, length: int) -> None:
    """Finalize as many of the next `lanes * length + warm_up` states as can be proved."""
    with suppress(Crowded):
        seams = best.now + warm_up + length * arange(lanes + 1)
        shifts = _speculate(run, best, seams, warm_up)
        shift_pieces(run, best.table, seams[: len(shifts) + 1], shifts)
        run.advance(int(seams[len(shifts)]) - best.now)
        best.extend(run, int(seams[len(shifts)]))


def _speculate(scheduler: Scheduler, best: BestDecisions, seams: Array, warm_up: int) -> Array:
    """Lane p fills the states after `seams[p]` up to the next seam. Returns the shifts of the lanes that are proved."""
    count, length, horizon = len(seams) - 1, int(seams[1] - seams[0]), min(int(seams[-1]) + 1, best.table.n)
    lanes, nothing = arange(count), Live.none(best.table.values.dtype)
    starts, _ = _advance(scheduler, best, nothing, lanes, seams - warm_up, warm_up, horizon)
    ends, anchored = _advance(scheduler, best, starts, lanes, seams, length, horizon)
    for healed in range(MOST_HEALING + 1):
        handed = ends._replace(lanes=ends.lanes + 1).where(ends.lanes + 1 < count)
        fits, steps = _compare(handed, starts.where(starts.lanes > 0), count)
        if 4 * np.count_nonzero(anchored) < count:
            # Where final decisions seldom win, a lane in which one did has warmed up too slowly, or else
            # has started again from a lane that had.
            slow = anchored | np.append(anchored[1:] & (steps[1:] == 0), False)
            fits &= ~slow | (steps == 0)
        failed = (~fits).nonzero()[0]
        if len(failed) == 0 or 2 * len(failed) > count or healed == MOST_HEALING:
            break
        again = handed.where(~fits.take(handed.lanes))
        new_ends, anchored[failed] = _advance(scheduler, best, again, failed, seams, length, horizon)
        starts = Live.joined(starts.where(fits.take(starts.lanes)), again)
        ends = Live.joined(ends.where(fits.take(ends.lanes)), new_ends)
    proved = int(failed[0]) if len(failed) else count
    shifts = running_totals(steps[:proved])
    rounding = ROUNDING * np.abs(best.table.values[seams[:proved]]) if steps.dtype.kind == "f" else 0
    wrong = (shifts > rounding) | (anchored[:proved] & (shifts < -rounding))
    return shifts[: wrong.argmax()] if wrong.any() else shifts


def _compare(handed: Live, assumed: Live, count: int) -> tuple[Array, Array]:
    """For each lane: whether the two lists hold the same decisions with values a constant apart, and that constant."""
    same = np.bincount(handed.lanes, minlength=count) == np.bincount(assumed.lanes, minlength=count)
    one, other = (each.where(same.take(each.lanes)) for each in (handed, assumed))
    ours, theirs = (np.lexsort((each.states, each.lanes)) for each in (one, other))
    lanes, values = one.lanes.take(ours), one.values.take(ours)
    differences, steps = add(values, -other.values.take(theirs)), np.zeros(count, values.dtype)
    steps[lanes] = differences
    rounding = ROUNDING * np.abs(values) if values.dtype.kind == "f" else 0
    odd = (one.states.take(ours) != other.states.take(theirs)) | (np.abs(differences - steps.take(lanes)) > rounding)
    same[lanes[odd]] = False
    return same, steps


def _advance(
    scheduler: Scheduler, best: BestDecisions, live: Live, lanes: Array, after: Array, steps: int, horizon: int
) -> tuple[Live, Array]:
    """Fill `steps` states of the `lanes`, from `after[lane]` on. Also returns whether a final decision won in each."""
    parts = []
    for own in (lanes[part] for part in split(len(lanes), LANE_WEIGHT)):
        held = live.where((live.lanes >= own[0]) & (live.lanes <= own[-1]))
        parts.append((best, held._replace(lanes=own.searchsorted(held.lanes)), own, after.take(own), steps, horizon))
    done = scheduler.map(_run_lanes, parts, 16 * len(lanes) * steps)
    return Live.joined(*(each for each, _ in done)), np.concatenate([each for _, each in done])


def _run_lanes(
    scheduler: Scheduler, best: BestDecisions, live: Live, names: Array, rows: Array, steps: int, horizon: int
) -> tuple[Live, Array]:
    table, count = best.table, len(rows)
    lanes, last, never = arange(count), np.array([horizon]), infinity(table.values.dtype)
    anchored, newest = np.zeros(count, bool), np.full(count, never, table.values.dtype)
    latest = live.where(live.states == rows.take(live.lanes))
    newest[latest.lanes] = latest.finals
    for _ in range(steps):
        rows = rows + 1
        decisions = best.of(scheduler, rows)
        values = table.entries(decisions, rows)
        if len(live.lanes):
            least, states = live.best(count, add(live.values, table.cost(live.states, rows.take(live.lanes))))
            wins = least < values
            anchored |= ~wins
            values, decisions = np.minimum(values, least), np.where(wins, states, decisions)
        table.store(rows, values, decisions)
        scheduler.count(2 * count + len(live.lanes))
        # Decisions newer than the best are dead. So are those that a winning newest one beats at the horizon too.
        bar = np.where(decisions == rows - 1, newest, never)
        live = live.where((live.states <= decisions.take(live.lanes)) & (live.finals <= bar.take(live.lanes)))
        newest = add(values, table.cost(np.minimum(rows, horizon - 1), last))
        live = Live.joined(live, Live(lanes, rows, values, newest))
        if len(live.lanes) > MOST_LIVE * max(count, 64):
            raise Crowded
    return live._replace(lanes=names.take(live.lanes)), anchored
