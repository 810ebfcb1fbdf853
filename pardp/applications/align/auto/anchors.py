"""The proof that every best alignment passes a cell of the guide.

A best alignment leaves the guide only for detours that score no less than the guide does between the same two cells.
One pass from each end bounds the scores of all detours from above, with gaps made so cheap that a row takes five
vectorized steps. The guide's own cells are pinned to its true scores, so the cheap gaps' error does not add up along
it. If the two bounds together fall short of the guide's score in all the rest of a row, the guide's cell is an anchor.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.align.auto.guide import Guide
from pardp.applications.align.scoring import Pairs, Problem
from pardp.core.rounds import Run
from pardp.problems.gap.grid import Free
from pardp.runtime.scheduler import Scheduler

# Rows from one that is tried for an anchor to the next, and the most that are tried.
SPACING = 16
MOST_TRIED = 8192
# A tried row keeps its bounds near the guide, and elsewhere the largest in each block of columns.
BLOCK_COLUMNS = 64
MOST_BLOCKS = 2048
# Rows between two choices of the band of columns that can still reach the guide's score.
BAND_ROWS = 128
# A row's fixed cost, in cells.
CELLS_PER_ROW = 3000
# The most scores that are kept for each letter against all the columns.
MOST_PROFILED = 1 << 25
# Bounds are 32-bit integers, rounded up. They are scaled to lie within this.
RANGE = 1 << 29


@dataclass(frozen=True)
class Pass:
    """The table as seen from one end, with the shorter sequence down the rows. Scores are in units of `1 / scale`.

    A gap costs `opening`, plus `slopes` for each row and each column that it skips. Bounds have the slopes of all
    the rows and columns before them added back, so that a gap of any length costs them `opening` alone.
    """

    down: Array
    across: Array
    pairs: Pairs
    flipped: bool  # whether `a` runs across
    start: Free  # A stands for the rows
    finish: Free
    scale: float
    opening: int
    slopes: tuple[int, int]
    ahead: tuple[Array, Array]  # the most that the rows, and the columns, from each one on can score
    pinned: Array  # the guide's column in each row, or -1
    pins: Array  # its score there
    goal: int
    tried: Array  # rows
    blocks: Array  # their first columns
    near: int

    def scores(self, item: int, columns: slice) -> Array:
        """Of an item of `down` against the items before some columns. Column 0 has none, and gets any."""
        others = self.across.take(arange(columns.start - 1, columns.stop - 1))
        scores = self.pairs(others, np.array(item)) if self.flipped else self.pairs(item, others)
        return _rounded_up(scores * self.scale + sum(self.slopes))


class Bounds(NamedTuple):
    near: Array  # for each tried row, around the guide's column
    far: Array
    ends: Array  # the least and the greatest row and column where a best alignment may end


def find_anchors(run: Run, problem: Problem, guide: Guide, best: tuple[Array, Array]) -> Array:
    """The anchors, after a cell that no best alignment starts before, and before one that none passes."""
    forward, backward = _passes(problem, guide, best)
    size = np.array([len(forward.down), len(forward.across)])
    width = CELLS_PER_ROW + int(size[1] * (1 - forward.goal / forward.ahead[1][0]))
    run.acquire_pool(size[0] * width / 8)
    run.expect(int(size[0]) * width)
    ahead, behind = run.map(_bound, [(forward,), (backward,)], size[0] * width)
    run.advance(int(size[0]) * width)

    # A gap down through a tried row is charged there by both passes.
    rows, columns, goal = forward.tried, forward.pinned[forward.tried], _total(forward) - forward.opening
    rivals = (np.add(ahead.near, behind.near[::-1, ::-1], dtype=np.int64) >= goal).any(axis=1)
    beyond = (forward.blocks < columns[:, None] - forward.near) | (
        np.append(forward.blocks[1:], size[1] + 1) > columns[:, None] + forward.near + 1
    )
    rivals |= ((np.add(ahead.far, behind.far[::-1, ::-1], dtype=np.int64) >= goal) & beyond).any(axis=1)
    latest_start, first = size - behind.ends
    chosen = ~rivals & (rows > latest_start[0]) & (rows < ahead.ends[0, 0])
    cuts = np.vstack((first, np.stack((rows, columns), axis=1)[chosen], ahead.ends[1]))
    return cuts[:, ::-1] if forward.flipped else cuts


def _total(view: Pass) -> int:
    """The guide's score as a bound at the last cell."""
    return view.goal + view.slopes[0] * len(view.down) + view.slopes[1] * len(view.across)


def _rounded_up(scores: Array) -> Array:
    bounds: Array = np.ceil(np.maximum(scores, -RANGE)).astype(np.int32)
    return bounds


