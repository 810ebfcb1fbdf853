"""The working sequence cut at walls. No valley crosses one, so each piece is a part of a fork."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import PASS_WEIGHT, blockwise, in_parts, numbers
from pardp.problems.oat.forest import Forest
from pardp.runtime.scheduler import Scheduler

# A summit is seldom far. It is looked for among this many items first.
FIRST_LOOK = 256


class Piece:
    """Views of the items `start..last`. A wall at an end counts as a summit, is shared, and stays as it is.

    It gets the two `children` of each merge, and three rows for its `roots`: the place after each one's
    valley, its weight, and its merge. It numbers its new nodes from `made`, as if it were the only piece.
    """

    def __init__(self, forest: Forest, start: int, last: int) -> None:
        items, self.start, self.made = slice(start, last + 1), start, forest.made
        self.summits = start > 0, last < len(forest) - 1
        self.weights, self.nodes, self.staying = forest.weights[items], forest.nodes[items], forest.staying[items]
        self.children, self.roots = forest.notes[:2, items], forest.notes[2:, items]

    def __len__(self) -> int:
        return len(self.nodes)


Span = tuple[int, int]  # a piece's first item and its last


def between_walls(scheduler: Scheduler, forest: Forest) -> list[Span]:
    """A wall in each block ends a piece, unless one would be too short to hold a valley."""
    n, cuts = len(forest), [0]
    scheduler.steps += 1
    blocks = in_parts(scheduler, _survey, n, forest.weights, forest.nodes, weight=PASS_WEIGHT, effort=0.5)
    walls = {summit for summit, _ in blocks[1:]}
    for way in (blocks, blocks[::-1]):
        record = None  # no lighter than any item back to the nearest summit
        for summit, heaviest in way:
            if summit or (record and heaviest > record):
                record = heaviest
                walls.add(0 if summit else heaviest[2])
    for wall in sorted(walls):
        if cuts[-1] + 2 < wall < n - 3:
            cuts.append(wall)
    return list(pairwise([*cuts, n - 1]))


def _survey(scheduler: Scheduler, part: slice, weights: Array, nodes: Array) -> tuple[int, tuple[int, int, int]]:
    """A block's first summit, or 0. Also the weight, the number and the place of its heaviest item."""
    tied = (weights[part] == weights[part].max()).nonzero()[0] + part.start
    place = tied.item(nodes.take(tied).argmax())
    return _first_summit(part, weights, nodes), (weights.item(place), nodes.item(place), place)


def _first_summit(part: slice, weights: Array, nodes: Array) -> int:
    start, end = max(part.start, 2), min(part.stop, len(weights) - 2)
    for stop in (min(start + FIRST_LOOK, end), end) if start < end else ():
        weight, node, summit = weights[start:stop], nodes[start:stop], np.ones(stop - start, bool)
        for shift in (-2, -1, 1, 2):
            other = slice(start + shift, stop + shift)
            summit &= (weight > weights[other]) | ((weight == weights[other]) & (node > nodes[other]))
        if summit.any():
            return start + int(summit.argmax())
    return 0


def reinsert_roots(
    scheduler: Scheduler, forest: Forest, spans: list[Span], merges: Sequence[int], roots: Sequence[int]
) -> None:
    """Number the pieces' new nodes in order, and move their roots to their places."""
    shifts, places = np.cumsum([0, *merges]).tolist(), np.cumsum([0, *roots]).tolist()
    parts = [(forest, *each) for each in zip(spans, merges, shifts, pairwise(places), strict=False) if each[1]]
    scheduler.map(_renumber, parts, 8 * shifts[-1])
    forest.made += shifts[-1]
    forest.reinsert(scheduler, forest.staying[: len(forest)], *forest.gathered[:, : places[-1]])


def _renumber(
    scheduler: Scheduler, forest: Forest, span: Span, merges: int, shift: int, places: tuple[int, int]
) -> None:
    piece, parent = Piece(forest, *span), forest.parent
    made, children = piece.made, piece.children

    def adopt(part: slice) -> None:
        pairs = children[:, part] + shift * (children[:, part] >= made)
        parent[pairs[0]] = parent[pairs[1]] = made + shift + numbers(part)

    blockwise(scheduler, adopt, merges)
    if shift:
        nodes = piece.nodes[piece.summits[0] : len(piece) - piece.summits[1]]
        nodes += shift * (nodes >= made)
    offsets = np.array([[piece.start], [0], [made + shift]])
    forest.gathered[:, slice(*places)] = piece.roots[:, : places[1] - places[0]] + offsets
