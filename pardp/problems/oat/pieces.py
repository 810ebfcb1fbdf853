"""The working sequence cut at summits. No valley crosses one, so each piece is a job."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import blockwise
from pardp.problems.oat.forest import Forest
from pardp.runtime.team import Team


@dataclass
class Piece:
    """Views of the items from `start` on. A summit at an end is shared with the next piece, and stays as it is.

    A job writes the two `children` of each merge, and three rows for its `roots`: the place after each one's
    valley, its weight, and its merge. It numbers its new nodes from `made`, as if it were the only job.
    """

    start: int
    summits: tuple[bool, bool]
    made: int
    weights: Array
    nodes: Array
    staying: Array
    children: Array
    roots: Array

    def __len__(self) -> int:
        return len(self.nodes)


def between_summits(team: Team, forest: Forest) -> list[Piece]:
    """The first summit of each block ends a piece, unless one would be too short to hold a valley."""
    n, cuts = len(forest), [0]
    for summit in blockwise(team, _first_summit, n, forest.weights, forest.nodes)[1:]:
        if summit > cuts[-1] + 2:
            cuts.append(summit)
    pieces = []
    for start, last in pairwise([*cuts, n - 1]):
        items, summits = slice(start, last + 1), (start > 0, last < n - 1)
        views = forest.weights[items], forest.nodes[items], forest.staying[items]
        pieces.append(Piece(start, summits, forest.made, *views, forest.notes[:2, items], forest.notes[2:, items]))
    return pieces


def _first_summit(part: slice, weights: Array, nodes: Array) -> int:
    """The first item of a block that outweighs two on each side, or 0. The sequence's first block is not cut."""
    start, stop = max(part.start, 2), min(part.stop, len(weights) - 2)
    if part.start == 0 or start >= stop:
        return 0
    weight, node, summit = weights[start:stop], nodes[start:stop], np.ones(stop - start, bool)
    for shift in (-2, -1, 1, 2):
        other = slice(start + shift, stop + shift)
        summit &= (weight > weights[other]) | ((weight == weights[other]) & (node > nodes[other]))
    return start + int(summit.argmax()) if summit.any() else 0


def reinsert_roots(
    team: Team, forest: Forest, pieces: list[Piece], merges: Sequence[int], roots: Sequence[int]
) -> None:
    """Number the pieces' new nodes in order, and move their roots to their places."""
    shifts, places = np.cumsum([0, *merges]).tolist(), np.cumsum([0, *roots]).tolist()
    gathered = forest.gathered[:, : places[-1]]
    jobs = [
        (piece, count, shift, forest.parent, gathered[:, slice(*span)])
        for piece, count, shift, span in zip(pieces, merges, shifts, pairwise(places), strict=False)
    ]
    team.map(_renumber, jobs, len(forest))
    forest.made += shifts[-1]
    forest.reinsert(team, forest.staying[: len(forest)], *gathered)


def _renumber(team: Team, piece: Piece, merges: int, shift: int, parent: Array, gathered: Array) -> None:
    team.steps += 1
    new, children = piece.made + shift + arange(merges), piece.children[:, :merges]
    for nodes in (children, piece.nodes[piece.summits[0] : len(piece) - piece.summits[1]]):
        nodes += shift * (nodes >= piece.made)
    parent[children[0]] = parent[children[1]] = new
    gathered[:] = piece.roots[:, : gathered.shape[1]] + np.array([[piece.start], [0], [piece.made + shift]])
