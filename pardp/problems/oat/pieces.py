"""Cuts the working sequence into pieces at some of its walls, and collects the pieces' results after a pass.

No valley crosses a wall, so the pieces are independent, and each can go to a different process.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import PASS_WEIGHT, blockwise, in_parts, numbers
from pardp.problems.oat.forest import Forest, NewRoots
from pardp.runtime.scheduler import Scheduler


class Span(NamedTuple):
    """The first item of a piece and its last. Neighbouring pieces share the wall between them."""

    first: int
    last: int

    @property
    def length(self) -> int:
        return self.last - self.first


class MergeCounts(NamedTuple):
    merges: int
    roots: int  # The merged nodes that leave their valleys.


class Piece:
    """Views of one piece of the forest. A wall at one of its ends counts as a summit, and stays as it is.

    A piece numbers its new nodes from `first_new_node`, as if it were the only piece, and `reinsert_roots` corrects
    those numbers afterwards.

    Attributes:
        children: Room for the two children of each merge, as two rows.
        roots: Room for the new roots. Their starts count from the piece's first item, and their nodes from 0.
    """

    def __init__(self, forest: Forest, span: Span) -> None:
        items = slice(span.first, span.last + 1)
        self.first_new_node = forest.node_count
        self.starts_at_wall, self.ends_at_wall = span.first > 0, span.last < len(forest) - 1
        self.weights, self.nodes, self.stays = forest.weights[items], forest.nodes[items], forest.stays[items]
        self.children = forest.piece_notes[:2, items]
        self.roots = NewRoots(*forest.piece_notes[2:, items])

    def __len__(self) -> int:
        return len(self.nodes)


class _Item(NamedTuple):
    """Items compare as these tuples do."""

    weight: int
    node: int
    place: int  # Its index in the sequence.


class _BlockSummary(NamedTuple):
    first_summit: int | None
    heaviest: _Item


def cut_at_walls(scheduler: Scheduler, forest: Forest) -> list[Span]:
    """Look for one wall in each block of the sequence, and cut there unless a piece would be too short for a valley."""
    n = len(forest)
    scheduler.steps += 1
    blocks = in_parts(scheduler, _summarize_block, n, forest.weights, forest.nodes, weight=PASS_WEIGHT, effort=0.5)
    walls = {block.first_summit for block in blocks[1:] if block.first_summit is not None}
    walls |= _walls_after_summits(blocks) | _walls_after_summits(blocks[::-1])
    cuts = [0]
    for wall in sorted(walls):
        if cuts[-1] + 2 < wall < n - 3:
            cuts.append(wall)
    return [Span(first, last) for first, last in pairwise([*cuts, n - 1])]


def _walls_after_summits(blocks: list[_BlockSummary]) -> set[int]:
    """In a block with no summit, the heaviest item is a wall if it outweighs all the blocks back to one that has."""
    walls = set()
    heaviest_since_summit = None
    for block in blocks:
        if block.first_summit is not None:
            heaviest_since_summit = block.heaviest
        elif heaviest_since_summit is not None and block.heaviest > heaviest_since_summit:
            heaviest_since_summit = block.heaviest
            walls.add(block.heaviest.place)
    return walls


def _summarize_block(scheduler: Scheduler, part: slice, weights: Array, nodes: Array) -> _BlockSummary:
    tied = (weights[part] == weights[part].max()).nonzero()[0] + part.start
    heaviest = tied.item(nodes.take(tied).argmax())
    first_summit = _first_summit(max(part.start, 2), min(part.stop, len(weights) - 2), weights, nodes)
    return _BlockSummary(first_summit, _Item(weights.item(heaviest), nodes.item(heaviest), heaviest))


def _first_summit(start: int, stop: int, weights: Array, nodes: Array) -> int | None:
    if start >= stop:
        return None
    weight, node = weights[start:stop], nodes[start:stop]
    is_summit = np.ones(stop - start, bool)
    for shift in (-2, -1, 1, 2):
        others = slice(start + shift, stop + shift)
        is_summit &= (weight > weights[others]) | ((weight == weights[others]) & (node > nodes[others]))
    return start + int(is_summit.argmax()) if is_summit.any() else None


def reinsert_roots(scheduler: Scheduler, forest: Forest, spans: list[Span], counts: list[MergeCounts]) -> None:
    """Give the pieces' new nodes their true numbers, and move the new roots to their places in the sequence."""
    merges_before = [0, *accumulate(count.merges for count in counts)]
    roots_before = [0, *accumulate(count.roots for count in counts)]
    arguments = [
        (forest, span, count, MergeCounts(merges_before[number], roots_before[number]))
        for number, (span, count) in enumerate(zip(spans, counts, strict=True))
        if count.merges
    ]
    scheduler.map(_collect_piece, arguments, 8 * merges_before[-1])
    forest.node_count += merges_before[-1]
    forest.reinsert(scheduler, forest.stays[: len(forest)], forest.room_for_roots(roots_before[-1]))


def _collect_piece(scheduler: Scheduler, forest: Forest, span: Span, own: MergeCounts, before: MergeCounts) -> None:
    """Record one piece's merges and roots in the forest. `before` counts those of the pieces to its left."""
    piece, parent = Piece(forest, span), forest.parent
    first_new, children, shift = piece.first_new_node, piece.children, before.merges

    def set_parents(part: slice) -> None:
        left, right = children[:, part] + shift * (children[:, part] >= first_new)
        parent[left] = parent[right] = first_new + shift + numbers(part)

    blockwise(scheduler, set_parents, own.merges)
    if shift:  # An inner node that found no partner has stayed in the sequence.
        nodes = piece.nodes[int(piece.starts_at_wall) : len(piece) - int(piece.ends_at_wall)]
        nodes += shift * (nodes >= first_new)
    roots = forest.room_for_roots(before.roots + own.roots)
    roots.starts[before.roots :] = piece.roots.starts[: own.roots] + span.first
    roots.weights[before.roots :] = piece.roots.weights[: own.roots]
    roots.nodes[before.roots :] = piece.roots.nodes[: own.roots] + first_new + shift
