"""Arrays in shared memory: blocks of a few large segments, whose pages are claimed on first use.

A segment costs a message to each worker, and a new page a pass over it. So a block is used again once its array
has gone.
"""

import math
import weakref
from bisect import bisect_left
from functools import partial

import numpy as np

from pardp._types import Array
from pardp.runtime.system import native
from pardp.runtime.threads import PAGE, Threads

# No two arrays share a line of the cache.
ALIGNMENT = 128
FIRST_SEGMENT = 8 * PAGE


class Segment:
    """`free` lists the ranges of bytes that no block holds, ascending, and no two touch."""

    def __init__(self, key: int, size: int, private: bool) -> None:
        self.key, self.size = key, size
        self.private = private  # a worker's writes stay its own, as they would in a pickled copy
        self.memory, self.mapping = native.create_segment(size)
        self.address = int(np.frombuffer(self.mapping, np.uint8).ctypes.data)
        self.free = [(0, size)]
        self.claimed = np.zeros(size // PAGE, bool)

    def take(self, place: int, size: int, threads: Threads) -> int:
        """The offset of a new block at the start of `free[place]`."""
        start, stop = self.free[place]
        first, beyond = start // PAGE, -(-(start + size) // PAGE)
        if not self.claimed[first:beyond].all():
            # A few pages more keep all the threads busy, and the next block is likely to need them.
            ahead = min(beyond + min(threads.most - 1, int(self.claimed.sum()) // 4), stop // PAGE)
            try:
                self._claim(first, max(beyond, ahead), threads)
            except OSError:
                self._claim(first, beyond, threads)
        self.free[place : place + 1] = [(start + size, stop)] if start + size < stop else []
        return start

    def _claim(self, first: int, beyond: int, threads: Threads) -> None:
        offsets = [page * PAGE for page in range(first, beyond) if not self.claimed[page]]
        threads.each(partial(native.claim_pages, self.memory, self.address, size=PAGE), offsets)
        self.claimed[first:beyond] = True

    def give_back(self, start: int, stop: int) -> None:
        low = high = bisect_left(self.free, (start, stop))
        if low and self.free[low - 1][1] == start:
            low, start = low - 1, self.free[low - 1][0]
        if high < len(self.free) and self.free[high][0] == stop:
            high, stop = high + 1, self.free[high][1]
        self.free[low:high] = [(start, stop)]

    def trim(self) -> None:
        for start, stop in self.free:
            first, beyond = -(-start // PAGE), stop // PAGE
            if self.claimed[first:beyond].any():
                native.discard_pages(self.mapping, first * PAGE, (beyond - first) * PAGE)
                self.claimed[first:beyond] = False


class Segments:
    """The segments of one call. Each method that allocates raises `OSError` if shared memory is too small."""

    def __init__(self, threads: Threads) -> None:
        self.all: list[Segment] = []  # by key
        self.threads = threads
        self.expected = FIRST_SEGMENT  # bytes
        # By the id of a block's byte array, which every view of it descends from.
        self._live: dict[int, tuple[weakref.ref[Array], Segment]] = {}
        self._gone: list[tuple[Segment, int, int]] = []  # the garbage collector may add to it at any point

    def empty(self, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
        return self.block(math.prod(shape) * dtype.itemsize).view(dtype).reshape(shape)

    def block(self, used: int, private: bool = False) -> Array:
        """`used` shared bytes. A private block has a segment to itself."""
        size = _rounded_up(used, ALIGNMENT)
        segment, place = (None if private else self._best_fit(size)) or (self._add(size, private), 0)
        start = segment.take(place, size, self.threads)
        span = np.frombuffer(segment.mapping, np.uint8, size, start)  # nobody closes the mapping under its views
        self._live[id(span)] = weakref.ref(span, partial(self._retire, id(span), start, start + size)), segment
        return span[:used]

    def holding(self, array: Array) -> Segment | None:
        while isinstance(base := array.base, np.ndarray):
            array = base
        known = self._live.get(id(array))
        return known[1] if known is not None and known[0]() is array else None

    def trim(self) -> None:
        """Free the pages that no block holds."""
        self._collect()
        for segment in self.all:
            segment.trim()

    def close(self) -> None:
        """Put them out of the workers' reach. Each mapping lasts as long as its last view."""
        self._live.clear()
        self._gone.clear()
        while self.all:
            self.all.pop().memory.close()

    def _best_fit(self, size: int) -> tuple[Segment, int] | None:
        self._collect()
        fitting = [
            (stop - start, segment.key, place)
            for segment in self.all
            for place, (start, stop) in enumerate(segment.free)
            if stop - start >= size and not segment.private
        ]
        if not fitting:
            return None
        _, key, place = min(fitting)
        return self.all[key], place

    def _add(self, size: int, private: bool) -> Segment:
        """A segment at least as large as all the others together, so that they stay few."""
        if not private:
            self.trim()
        size = _rounded_up(size, PAGE)
        spare = 0 if private else max(sum(each.size for each in self.all if not each.private), self.expected)
        try:
            segment = Segment(len(self.all), size + spare, private)
        except OSError:
            segment = Segment(len(self.all), size, private)
        self.all.append(segment)
        return segment

    def _retire(self, identity: int, start: int, stop: int, _: object) -> None:
        if (known := self._live.pop(identity, None)) is not None:
            self._gone.append((known[1], start, stop))

    def _collect(self) -> None:
        while self._gone:
            segment, start, stop = self._gone.pop()
            segment.give_back(start, stop)


def _rounded_up(size: int, unit: int) -> int:
    return max(-(-size // unit), 1) * unit
