"""Laying out copies of arrays in one block of bytes, so that each copy computes exactly as its original does.

NumPy chooses the order of a sum, and so its rounding, from an array's strides and alignment. So a copy keeps those, as
well as its type. Usually the bytes under the array are copied as they are. Views that overlap, such as the rows of a
sliding window, then share their bytes in the block too, and take no more memory than the originals.
"""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.runtime.segments import ALIGNMENT


class Place(NamedTuple):
    """Where an array's first item lies in the block, and how to step to the others."""

    offset: int
    strides: tuple[int, ...]


class BlockLayout:
    """The `size` of a block for copies of some arrays, none of them empty, and their `places` by the arrays' ids."""

    def __init__(self, arrays: list[Array]) -> None:
        self.size = 0
        self.places: dict[int, Place] = {}
        self._copies: list[tuple[Array, Place]] = []
        for overlap in _overlaps(arrays):
            narrowed = [_with_narrow_gaps(array) for array in overlap.arrays]
            if overlap.stop - overlap.start <= sum(size for size, _ in narrowed):
                self._add_bytes(overlap)
                continue
            # The arrays use little of their range, as one column of a table does, so only their items are copied.
            for array, (size, (offset, strides)) in zip(overlap.arrays, narrowed, strict=True):
                self.size += -self.size % ALIGNMENT
                self.places[id(array)] = Place(self.size + offset, strides)
                distinct_items = array[tuple(slice(None if stride else 1) for stride in strides)]
                self._copies.append((distinct_items, self.places[id(array)]))
                self.size += size

    def _add_bytes(self, overlap: "_Overlap") -> None:
        self.size += (overlap.start - self.size) % ALIGNMENT
        self._copies.append((bytes_between(overlap.start, overlap.stop), Place(self.size, (1,))))
        for array in overlap.arrays:
            self.places[id(array)] = Place(self.size + address(array) - overlap.start, array.strides)
        self.size += overlap.stop - overlap.start

    def fill(self, block: Any, copy: Callable[[Array, Array], None] = np.copyto) -> None:
        """Write the copies into `block`. The originals must still be alive."""
        for source, (offset, strides) in self._copies:
            copy(np.ndarray(source.shape, source.dtype, block, offset, strides), source)


def _with_narrow_gaps(array: Array) -> tuple[int, Place]:
    """The size and the place of a copy whose axes have the same order and directions, and whose gaps are one item wide.

    A gap must not close altogether, because NumPy treats contiguous items in other ways.
    """
    strides, offset = [0] * array.ndim, 0
    size = original_size = array.itemsize  # of the axes so far
    for axis in sorted(range(array.ndim), key=lambda axis: abs(array.strides[axis])):
        length, stride = array.shape[axis], array.strides[axis]
        if length == 1 or stride == 0:
            continue
        if abs(stride) != original_size:
            size += array.itemsize
        strides[axis] = size if stride > 0 else -size
        offset += 0 if stride > 0 else (length - 1) * size
        size, original_size = length * size, length * abs(stride)
    return size, Place(offset, tuple(strides))


@dataclass
class _Overlap:
    """Arrays that overlap in memory, and the range of addresses that they cover together."""

    start: int
    stop: int
    arrays: list[Array]


def _overlaps(arrays: list[Array]) -> list[_Overlap]:
    """Group the arrays whose ranges of addresses overlap, directly or through other arrays."""
    overlaps: list[_Overlap] = []
    for array in sorted(arrays, key=address_range):
        start, stop = address_range(array)
        if overlaps and start < overlaps[-1].stop:
            overlaps[-1].stop = max(overlaps[-1].stop, stop)
            overlaps[-1].arrays.append(array)
        else:
            overlaps.append(_Overlap(start, stop, [array]))
    return overlaps


def address(array: Array) -> int:
    """The address of the array's first item."""
    return int(array.ctypes.data)


def address_range(array: Array) -> tuple[int, int]:
    """The lowest address of an array that is not empty, and the address after its highest."""
    # Along each axis, the last item lies this many bytes after the first. The distance is negative for a reversed axis.
    distances = [(length - 1) * stride for length, stride in zip(array.shape, array.strides, strict=True)]
    start = address(array) + sum(distance for distance in distances if distance < 0)
    stop = address(array) + sum(distance for distance in distances if distance > 0) + array.itemsize
    return start, stop


def bytes_between(start: int, stop: int) -> Array:
    """The memory between two addresses, which some other array must keep alive."""
    return np.frombuffer(memoryview((ctypes.c_char * (stop - start)).from_address(start)), np.uint8)
