"""Finds the guide: some good alignment, quickly. It need not be the best, since it only helps to prove anchors.

A *word* is a run of a fixed number of letters. The words that occur exactly once in each sequence suggest cells of the
alignment. The longest chain of those cells that rises in both sequences is kept, and each two neighbours of the chain
are joined by pairs and at most one gap.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.applications.align.scoring import AlignmentProblem
from pardp.core.rounds import Run
from pardp.phases.ranges import run_starts
from pardp.problems.gap.grid import Free
from pardp.problems.lis import api as lis

# The length of the words is chosen so that only about one word in this many occurs in the other sequence by chance.
WORDS_PER_CHANCE_MATCH = 64
# Words are never longer than this, even if chance matches are then more common.
LONGEST_WORD = 32
# An odd multiplier that spreads the hashes of words over 64 bits. Words that collide only make the guide worse.
HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)

Cell = tuple[int, int]


class Guide(NamedTuple):
    """A path, with an entry in each array for its first cell and for the cell after each move."""

    rows: Array
    columns: Array
    scores: Array  # The score up to each cell.
    gaps: Array  # The number of gaps up to each cell.

    @property
    def score(self) -> float:
        return float(self.scores[-1])

    def indices_of(self, cells: Array) -> Array:
        """Return the position along the path of each cell. `cells` has the shape (count, 2), and holds pairs (i, j).

        Every move increases i + j, so a binary search for that sum finds the cell. A cell that is not on the path gets
        an index that is within bounds but means nothing.
        """
        indices: Array = (self.rows + self.columns).searchsorted(cells.sum(axis=1))
        return indices.clip(max=len(self.rows) - 1)


def find_guide(run: Run, problem: AlignmentProblem) -> Guide | None:
    """Return a path from where an alignment may start to where it may end, or None if no word is shared."""
    cells = _cells_of_shared_words(run, problem.a, problem.b)
    if not cells:
        return None
    if problem.start != Free.NOTHING:
        # The alignment may skip letters at its start, so the guide need not keep the words that only lower its score.
        cells = _corners_of_best_part(_join(problem, cells))
    n, m = len(problem.a), len(problem.b)
    (first_i, first_j), (last_i, last_j) = cells[0], cells[-1]
    start = _letters_left_out(problem.start, first_i, first_j)
    rest_of_a, rest_of_b = _letters_left_out(problem.finish, n - last_i, m - last_j)
    guide = _join(problem, [start, *cells, (n - rest_of_a, m - rest_of_b)])
    run.count(2 * len(guide.rows), steps=len(cells))
    return guide


def _cells_of_shared_words(run: Run, a: Array, b: Array) -> list[Cell]:
    """Return the cells at which the words of a longest chain start, and the cell at which the last one ends."""
    letter_count = int(max(a.max(), b.max())) + 1
    equal_pairs = float((np.bincount(a, minlength=letter_count) * np.bincount(b, minlength=letter_count)).sum())
    chance_of_match = equal_pairs / len(a) / len(b)
    if not 0 < chance_of_match < 1:
        return []
    length = math.ceil(math.log(WORDS_PER_CHANCE_MATCH * max(len(a), len(b))) / -math.log(chance_of_match))
    length = min(length, LONGEST_WORD)

    (a_hashes, a_starts), (b_hashes, b_starts) = _unique_words(a, length), _unique_words(b, length)
    _, in_a, in_b = np.intersect1d(a_hashes, b_hashes, assume_unique=True, return_indices=True)
    if len(in_a) == 0:
        return []
    order = a_starts[in_a].argsort()
    i, j = a_starts[in_a[order]], b_starts[in_b[order]]
    with Run("auto", workers=1, progress=False) as chain_run:  # Its rounds and its route are not those of `align`.
        _, chain = lis.solve(chain_run, j)
    run.count(chain_run.work, chain_run.steps)
    i, j = i[chain], j[chain]

    # Of consecutive words on one diagonal, the first and the last are enough.
    starts_a_diagonal = run_starts(j - i)
    kept = starts_a_diagonal | np.append(starts_a_diagonal[1:], True)
    return [*zip(i[kept].tolist(), j[kept].tolist(), strict=True), (int(i[-1]) + length, int(j[-1]) + length)]


def _unique_words(codes: Array, length: int) -> tuple[Array, Array]:
    """Return the hash and the start of each word that occurs only once."""
    count = max(len(codes) - length + 1, 0)
    letters = codes.astype(np.uint64)
    hashes = np.zeros(count, np.uint64)
    for offset in range(length):
        hashes *= HASH_MULTIPLIER
        hashes += letters[offset : offset + count]
    order = hashes.argsort()
    differs_from_previous = run_starts(hashes.take(order))
    differs_from_next = np.append(differs_from_previous[1:], True)[:count]
    starts = order[differs_from_previous & differs_from_next]
    return hashes.take(starts), starts


def _letters_left_out(free: Free, beyond_in_a: int, beyond_in_b: int) -> tuple[int, int]:
    """Return how many letters of each sequence the guide leaves out at one of its ends.

    `beyond_in_a` and `beyond_in_b` count the letters between the guide's outermost word and that end of each sequence,
    and `free` says which of them may be left out. If both sequences may leave out letters at once, all are left out.
    Otherwise the guide pairs letters until one sequence runs out, and leaves out the rest of the other. If `free` does
    not allow that either, it leaves out nothing, and runs to the corner of the table.
    """
    pairs = 0 if Free.BOTH_AT_ONCE in free else min(beyond_in_a, beyond_in_b)
    left_out = beyond_in_a - pairs, beyond_in_b - pairs
    return left_out if free.allows(*left_out) else (0, 0)


def _corners_of_best_part(path: Guide) -> list[Cell]:
    """Find the contiguous part of the path that has the highest score, and return its corners in order.

    The *corners* are the part's first and last cells, and the cells at which each of its gaps begins and ends. They are
    enough for `_join` to rebuild it. Words that matched by chance near the ends of the path fall outside that part.
    """
    stop = int((path.scores - np.minimum.accumulate(path.scores)).argmax())
    start = int(path.scores[: stop + 1].argmin())
    gap_starts = np.diff(path.gaps[start : stop + 1]).nonzero()[0] + start
    corners = np.unique(np.concatenate(([start, stop], gap_starts, gap_starts + 1)))
    return list(zip(path.rows[corners].tolist(), path.columns[corners].tolist(), strict=True))


def _join(problem: AlignmentProblem, cells: list[Cell]) -> Guide:
    """Return the best path through the cells that has at most one gap between each two, apart from poor pairs."""
    moves = [_moves_between(problem, start, stop) for start, stop in pairwise(cells)]
    rows, columns = np.concatenate([np.array(cells[0])[:, None], *moves], axis=1).cumsum(axis=1)
    down, across = np.diff(rows), np.diff(columns)
    is_pair = down == across
    deletions, insertions = problem.gap_tables()
    gains = -(deletions.take(down) + insertions.take(across))
    gains[is_pair] = problem.scoring.pairs(problem.a.take(rows[:-1][is_pair]), problem.b.take(columns[:-1][is_pair]))

    # A pair that costs more than leaving out both its letters becomes a deletion and an insertion.
    poor = (is_pair & (gains < -deletions[1] - insertions[1])).nonzero()[0]
    gains[poor], is_pair[poor] = -insertions[1], False
    gains, is_pair = np.insert(gains, poor, -deletions[1]), np.insert(is_pair, poor, False)
    rows, columns = np.insert(rows, poor + 1, rows[poor + 1]), np.insert(columns, poor + 1, columns[poor])
    return Guide(rows, columns, scores=np.append(0, gains.cumsum()), gaps=np.append(0, (~is_pair).cumsum()))


def _moves_between(problem: AlignmentProblem, start: Cell, stop: Cell) -> Array:
    """Return how many rows, and how many columns, each move advances. The gap goes where the pairs score most."""
    (top, left), (bottom, right) = start, stop
    pairs = min(bottom - top, right - left)
    if bottom - top == right - left:
        return np.ones((2, pairs), np.int64)
    if_before_gap = problem.scoring.pairs(problem.a[top : top + pairs], problem.b[left : left + pairs])
    if_after_gap = problem.scoring.pairs(problem.a[bottom - pairs : bottom], problem.b[right - pairs : right])
    pairs_before_gap = np.append(0, (if_before_gap - if_after_gap).cumsum()).argmax()
    moves = np.ones((2, pairs + 1), np.int64)
    moves[:, pairs_before_gap] = bottom - top - pairs, right - left - pairs
    return moves
