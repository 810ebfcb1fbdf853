"""The allocator of shared memory for one call.

A *segment* is one large piece of shared memory, and a *block* is the range of its bytes that one array occupies. Two
things are expensive: each new segment must be sent to every worker, and each page must be reserved and zeroed by the
system before its first use. So a call makes few segments, reserves a page only when a block first covers it, and uses
a block again once its array has been garbage collected.
"""

import math
import threading
import weakref
from bisect import bisect_left
from functools import partial

import numpy as np

from pardp._types import Array
from pardp.runtime.system import native
from pardp.runtime.system.huge_pages import HUGE_PAGE
from pardp.runtime.threads import Threads

# Blocks start at multiples of this many bytes, so that two processes never write the same line of the cache.
ALIGNMENT = 128
# Pages that are never reserved cost nothing, so the first segment has room for many small arrays.
FIRST_SEGMENT_BYTES = 8 * HUGE_PAGE


class Segment:
    """One piece of shared memory, which the workers know by its `key`.

    A worker maps a `private` segment so that its writes stay its own, as they would in a pickled copy.
    """

    def __init__(self, key: int, size: int, private: bool) -> None:
        self.key = key
        self.size = size
        self.private = private
        self.memory, self.mapping = native.create_segment(size)
        self.address = int(np.frombuffer(self.mapping, np.uint8).ctypes.data)
        # The ranges of bytes, as (start, stop), that no block holds. They ascend, and no two of them touch.
        self.free = [(0, size)]
        self.reserved = np.zeros(size // HUGE_PAGE, bool)  # for each page

    def take(self, free_range: int, size: int, threads: Threads) -> int:
        """Make a block at the start of `self.free[free_range]`, and return its offset."""
        start, stop = self.free[free_range]
        first_page, stop_page = start // HUGE_PAGE, math.ceil((start + size) / HUGE_PAGE)
        if not self.reserved[first_page:stop_page].all():
            # Idle threads can reserve some further pages at no cost, and the next block is likely to need them.
            extra_pages = min(threads.most - 1, int(self.reserved.sum()) // 4)
            generous_stop = max(stop_page, min(stop_page + extra_pages, stop // HUGE_PAGE))
            try:
                self._reserve(first_page, generous_stop, threads)
            except OSError:
                self._reserve(first_page, stop_page, threads)
        if start + size < stop:
            self.free[free_range] = start + size, stop
        else:
            del self.free[free_range]
        return start

    def _reserve(self, first_page: int, stop_page: int, threads: Threads) -> None:
        offsets = [page * HUGE_PAGE for page in range(first_page, stop_page) if not self.reserved[page]]
        threads.each(partial(native.reserve_pages, self.memory, self.address, size=HUGE_PAGE), offsets)
        self.reserved[first_page:stop_page] = True

    def give_back(self, start: int, stop: int) -> None:
        """Free a block, and merge it with the free ranges that it touches."""
        place = bisect_left(self.free, (start, stop))
        if place < len(self.free) and self.free[place][0] == stop:
            stop = self.free.pop(place)[1]
        if place > 0 and self.free[place - 1][1] == start:
            place -= 1
            start = self.free.pop(place)[0]
        self.free.insert(place, (start, stop))

    def trim(self) -> None:
        """Return to the system the pages that lie wholly within free ranges."""
        for start, stop in self.free:
            first_page, stop_page = math.ceil(start / HUGE_PAGE), stop // HUGE_PAGE
            if self.reserved[first_page:stop_page].any():
                native.discard_pages(self.mapping, first_page * HUGE_PAGE, (stop_page - first_page) * HUGE_PAGE)
                self.reserved[first_page:stop_page] = False


class Segments:
    """The segments of one call. Each method that allocates raises `OSError` if shared memory is too small."""

    def __init__(self, threads: Threads) -> None:
        self.all: list[Segment] = []  # a segment's key is its place in this list
        self.threads = threads
        self.expected_bytes = FIRST_SEGMENT_BYTES
        # Each block is an array of bytes, and every view of the block has that array as its last base. This table
        # maps the array's id to a weak reference to it, and to its segment.
        self._blocks: dict[int, tuple[weakref.ref[Array], Segment]] = {}
        # The garbage collector can run in the middle of an allocation. So it only lists a dead block here, as
        # (segment, start, stop), and the next allocation frees it.
        self._dead_blocks: list[tuple[Segment, int, int]] = []
        self._allocating = threading.Lock()  # several threads may share a user's `Team`

    def empty(self, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
        return self.block(math.prod(shape) * dtype.itemsize).view(dtype).reshape(shape)

    def block(self, size: int, private: bool = False) -> Array:
        """A shared array of `size` bytes. A private block has a segment to itself."""
        padded_size = _rounded_up(size, ALIGNMENT)
        with self._allocating:
            fit = None if private else self._best_fit(padded_size)
            segment, free_range = fit or (self._add_segment(padded_size, private), 0)
            start = segment.take(free_range, padded_size, self.threads)
        # This array keeps the mapping open, so a view of it stays valid even after `close`.
        block = np.frombuffer(segment.mapping, np.uint8, padded_size, start)
        on_death = partial(self._note_dead_block, id(block), start, start + padded_size)
        self._blocks[id(block)] = weakref.ref(block, on_death), segment
        return block[:size]

    def holding(self, array: Array) -> Segment | None:
        """The segment in which `array` lies, or None if it is not a view of one of this call's blocks."""
        while isinstance(array.base, np.ndarray):
            array = array.base
        if id(array) not in self._blocks:
            return None
        block, segment = self._blocks[id(array)]
        return segment if block() is array else None

    def trim(self) -> None:
        """Return to the system the pages that no block holds."""
        self._free_dead_blocks()
        for segment in self.all:
            segment.trim()

    def close(self) -> None:
        """Put the segments out of the workers' reach. Each mapping lasts as long as its last view."""
        self._blocks.clear()
        self._dead_blocks.clear()
        while self.all:
            self.all.pop().memory.close()

    def _best_fit(self, size: int) -> tuple[Segment, int] | None:
        """The smallest free range that holds `size` bytes, as its segment and its place in the segment's list."""
        self._free_dead_blocks()
        fitting = [
            (stop - start, segment.key, free_range)
            for segment in self.all
            for free_range, (start, stop) in enumerate(segment.free)
            if stop - start >= size and not segment.private
        ]
        if not fitting:
            return None
        _, key, free_range = min(fitting)
        return self.all[key], free_range

    def _add_segment(self, size: int, private: bool) -> Segment:
        """Unless it is private, a new segment is larger than all the others together, so that they stay few."""
        size = _rounded_up(size, HUGE_PAGE)
        spare = 0
        if not private:
            self.trim()
            spare = max(sum(each.size for each in self.all if not each.private), self.expected_bytes)
        try:
            segment = Segment(len(self.all), size + spare, private)
        except OSError:
            segment = Segment(len(self.all), size, private)
        self.all.append(segment)
        return segment

    def _note_dead_block(self, block_id: int, start: int, stop: int, _reference: object) -> None:
        if block_id in self._blocks:
            _, segment = self._blocks.pop(block_id)
            self._dead_blocks.append((segment, start, stop))

    def _free_dead_blocks(self) -> None:
        while self._dead_blocks:
            segment, start, stop = self._dead_blocks.pop()
            segment.give_back(start, stop)


def _rounded_up(size: int, unit: int) -> int:
    """The least positive multiple of `unit` that is at least `size`."""
    return max((size + unit - 1) // unit, 1) * unit