def _passes(problem: Problem, guide: Guide, best: tuple[Array, ...]) -> list[Pass]:
    way = -1 if (flipped := len(problem.a) > len(problem.b)) else 1
    (down, across), (rows, columns), best = (problem.a, problem.b)[::way], guide[:2][::way], best[::way]
    gaps, n, m = (problem.scoring.delete, problem.scoring.insert)[::way], len(down), len(across)
    # The chord of a concave penalty lies below it.
    chords = [max(table[-1] - table[1], 0) / max(len(table) - 2, 1) for table in gaps]
    scale = 2.0 ** math.floor(math.log2(RANGE / (best[0].max() * (n + BAND_ROWS) + sum(chords) * (n + m + BAND_ROWS))))
    slopes = int(chords[0] * scale), int(chords[1] * scale)
    least = min(
        (table[1:] * scale - slope * arange(1, len(table))).min() for table, slope in zip(gaps, slopes, strict=True)
    )
    opening, goal = int(np.clip(least, 0, RANGE)), math.floor(guide.score * scale) - 1
    pinned, pins = np.full(n + 1, -1), np.zeros(n + 1)
    last = np.append(rows[1:] > rows[:-1], True)  # in its row
    pinned[rows[last]], pins[rows[last]] = columns[last], guide.scores[last]
    tried = arange(0, n, max(SPACING, n // MOST_TRIED))
    tried, block = tried[pinned[tried] >= 0], max(BLOCK_COLUMNS, m // MOST_BLOCKS)
    blocks = arange(0, m + 1, block)
    start, finish = (_swapped(each) if flipped else each for each in (problem.start, problem.finish))
    passes = []
    for _ in range(2):
        ahead = [np.append(np.ceil(each * scale).astype(np.int64)[::-1].cumsum()[::-1], 0) for each in best]
        lifted = _rounded_up(pins * scale + slopes[0] * arange(n + 1) + slopes[1] * pinned)
        view = down, across, problem.scoring.pairs, flipped, start, finish, scale, opening, slopes, (ahead[0], ahead[1])
        passes.append(Pass(*view, pinned, lifted, goal, tried, blocks, 2 * block))
        down, across, best, start, finish = down[::-1], across[::-1], (best[0][::-1], best[1][::-1]), finish, start
        pinned, pins = np.where(pinned < 0, -1, m - pinned)[::-1], (guide.score - pins)[::-1]
        tried, blocks = (n - tried)[::-1], m + 1 - np.append(blocks[1:], m + 1)[::-1]
    return passes


def _swapped(free: Free) -> Free:
    return free if (Free.A in free) == (Free.B in free) else free ^ (Free.A | Free.B)


def _bound(scheduler: Scheduler, view: Pass) -> Bounds:
    n, m, opening, (per_row, per_column) = len(view.down), len(view.across), view.opening, view.slopes
    letters = np.unique(view.down).tolist()
    profile = {item: view.scores(item, slice(0, m + 1)) for item in letters if len(letters) * m <= MOST_PROFILED}
    # Row i's bounds are `by_diagonal[n - i:]`, so a pair is added in place. What is left there from earlier rows
    # can only raise them. `above[j]` is the best bound in the rows so far, up to column j.
    by_diagonal, above = np.full(n + m + 1, -RANGE, np.int32), np.zeros(m + 1, np.int32)
    lift, around = (arange(m + 1) * per_column).astype(np.int32), arange(-view.near, view.near + 1)
    near, far = (np.empty((len(view.tried), len(each)), np.int32) for each in (around, view.blocks))
    tried = {row: number for number, row in enumerate(view.tried.tolist())}
    items, pinned, pins = [letters[0], *view.down.tolist()], view.pinned.tolist(), view.pins.tolist()
    free_start, free_finish, ends = bool(view.start), bool(view.finish), list[tuple[int, int]]()
    for i in range(n + 1):
        if i % BAND_ROWS == 0:
            band = _band(view, i, above, lift)
            reached, jumped = above[band], np.empty(band.stop - band.start, np.int32)
        row, column = by_diagonal[n - i : n - i + m + 1], pinned[i]
        bounds = row[band]
        if i:
            bounds += profile[items[i]][band] if profile else view.scores(items[i], band)
        if i == 0 or free_start:
            fresh = band if view.start.allows(i, 1) else slice(int(view.start.allows(i, 0)))
            np.maximum(row[fresh], lift[fresh] + per_row * i, out=row[fresh])
        if column >= 0:
            row[column], passing = pins[i], above.item(column)
        np.fmax.accumulate(np.maximum(reached, bounds, out=jumped), out=reached)
        np.maximum(bounds, np.subtract(reached, opening, out=jumped), out=bounds)
        if i in tried:
            row[column] = passing - opening  # only a gap down through the guide's cell is a rival there
            row.take(around + column, out=near[tried[i]], mode="clip")
            np.maximum.reduceat(row, view.blocks, out=far[tried[i]])
        if column >= 0:
            row[column] = pins[i]
        if free_finish or i == n:
            last = band if view.finish.allows(n - i, 1) else slice(m + 1 - view.finish.allows(n - i, 0), m + 1)
            found = (row[last] - lift[last] >= view.goal + per_row * i).nonzero()[0] + last.start
            ends += [(i, int(j)) for j in (*found[:1], *found[-1:])]
        scheduler.count(len(bounds))
    return Bounds(near, far, np.array([np.min(ends, axis=0), np.max(ends, axis=0)]))


def _band(view: Pass, i: int, above: Array, lift: Array) -> slice:
    """The columns in which a cell of the next rows may still reach the goal. Also completes `above`."""
    np.fmax.accumulate(above, out=above)
    so_far = above - lift - view.slopes[0] * max(i - 1, 0)
    if view.start:
        np.maximum(so_far, 0, out=so_far)
    rows, columns = view.ahead
    first, last = rows[max(i - 1, 0)], rows[min(i + BAND_ROWS, len(rows) - 1)]
    live = so_far + np.minimum(first, columns + (first - last)) >= view.goal - view.slopes[1] * (BAND_ROWS + 1)
    return slice(int(live.argmax()), len(live) - int(live[::-1].argmax()))
