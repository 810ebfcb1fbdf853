"""The bit-parallel rows of a whole LCS table, as a pipeline of tiles.

A row's addition carries from each stripe of columns into the next. So a tile needs only the last row of the tile above,
and one carry for each of its rows from the tile to its left, and the tiles of an anti-diagonal are independent.
"""

import math

import numpy as np

from pardp._types import Array, arange
from pardp.core.rounds import Run
from pardp.runtime.scheduler import Scheduler

# A tile is about wide enough to hide a row's fixed cost, and tall enough to use each mask often.
WIDTH = 20_000
HEIGHT = 5000
# Cells of a row that take as long as one array element.
CELLS_PER_ELEMENT = 120


def masks_of(items: Array, columns: Array, slot: Array) -> tuple[list[int], list[int]]:
    """For each item, the number of a mask whose bits are the columns that match it, and those masks.

    `slot` is scratch with a place for every item, and holds zeros before and after.
    """
    slot[items] = 1
    places = slot.take(columns).nonzero()[0]
    slot[items] = 0
    matching = columns.take(places)
    slot[matching] = places  # one of each item's places stays
    distinct = matching.compress(slot.take(matching) == places)
    slot[distinct] = arange(1, len(distinct) + 1)
    slots, owners, size = slot.take(items).tolist(), slot.take(matching), len(columns) // 8 + 1
    slot[distinct] = 0
    table = np.zeros((len(distinct) + 1) * size, np.uint8)
    np.add.at(table, owners * size + (places >> 3), (1 << (places & 7)).astype(np.uint8))
    data, number = table.tobytes(), int.from_bytes
    return slots, [number(data[at : at + size], "little") for at in range(0, len(data), size)]


def rows_by_tiles(run: Run, a: Array, b: Array, height: int) -> list[bytes]:
    """Row 0, every `height`-th row and the last row. Bits beyond the columns mean nothing."""
    run.acquire_pool(len(a) * len(b) / CELLS_PER_ELEMENT)
    a, b, carries = run.share(a), run.share(b), run.full(len(a), False, bool)
    rows = run.full((math.ceil(len(a) / height) + 1, math.ceil(len(b) / 8)), 255, np.uint8)
    # A tile, in kept rows and in bytes. A power of two of equal stripes divides evenly among workers.
    stripes = 1 << max(round(math.log2(len(b) / WIDTH)), 0)
    tall, wide = max(HEIGHT // height, 1), -(-rows.shape[1] // stripes)
    tops, lefts = range(0, len(rows) - 1, tall), range(0, rows.shape[1], wide)
    for wave in range(len(tops) + len(lefts) - 1):
        tiles = []
        for top, left in zip(tops[max(wave + 1 - len(lefts), 0) :], lefts[: wave + 1][::-1], strict=False):
            down, across = slice(top * height, (top + tall) * height), slice(left * 8, (left + wide) * 8)
            tiles.append((a[down], b[across], carries[down], rows[top : top + tall + 1, left : left + wide], height))
        run.map(_fill, tiles, sum(len(tile[0]) * len(tile[1]) for tile in tiles) / CELLS_PER_ELEMENT)
    return [row.tobytes() for row in rows]


def _fill(scheduler: Scheduler, items: Array, columns: Array, carries: Array, rows: Array, height: int) -> None:
    """From `rows[0]`, write the other rows, and replace the carries that come in by those that go out."""
    slots, masks = masks_of(items, columns, np.zeros(int(max(items.max(), columns.max())) + 1, np.int64))
    scheduler.count(len(items) * len(columns), len(items))
    width = 8 * rows.shape[1]
    row, entering = int.from_bytes(rows[0].tobytes(), "little"), carries.tolist()
    for kept, start in enumerate(range(0, len(items), height), 1):
        # Above the columns stands a run of ones, which each carry out lengthens by one.
        row |= 1 << width
        lengths = [width + 1]
        for slot, carry in zip(slots[start : start + height], entering[start : start + height], strict=True):
            if carry:
                matched = row & masks[slot]
                row = (row + matched + 1) | (row ^ matched)
            elif slot:
                matched = row & masks[slot]
                row = (row + matched) | (row ^ matched)
            lengths.append(row.bit_length())
        carries[start : start + height] = np.diff(lengths)
        row &= (1 << width) - 1
        rows[kept] = np.frombuffer(row.to_bytes(width // 8, "little"), np.uint8)
