"""Arrays in shared memory."""

import itertools
import math
import os
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.runtime.system import native

# A new segment costs several passes over it, and each round asks for much the same ones. So those that fall out of
# use are kept for the next, up to this share of the bytes in use.
SPARE_SHARE = 0.25


@dataclass(frozen=True)
class Segment:
    key: int
    memory: native.Memory
    mapping: Any
    span: "weakref.ref[Array]"  # the byte array that every view of it descends from
    size: int
    address: int
    private: bool  # a worker's writes stay its own, as they would in a pickled copy


class Segments:
    """The live segments of one call."""

    def __init__(self) -> None:
        self.live: dict[int, Segment] = {}  # by the id of the span
        self.spare: dict[int, Segment] = {}  # by key, oldest first. Workers keep them mapped
        self.changes = 0  # how often one has come or gone
        self._keys = itertools.count()
        self._owner = os.getpid()

    def empty(self, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
        return self.create(math.prod(shape) * dtype.itemsize).view(dtype).reshape(shape)

    def copy(self, array: Array) -> Array:
        pieces = [(0, as_bytes(array))] if array.size else []
        return self.create(array.nbytes, pieces).view(array.dtype).reshape(array.shape)

    def create(self, used: int, pieces: Sequence[tuple[int, Array]] = (), private: bool = False) -> Array:
        """`used` shared bytes, which hold `pieces` at their offsets."""
        if not private and (spare := self._take_spare(used)):
            key, memory, mapping, size = spare.key, spare.memory, spare.mapping, spare.size
            for offset, content in pieces:
                mapping[offset : offset + len(content)] = content.data
        else:
            key, size = next(self._keys), max(used, 1)
            try:
                memory, mapping = native.create_segment(size, pieces)
            except OSError:
                if not self.spare:
                    raise
                self._trim(0)
                memory, mapping = native.create_segment(size, pieces)
        self.changes += 1
        span = np.frombuffer(mapping, np.uint8, size)  # nobody closes the mapping, so no view can outlive it
        watched = weakref.ref(span, partial(self._retire, id(span)))
        self.live[id(span)] = Segment(key, memory, mapping, watched, size, span.ctypes.data, private)
        return span[:used]

    def holding(self, array: Array) -> Segment | None:
        while isinstance(base := array.base, np.ndarray):
            array = base
        segment = self.live.get(id(array))
        return segment if segment is not None and segment.span() is array else None

    def close(self) -> None:
        """Put them out of the workers' reach. Each mapping lasts as long as its last view."""
        while self.live:
            self.live.popitem()[1].memory.close()
        self._trim(0)

    def _take_spare(self, used: int) -> Segment | None:
        fitting = [each for each in list(self.spare.values()) if used <= each.size <= 2 * used]
        return self.spare.pop(min(fitting, key=lambda each: each.size).key, None) if fitting else None

    def _retire(self, identity: int, _: object) -> None:
        """Its last view has gone. The garbage collector may call this at any point."""
        if (segment := self.live.pop(identity, None)) is None:
            return
        room = SPARE_SHARE * sum(each.size for each in list(self.live.values()))
        if segment.private or segment.size > room:
            self._drop(segment)
        else:
            self.spare[segment.key] = segment
        self._trim(room)

    def _trim(self, room: float) -> None:
        for key in list(self.spare):
            if sum(each.size for each in list(self.spare.values())) > room and (oldest := self.spare.pop(key, None)):
                self._drop(oldest)

    def _drop(self, segment: Segment) -> None:
        """It has no view left."""
        self.changes += 1
        if os.getpid() == self._owner:  # a forked child's garbage may be in use in its parent
            native.discard_pages(segment.mapping)
        segment.memory.close()


def as_bytes(array: Array) -> Array:
    """The items in C order."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)
