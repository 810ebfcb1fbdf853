"""Patience sorting of many blocks at once, for input with few piles in play.

Each block guesses its starting tops from a warm-up on the items before it. The true tops are the
running minimum of the blocks' final tops, as long as every guess so far was right. A guess is right
if it differs from them only above the block's greatest item.
"""

from typing import Any

import numpy as np

from pardp._types import Array, infinity
from pardp.phases.ranges import short_buffers
from pardp.runtime.team import Team

# Blocks with a wrong guess start again from a better one, this many times.
RETRIES = 2


def deal_blocks(
    team: Team, items: Array, tops: Array, room: int, shape: tuple[int, int], strict: bool
) -> tuple[Array, Array]:
    """Deal `items` onto at most `room` piles, in blocks of `shape` = (length, warm-up).

    Returns the piles of as many items as are proved, one row a block, and the tops after them.
    """
    length, warm_up = shape
    blocks = items.reshape(-1, length)
    count, nothing = len(blocks), infinity(items.dtype)
    start = np.full(room + 1, nothing, items.dtype)  # the last pile catches what finds no room
    start[: len(tops)] = tops
    columns = np.empty((length, count), items.dtype)  # row t holds every block's item t
    for block in range(0, count, 128):
        columns[:, block : block + 128] = blocks[block : block + 128].T
    greatest = columns.max(axis=0)
    guess = start[:, None].repeat(count, axis=1)
    guess[:, 1:] = _deal(team, columns[length - warm_up :, :-1], guess[:, 1:], strict)[1]
    piles, final = _deal(team, columns, guess, strict)
    for retry in range(RETRIES + 1):
        true = np.minimum.accumulate(np.concatenate((start[:, None], final), axis=1), axis=1)
        matters = true[:, :-1] < greatest if strict else true[:, :-1] <= greatest
        wrong = (matters & (true[:, :-1] != guess)).any(axis=0).nonzero()[0]
        if len(wrong) == 0 or retry == RETRIES or (retry and 4 * len(wrong) > count):
            break
        guess[:, wrong] = true[:, wrong]
        piles[:, wrong], final[:, wrong] = _deal(team, columns[:, wrong], guess[:, wrong], strict)
    proved = min([count, *wrong[:1], *(piles.max(axis=0) == room).nonzero()[0][:1]])
    used = max(len(tops), int(piles[:, :proved].max()) + 1) if proved else len(tops)
    return piles[:, :proved].T, true[:used, proved]


def _deal(team: Team, columns: Array, tops: Array, strict: bool) -> tuple[Array, Array]:
    tops, count = tops.copy(), columns.shape[1]
    piles, below = np.empty(columns.shape, np.uint8), np.empty((len(tops) - 1, count), bool)
    flat, compared, counted = tops.reshape(-1), tops[:-1], below.view(np.uint8)
    precedes, blocks, places = (
        np.less if strict else np.less_equal,
        np.arange(count),
        np.empty(count, np.intp),
    )
    with short_buffers():
        for items, pile in zip(columns, piles, strict=True):
            precedes(compared, items, below)
            np.add.reduce(counted, 0, np.uint8, pile)
            places[:] = pile
            places *= count
            places += blocks
            flat[places] = items
    team.count(below.size * len(columns), len(columns))
    return piles, tops


def narrowed(items: Array, tops: Array, least: Any, greatest: Any) -> tuple[Array, Array]:
    """Integers less `least`, in the narrowest type that holds them, as comparisons are quicker there.

    `tops` are not below `least`. Those above every item become the type's maximum.
    """
    if items.dtype.kind == "f" or (span := int(greatest) - int(least)) >= 2**32 - 1:
        return items, tops
    dtype = np.min_scalar_type(span + 1)
    narrow, origin = items.astype(dtype), np.asarray(least).astype(dtype)
    narrow -= origin  # both casts wrap around alike
    return narrow, np.where(tops > greatest, np.iinfo(dtype).max, tops.astype(dtype) - origin).astype(dtype)


def repeated_tops(team: Team, items: Array, tops: Array) -> Array | None:
    """The piles of `items` if each equals one of the strictly rising `tops`, and so changes nothing."""
    piles = np.zeros(len(items), np.uint8)
    for top in tops[:-1]:
        piles += (items > top).view(np.uint8)
    team.count(len(items) * len(tops), len(tops))
    return piles if (tops.take(piles) == items).all() else None
