"""Arrays in shared memory."""

import itertools
import math
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pardp._types import Array
from pardp.runtime.system import native


@dataclass(frozen=True)
class Segment:
    key: int
    memory: native.Memory
    span: "weakref.ref[Array]"  # the byte array that every view of it descends from
    size: int
    address: int
    private: bool  # a worker's writes stay its own, as they would in a pickled copy


class Segments:
    """The live segments of one call."""

    def __init__(self) -> None:
        self.live: dict[int, Segment] = {}  # by the id of the span
        self.changes = 0  # how often one has come or gone
        self._keys = itertools.count()

    def empty(self, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
        return self.create(math.prod(shape) * dtype.itemsize).view(dtype).reshape(shape)

    def copy(self, array: Array) -> Array:
        pieces = [(0, as_bytes(array))] if array.size else []
        return self.create(array.nbytes, pieces).view(array.dtype).reshape(array.shape)

    def create(self, used: int, pieces: Sequence[tuple[int, Array]] = (), private: bool = False) -> Array:
        """`used` shared bytes, which hold `pieces` at their offsets."""
        size = max(used, 1)
        memory, mapping = native.create_segment(size, pieces)
        span = np.frombuffer(mapping, np.uint8, size)  # nobody closes the mapping, so no view can outlive it
        watched = weakref.ref(span, partial(self._forget, id(span)))
        self.live[id(span)] = Segment(next(self._keys), memory, watched, size, span.ctypes.data, private)
        self.changes += 1
        return span[:used]

    def holding(self, array: Array) -> Segment | None:
        while isinstance(base := array.base, np.ndarray):
            array = base
        segment = self.live.get(id(array))
        return segment if segment is not None and segment.span() is array else None

    def close(self) -> None:
        """Put them out of the workers' reach. Each mapping lasts as long as its last view."""
        for identity in list(self.live):
            self._forget(identity)

    def _forget(self, identity: int, _: object = None) -> None:
        if (segment := self.live.pop(identity, None)) is not None:
            self.changes += 1
            segment.memory.close()


def as_bytes(array: Array) -> Array:
    """The items in C order."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)
