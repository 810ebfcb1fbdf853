"""Making the large arrays that a user's function captures available to the workers.

A cost function often closes over prefix sums of the whole input. Pickling those would give every worker a copy of its
own. Instead, each array gets a `Location` where all the workers can map it:

- An array that is already in shared memory stays where it is.
- A memmap is located by the name of its file, and nothing is copied.
- All the other arrays are copied once into one new segment. Views that overlap, such as the rows of a sliding window,
  share the bytes under them there too, so the copy takes no more memory than the originals.

A worker maps the file and the new segment privately. If the function writes to a captured array, say to use it as
scratch space, no other process sees the write.
"""

import ctypes
import mmap
import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.runtime.segments import ALIGNMENT, Segments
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
    strides: tuple[int, ...] | None  # None for C order


@dataclass
class _Overlap:
    """Arrays that overlap in memory, and the range of addresses that they cover together."""

    start: int
    stop: int
    arrays: list[Array]


class CapturedArrays:
    """The locations of the captured arrays of one call."""

    def __init__(self, segments: Segments) -> None:
        self.locations: dict[int, Location] = {}  # by the id of the original array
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
                self.locations[id(array)] = Location(segment.key, address(array) - segment.address, array.strides)
            elif file := files[id(root)]:
                mapped_at = address(root) - (root.offset - file.start)
                self.locations[id(array)] = Location(file, address(array) - mapped_at, array.strides)
            else:
                to_copy.append(array)
        if to_copy:
            self._copy_into_one_segment(to_copy)

    def _copy_into_one_segment(self, arrays: list[Array]) -> None:
        copies: list[tuple[int, Array]] = []  # an offset in the segment, and what to copy there
        layout: list[tuple[Array, int, tuple[int, ...] | None]] = []  # an original, its offset and its strides
        size = 0
        for overlap in _overlaps(arrays):
            if overlap.stop - overlap.start <= sum(array.nbytes for array in overlap.arrays):
                # Copy the raw bytes. They keep their alignment, because a vectorized sum can round by it.
                size += (overlap.start - size) % ALIGNMENT
                copies.append((size, _bytes_between(overlap.start, overlap.stop)))
                layout += [(array, size + address(array) - overlap.start, array.strides) for array in overlap.arrays]
                size += overlap.stop - overlap.start
            else:
                # The arrays use little of their range, as one column of a table does, so copy only their items.
                for array in overlap.arrays:
                    size += -size % ALIGNMENT
                    copies.append((size, array))
                    layout.append((array, size, None))
                    size += array.nbytes
        block = self._segments.block(size, private=True)
        self._kept_alive.append(block)
        for offset, source in copies:
            self._segments.threads.copy(np.ndarray(source.shape, source.dtype, block, offset), source)
        segment = self._segments.holding(block)
        assert segment is not None
        for array, offset, strides in layout:
            self.locations[id(array)] = Location(segment.key, offset, strides)


def address(array: Array) -> int:
    """The address of the array's first item."""
    return int(array.ctypes.data)


def _bytes_between(start: int, stop: int) -> Array:
    """The memory between two addresses, which some other array must keep alive."""
    return np.frombuffer(memoryview((ctypes.c_char * (stop - start)).from_address(start)), np.uint8)


def _overlaps(arrays: list[Array]) -> list[_Overlap]:
    """Group the arrays whose ranges of addresses overlap, directly or through other arrays."""
    overlaps: list[_Overlap] = []
    for array in sorted(arrays, key=_address_range):
        start, stop = _address_range(array)
        if overlaps and start < overlaps[-1].stop:
            overlaps[-1].stop = max(overlaps[-1].stop, stop)
            overlaps[-1].arrays.append(array)
        else:
            overlaps.append(_Overlap(start, stop, [array]))
    return overlaps


def _address_range(array: Array) -> tuple[int, int]:
    # Along each axis, the last item lies this many bytes after the first. The distance is negative for a reversed axis.
    distances = [(length - 1) * stride for length, stride in zip(array.shape, array.strides, strict=True)]
    start = address(array) + sum(distance for distance in distances if distance < 0)
    stop = address(array) + sum(distance for distance in distances if distance > 0) + array.itemsize
    return start, stop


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
