"""Fills the whole bit-parallel LCS table on many cores. It runs when the table is large and a band would be too wide.

A row is an integer with one bit for each column. A bit is 0 if the length of the LCS rises at that column, and 1 if it
stays the same. In row 0 the length is 0 throughout, so that row is all ones.

The next row follows from one addition and a few bitwise operations, as in `bits.py`. Only the addition's carry passes
from one column to the next. So if the table is cut into rectangular *tiles*, a tile needs only the last row of the tile
above it, and one carry for each of its rows from the tile to its left. The tiles of one anti-diagonal are independent,
and their bits are exactly those of the whole rows.

All the rows together would take too much memory, so only evenly spaced *checkpoint* rows are kept. The traceback in
`bits.py` computes the rows that it needs again, from the checkpoint before them.
"""

import math
from typing import NamedTuple

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.lcs.auto.masks import match_masks
from pardp.runtime.scheduler import Scheduler

# A tile is about wide enough to pay for the fixed cost of a row, and tall enough to use each mask often.
TILE_WIDTH = 20_000
TILE_HEIGHT = 5000
# This many cells take about as long as one array element, which is the unit in which forks are sized.
CELLS_PER_ELEMENT = 120


class _Tile(NamedTuple):
    row_items: Array
    column_items: Array
    carries: Array  # For each row: the carry that comes in from the left, and afterwards the one that goes out.
    checkpoints: Array  # The bytes of the row above the tile, and then room for those of every `spacing`-th row.
    spacing: int


def checkpoint_rows(run: Run, a: Array, b: Array, spacing: int) -> list[bytes]:
    """Return the bits of row 0, of every `spacing`-th row and of the last row. Bits beyond `b` mean nothing."""
    run.acquire_pool(len(a) * len(b) / CELLS_PER_ELEMENT)
    a, b = run.share(a), run.share(b)
    carries = run.full(len(a), False, bool)
    row_bytes = math.ceil(len(b) / 8)
    checkpoints = run.full((math.ceil(len(a) / spacing) + 1, row_bytes), 0xFF, np.uint8)

    # The tiles across are a power of two, which divides evenly among workers.
    tiles_across = 1 << max(round(math.log2(len(b) / TILE_WIDTH)), 0)
    tile_bytes = math.ceil(row_bytes / tiles_across)
    tile_checkpoints = max(TILE_HEIGHT // spacing, 1)
    tops, lefts = range(0, len(checkpoints) - 1, tile_checkpoints), range(0, row_bytes, tile_bytes)

    def tile_at(top: int, left: int) -> _Tile:
        bottom, right = top + tile_checkpoints, left + tile_bytes
        rows = slice(top * spacing, bottom * spacing)
        own_checkpoints = checkpoints[top : bottom + 1, left:right]
        return _Tile(a[rows], b[8 * left : 8 * right], carries[rows], own_checkpoints, spacing)

    for diagonal in range(len(tops) + len(lefts) - 1):
        tile_rows = range(max(diagonal - len(lefts) + 1, 0), min(diagonal + 1, len(tops)))
        tiles = [tile_at(tops[row], lefts[diagonal - row]) for row in tile_rows]
        cells = sum(len(tile.row_items) * len(tile.column_items) for tile in tiles)
        run.map(_fill_tile, [(tile,) for tile in tiles], cells / CELLS_PER_ELEMENT)
    return [row.tobytes() for row in checkpoints]


def _fill_tile(scheduler: Scheduler, tile: _Tile) -> None:
    scratch = np.zeros(int(max(tile.row_items.max(), tile.column_items.max())) + 1, np.int64)
    masks = match_masks(tile.row_items, tile.column_items, scratch)
    scheduler.count(len(masks) * len(tile.column_items), steps=len(masks))
    width = 8 * tile.checkpoints.shape[1]
    row = int.from_bytes(tile.checkpoints[0].tobytes(), "little")
    for checkpoint, start in enumerate(range(0, len(masks), tile.spacing), 1):
        rows = slice(start, start + tile.spacing)
        # Set one extra bit, just beyond the tile's most significant bit. Each carry out of the tile lengthens that run
        # of extra ones by one bit. So the carries can be read from the bit lengths of successive rows, which is faster
        # than shifting a long integer.
        row |= 1 << width
        lengths = [width + 1]
        for mask, carry in zip(masks[rows], tile.carries[rows].tolist(), strict=True):
            if carry:
                matched = row & mask
                row = (row + matched + 1) | (row ^ matched)
            elif mask:
                matched = row & mask
                row = (row + matched) | (row ^ matched)
            lengths.append(row.bit_length())
        tile.carries[rows] = np.diff(lengths)
        row &= (1 << width) - 1
        tile.checkpoints[checkpoint] = np.frombuffer(row.to_bytes(width // 8, "little"), np.uint8)
