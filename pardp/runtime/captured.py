"""The arrays that a user's function captures, shipped by what they occupy.

A memmap goes as the name of its file. The rest share one segment, where views that overlap share their bytes too.
"""

import ctypes
import mmap
import os
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.runtime.segments import Segments
from pardp.runtime.system import native

# A copy keeps its address modulo this, since vectorized sums can round by their alignment.
ALIGNMENT = 64
# A file is compared with its mapping in this many places, to see that it has not been replaced.
SPOT_CHECKS = 16
SPOT_BYTES = 256


class File(NamedTuple):
    """A mapped part of a file."""

    path: str
    start: int
    size: int
    writable: bool

    def map(self) -> Array:
        """In a worker, whose writes stay its own."""
        with open(self.path, "rb") as file:
            if self.writable and native.affords_copy_on_write(self.size):
                with suppress(OSError):  # the system may want room for a copy of it all
                    return self._bytes(file.fileno(), mmap.ACCESS_COPY)
            return self._bytes(file.fileno(), mmap.ACCESS_READ)

    def _bytes(self, descriptor: int, access: int) -> Array:
        return np.frombuffer(mmap.mmap(descriptor, self.size, access=access, offset=self.start), np.uint8)


class Place(NamedTuple):
    """Where a worker finds an array's first item, and how it steps to the others."""

    source: int | File  # a segment's key, or a file
    offset: int
    strides: tuple[int, ...] | None  # None for C order


class Captured:
    """The places of one call's captured arrays."""

    def __init__(self, segments: Segments) -> None:
        self.places: dict[int, Place] = {}  # by id
        self._segments = segments
        self._held: list[Array] = []  # the originals, whose ids must stay theirs, and the copies

    def add(self, arrays: list[Array]) -> None:
        """Give a place to each array that has none."""
        loose, files = [], dict[int, File | None]()
        for array in (each for each in arrays if id(each) not in self.places):
            self._held.append(array)
            root = _root(array)
            if id(root) not in files:
                files[id(root)] = _file_of(root)
            if segment := self._segments.holding(root):
                self.places[id(array)] = Place(segment.key, address(array) - segment.address, array.strides)
            elif file := files[id(root)]:
                start = address(root) - (root.offset - file.start)
                self.places[id(array)] = Place(file, address(array) - start, array.strides)
            else:
                loose.append(array)
        if loose:
            self._pack(loose)

    def _pack(self, arrays: list[Array]) -> None:
        pieces: list[tuple[int, Array]] = []
        layout: list[tuple[Array, int, tuple[int, ...] | None]] = []
        size = 0
        for low, high, group in _overlapping(arrays):
            if high - low <= sum(array.nbytes for array in group):
                size += (low - size) % ALIGNMENT
                pieces.append((size, _memory(low, high)))
                layout += [(array, size + address(array) - low, array.strides) for array in group]
                size += high - low
            else:  # such as one column of a table
                for array in group:
                    size += -size % ALIGNMENT
                    pieces.append((size, array))
                    layout.append((array, size, None))
                    size += array.nbytes
        self._held.append(copy := self._segments.block(size, private=True))
        for offset, piece in pieces:
            self._segments.threads.copy(np.ndarray(piece.shape, piece.dtype, copy, offset), piece)
        segment = self._segments.holding(copy)
        assert segment is not None
        self.places.update((id(array), Place(segment.key, offset, strides)) for array, offset, strides in layout)


def address(array: Array) -> int:
    return int(array.ctypes.data)


def _memory(low: int, high: int) -> Array:
    """The bytes between two addresses, which some array must keep alive."""
    return np.frombuffer(memoryview((ctypes.c_char * (high - low)).from_address(low)), np.uint8)


def _overlapping(arrays: list[Array]) -> list[tuple[int, int, list[Array]]]:
    """Groups of arrays whose ranges of addresses overlap, each with its whole range."""
    groups: list[tuple[int, int, list[Array]]] = []
    for (low, high), array in sorted(((_bounds(each), each) for each in arrays), key=lambda pair: pair[0]):
        if groups and low < groups[-1][1]:
            start, stop, members = groups[-1]
            members.append(array)
            groups[-1] = start, max(stop, high), members
        else:
            groups.append((low, high, [array]))
    return groups


def _bounds(array: Array) -> tuple[int, int]:
    reaches = [(length - 1) * stride for length, stride in zip(array.shape, array.strides, strict=True)]
    first = address(array)
    return first + sum(min(each, 0) for each in reaches), first + sum(max(each, 0) for each in reaches) + array.itemsize


def _root(array: Array) -> Any:
    """The array that all others in its chain are views of. `as_strided` puts a stand-in between two of them."""
    root = link = array
    while (link := getattr(link, "base", None)) is not None:  # type: ignore[assignment]
        if isinstance(link, np.ndarray):
            root = link
    return root


def _file_of(root: Any) -> File | None:
    """The file of a memmap, if opening it again gives the same bytes. Mode "c" may hold changes that it lacks."""
    if not isinstance(root, np.memmap) or not isinstance(root.base, mmap.mmap) or root.mode == "c" or not root.filename:
        return None
    mapping, start = root.base, root.offset - root.offset % mmap.ALLOCATIONGRANULARITY
    path = os.path.realpath(root.filename)
    if _was_deleted(address(root)):
        return None
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        for spot in np.linspace(0, max(len(mapping) - SPOT_BYTES, 0), SPOT_CHECKS).astype(np.int64).tolist():
            file.seek(start + spot)
            if file.read(min(SPOT_BYTES, len(mapping))) != mapping[spot : spot + SPOT_BYTES]:
                return None
        return File(path, start, len(mapping), root.mode != "r")
    return None


def _was_deleted(mapped: int) -> bool:
    """Whether the file mapped at this address has lost its name. Linux says so, and Windows does not allow it."""
    with suppress(OSError), open("/proc/self/maps", "rb") as regions:
        for region in regions:
            low, high = (int(each, 16) for each in region.split(b" ", 1)[0].split(b"-"))
            if low <= mapped < high:
                return region.endswith(b" (deleted)\n")
    return False
