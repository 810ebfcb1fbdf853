"""Making the large arrays that a user's function captures available to the workers.

This serves cost functions and the tasks of a `Team` alike. Such a function often closes over arrays as large as the
whole input. Pickling those would give every worker a copy of its own. Instead, each array gets a `Location` where all
the workers can map it:

- An array that is already in shared memory stays where it is.
- A memmap is located by the name of its file, and nothing is copied.
- All the other arrays are copied once into one block of shared memory, as `layout.py` describes.

A worker maps a file privately, and also the block of a cost function. If the function writes to a captured array, say
to use it as scratch space, no other process sees the write.
"""

import mmap
import os
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.runtime.layout import BlockLayout, address
from pardp.runtime.segments import Segments
from pardp.runtime.system import native

# To see that a memmap's file has not been replaced, the two are compared in this many places, of this many bytes each.
SPOT_CHECKS = 16
SPOT_BYTES = 256


class MappedFile(NamedTuple):
    """The range of a file's bytes that a memmap covers."""

    path: str
    start: int
    size: int
    writable: bool

    def map(self) -> Array:
        """Map those bytes in a worker, so that no write reaches the file."""
        with open(self.path, "rb") as file:
            if self.writable and native.affords_copy_on_write(self.size):
                with suppress(OSError):  # the system may insist on room for a copy of the whole range
                    return self._bytes(file.fileno(), mmap.ACCESS_COPY)
            return self._bytes(file.fileno(), mmap.ACCESS_READ)

    def _bytes(self, descriptor: int, access: int) -> Array:
        return np.frombuffer(mmap.mmap(descriptor, self.size, access=access, offset=self.start), np.uint8)


class Location(NamedTuple):
    """Where a worker finds an array's first item, and how it steps to the others."""

    source: int | MappedFile  # a segment's key, or a file
    offset: int
    strides: tuple[int, ...]
    loses_writes: bool  # whether a worker can write to the array without the caller seeing that


class CapturedArrays:
    """The locations of some captured arrays. Their copies last as long as this object does.

    A `private` copy takes a segment of its own, which lasts until the call ends.
    """

    def __init__(self, segments: Segments, private: bool) -> None:
        self.locations: dict[int, Location] = {}  # by the id of the original array
        self._private = private
        self._segments = segments
        self._kept_alive: list[Array] = []  # the copies, and the originals, so that no other array gets their ids

    def add(self, arrays: list[Array]) -> None:
        """Give a location to each array that has none yet."""
        to_copy = []
        files: dict[int, MappedFile | None] = {}  # by the id of a root, since checking a file takes time
        for array in arrays:
            if id(array) in self.locations:
                continue
            self._kept_alive.append(array)
            root = _root(array)
            if id(root) not in files:
                files[id(root)] = _file_of(root)
            if segment := self._segments.holding(root):
                offset = address(array) - segment.address
                self.locations[id(array)] = Location(segment.key, offset, array.strides, loses_writes=False)
            elif file := files[id(root)]:
                mapped_at = address(root) - (root.offset - file.start)
                self.locations[id(array)] = Location(file, address(array) - mapped_at, array.strides, file.writable)
            else:
                to_copy.append(array)
        if to_copy:
            self._copy_into_one_block(to_copy)

    def _copy_into_one_block(self, arrays: list[Array]) -> None:
        layout = BlockLayout(arrays)
        block = self._segments.block(layout.size, private=self._private)
        self._kept_alive.append(block)
        layout.fill(block, self._segments.threads.copy)
        segment = self._segments.holding(block)
        assert segment is not None
        start = address(block) - segment.address
        for array_id, (offset, strides) in layout.places.items():
            self.locations[array_id] = Location(segment.key, start + offset, strides, loses_writes=True)


def is_shared(array: Array, segments: Segments) -> bool:
    """Whether the array is a view of the call's shared memory."""
    return array.size > 0 and segments.holding(_root(array)) is not None


def _root(array: Array) -> Any:
    """The last array in the chain of bases. `as_strided` puts an object that is no array into that chain."""
    root = array
    base: Any = array.base
    while base is not None:
        if isinstance(base, np.ndarray):
            root = base
        base = getattr(base, "base", None)
    return root


def _file_of(root: Any) -> MappedFile | None:
    """The file under a memmap, provided that a worker which opens it will see the same bytes. Otherwise None."""
    if not isinstance(root, np.memmap) or not isinstance(root.base, mmap.mmap) or not root.filename:
        return None
    if root.mode == "c" or _was_deleted(address(root)):  # in mode "c", changes stay in memory
        return None
    mapping = root.base
    start = root.offset - root.offset % mmap.ALLOCATIONGRANULARITY
    path = os.path.realpath(root.filename)
    spots = np.linspace(0, max(len(mapping) - SPOT_BYTES, 0), SPOT_CHECKS).astype(np.int64)
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        for spot in spots.tolist():
            file.seek(start + spot)
            if file.read(min(SPOT_BYTES, len(mapping))) != mapping[spot : spot + SPOT_BYTES]:
                return None
        return MappedFile(path, start, len(mapping), writable=root.mode != "r")
    return None


def _was_deleted(mapped_at: int) -> bool:
    """Whether the file that is mapped at this address has been deleted. Linux says so, and Windows forbids it."""
    with suppress(OSError), open("/proc/self/maps", "rb") as regions:
        for region in regions:
            start, stop = (int(each, 16) for each in region.split(b" ", 1)[0].split(b"-"))
            if start <= mapped_at < stop:
                return region.endswith(b" (deleted)\n")
    return False
