"""Solves the tiles on the workers, and gathers their scores in the user's order."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.align.aligner import Aligner
from pardp.applications.align.inputs import SequencePair
from pardp.applications.align.many import lanes
from pardp.applications.align.many.tiles import PairTile, Tiling
from pardp.applications.align.scoring import Scoring, swap_sequences
from pardp.core.rounds import Run
from pardp.core.totals import INT
from pardp.phases.instances import solve_in_parts
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import SECONDS_PER_ELEMENT, Scheduler

# A part has this many of the scheduler's elements. That is a few milliseconds, so one fork returns few scores.
PART_SIZE = 1 << 18


class _SharedSide(NamedTuple):
    """The sequences of one side, in arrays that the workers can read."""

    codes: Array  # Those of the joined sequences.
    starts: Array
    lengths: Array

    def sequence(self, place: int) -> Array:
        return self.codes[self.starts[place] :][: self.lengths[place]]

    def padded(self, some: Array, lane_shape: tuple[int, int]) -> lanes.Padded:
        """Return some sequences, each padded with whatever letters follow it."""
        starts, lengths = self.starts[some].reshape(lane_shape), self.lengths[some].reshape(lane_shape)
        return lanes.Padded(self.codes.take(arange(lengths.max())[:, None, None] + starts, mode="clip"), lengths)


@dataclass(frozen=True)
class _Batch:
    """What a worker needs to solve a tile.

    With all pairs, the lanes of a tile have a row for each of its sequences of `a`. Rows should be long, so `a` is the
    side with fewer sequences. If that is the user's `b`, the batch `is_swapped`.
    """

    a: _SharedSide
    b: _SharedSide
    all_pairs: bool
    is_swapped: bool
    aligner: Aligner
    method: str

    def solve(self, scheduler: Scheduler, tile: PairTile) -> Array:
        """Return the scores of a tile's pairs, with a row for each row of its lanes."""
        if not tile.in_lanes:
            return np.array([[self._score(scheduler, i, j) for i, j in np.broadcast(tile.a, tile.b)]])
        a, b = self.a.padded(tile.a, (-1, 1) if self.all_pairs else (1, -1)), self.b.padded(tile.b, (1, -1))
        scoring, free = _scoring_of_lanes(self.aligner), self.aligner.free
        assert scoring is not None
        if self.is_swapped:
            scoring, free = scoring.transposed(), swap_sequences(free)
        return lanes.best_scores(scheduler, a, b, scoring, free)

    def _score(self, scheduler: Scheduler, i: int, j: int) -> Any:
        a, b = self.a.sequence(i), self.b.sequence(j)
        with Run(self.method, workers=1, progress=False) as run:
            script = self.aligner.solve(run, *((b, a) if self.is_swapped else (a, b)))
        scheduler.count(run.work, run.steps)
        return 0 - script.cost


def find_scores(run: Run, sequences: SequencePair, aligner: Aligner, all_pairs: bool) -> Array:
    """Return the score of each pair in order, or a matrix of all pairs. A side of one sequence then pairs with all."""
    sides, codes = sequences.sides, (sequences.a_codes, sequences.b_codes)
    counts = [len(side.lengths) for side in sides]
    shape = (counts[0], counts[1]) if all_pairs else (1, counts[1])
    job = f"a result of {shape[0]:,} x {shape[1]:,} scores"
    require_memory(8 * shape[0] * shape[1], job, "pass a few sequences of a at a time, and keep only their best hits")
    scores = np.empty(shape, aligner.scoring.dtype)
    if scores.size == 0:
        return scores

    is_swapped = all_pairs and counts[0] > counts[1]
    if is_swapped:
        sides, codes = sides[::-1], codes[::-1]
    lanes_apply = run.method == "auto" and _scoring_of_lanes(aligner) is not None
    tiling = Tiling(sides[0].lengths, sides[1].lengths, all_pairs, lanes_apply)
    tiles = sorted(tiling.tiles(), key=lambda tile: -tile.time)  # The workers end together if the short tiles are last.
    sizes = np.ceil([tile.time * 1e-9 / SECONDS_PER_ELEMENT for tile in tiles]).astype(np.int64)

    run.acquire_pool(int(sizes.sum()))
    run.expect(scores.size)
    a, b = (
        _SharedSide(run.share(side_codes), run.share(side.starts), run.share(side.lengths))
        for side, side_codes in zip(sides, codes, strict=True)
    )
    batch = _Batch(a, b, all_pairs, is_swapped, aligner, run.method)
    by_side = scores.T if is_swapped else scores
    for solved, parts in solve_in_parts(run, _solve_tiles, lambda part: (batch, tiles[part]), sizes, PART_SIZE):
        for tile, found in zip(tiles[solved], (each for part in parts for each in part), strict=True):
            rows = tile.a[:, None] if all_pairs else 0
            by_side[rows, tile.b] = _as_given(aligner, found) if tile.in_lanes else found
            run.advance(found.size)
    return scores


def _solve_tiles(scheduler: Scheduler, batch: _Batch, tiles: list[PairTile]) -> list[Array]:
    return [batch.solve(scheduler, tile) for tile in tiles]


def _scoring_of_lanes(aligner: Aligner) -> Scoring | None:
    """Return the scoring in which lanes add, or None if they do not apply. They trace nothing, so floats will do."""
    if aligner.units is not None:
        return aligner.units.scoring if aligner.units.is_exact else aligner.scoring
    return aligner.scoring if aligner.scoring.dtype == INT and aligner.scoring.affine_gaps() else None


def _as_given(aligner: Aligner, found: Array) -> Array:
    """Convert scores from lanes to the user's scores."""
    if aligner.units is None or not aligner.units.is_exact:
        return found
    scores: Array = aligner.units.as_given(found.astype(float))
    return np.where(aligner.units.scoring.needs_forbidden_move(-found.astype(float)), -np.inf, scores)
