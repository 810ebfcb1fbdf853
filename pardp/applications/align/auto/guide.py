"""Some good alignment, quickly: the longest chain of words that each sequence holds once, joined by single gaps."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.applications.align.scoring import Problem
from pardp.core.rounds import Run
from pardp.phases.ranges import run_starts
from pardp.problems.gap.grid import Free
from pardp.problems.lis import api as lis

# A word is so long that about one in this many has a match by chance.
WORDS_PER_CHANCE = 64
LONGEST_WORD = 32
# An odd number that spreads words over 64 bits. Words that collide only make the guide worse.
MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Guide(NamedTuple):
    """For each cell between two moves, in order: its row and column, and the score and the gaps up to it."""

    rows: Array
    columns: Array
    scores: Array
    gaps: Array

    @property
    def score(self) -> float:
        return float(self.scores[-1])

    def places(self, cells: Array) -> Array:
        """Where some of its cells stand. Any other cell gets some valid place."""
        places: Array = (self.rows + self.columns).searchsorted(cells.sum(axis=1)).clip(max=len(self.rows) - 1)
        return places


def find_guide(run: Run, problem: Problem) -> Guide | None:
    i, j, length = _chain(run, problem.a, problem.b)
    if len(i) == 0:
        return None
    # Of the words along one diagonal, the first and the last are enough.
    first = run_starts(j - i)
    kept = first | np.append(first[1:], True)
    cells = [*zip(i[kept].tolist(), j[kept].tolist(), strict=True), (int(i[-1]) + length, int(j[-1]) + length)]
    n, m = len(problem.a), len(problem.b)
    if problem.start:
        cells = _best_part(_joined(problem, cells))
    head, tail = _border(problem.start, *cells[0]), _border(problem.finish, n - cells[-1][0], m - cells[-1][1])
    guide = _joined(problem, [head, *cells, (n - tail[0], m - tail[1])])
    run.count(2 * len(guide.rows), len(cells))
    return guide


def _chain(run: Run, a: Array, b: Array) -> tuple[Array, Array, int]:
    """The starts in `a` and in `b` of a longest chain of shared words, and the length of a word."""
    letters = int(max(a.max(), b.max())) + 1
    chance = float((np.bincount(a, minlength=letters) * np.bincount(b, minlength=letters)).sum()) / len(a) / len(b)
    if not 0 < chance < 1:
        return a[:0], b[:0], 0
    length = min(math.ceil(math.log(WORDS_PER_CHANCE * max(len(a), len(b))) / -math.log(chance)), LONGEST_WORD)
    (words, i), (others, j) = _single_words(a, length), _single_words(b, length)
    _, one, other = np.intersect1d(words, others, assume_unique=True, return_indices=True)
    order = i[one].argsort()
    i, j = i[one[order]], j[other[order]]
    with Run("auto", 1, False) as own:
        _, chosen = lis.solve(own, j)
    run.count(own.work, own.steps)
    return i[chosen], j[chosen], length


def _single_words(items: Array, length: int) -> tuple[Array, Array]:
    """A number for each word that occurs once, and where it starts."""
    count, letters = max(len(items) - length + 1, 0), items.astype(np.uint64)
    words = np.zeros(count, np.uint64)
    for offset in range(length):
        words *= MULTIPLIER
        words += letters[offset : offset + count]
    order = words.argsort()
    first = run_starts(words.take(order))
    starts = order[first & np.append(first[1:], True)[:count]]
    return words.take(starts), starts


def _border(free: Free, of_a: int, of_b: int) -> tuple[int, int]:
    """From a cell with so many items beyond it, go along its diagonal to where a path may end."""
    shared = 0 if Free.INNER in free else min(of_a, of_b)
    return (of_a - shared, of_b - shared) if free.allows(of_a - shared, of_b - shared) else (0, 0)


def _best_part(guide: Guide) -> list[tuple[int, int]]:
    """The corners of the stretch that scores most. It drops the words that matched by chance at the ends."""
    stop = int((guide.scores - np.minimum.accumulate(guide.scores)).argmax())
    start = int(guide.scores[: stop + 1].argmin())
    jumps = np.diff(guide.gaps[start : stop + 1]).nonzero()[0] + start
    corners = np.unique(np.concatenate(([start, stop], jumps, jumps + 1)))
    return list(zip(guide.rows[corners].tolist(), guide.columns[corners].tolist(), strict=True))


def _joined(problem: Problem, cells: list[tuple[int, int]]) -> Guide:
    """The best path through the `cells` that has one gap at most between two of them."""
    a, b, scoring = problem.a, problem.b, problem.scoring
    downs, acrosses = [np.array(cells[0][:1])], [np.array(cells[0][1:])]  # of each move, after the first cell
    for (i1, j1), (i2, j2) in pairwise(cells):
        pairs = min(i2 - i1, j2 - j1)
        down, across = np.ones((2, pairs + (i2 - i1 != j2 - j1)), np.int64)
        if len(down) > pairs:
            before = scoring.pairs(a[i1 : i1 + pairs], b[j1 : j1 + pairs])
            after = scoring.pairs(a[i2 - pairs : i2], b[j2 - pairs : j2])
            place = np.append(0, (before - after).cumsum()).argmax()
            down[place], across[place] = i2 - i1 - pairs, j2 - j1 - pairs
        downs.append(down)
        acrosses.append(across)
    rows, columns = np.concatenate(downs).cumsum(), np.concatenate(acrosses).cumsum()
    down, across = np.diff(rows), np.diff(columns)
    paired = down == across
    gains = -(scoring.delete.take(down) + scoring.insert.take(across))
    gains[paired] = scoring.pairs(a.take(rows[:-1][paired]), b.take(columns[:-1][paired]))
    return Guide(rows, columns, np.append(0, gains.cumsum()), np.append(0, (~paired).cumsum()))
