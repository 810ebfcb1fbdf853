"""Arrays in shared memory.

A segment loses its name the moment it is made, and reaches the workers as a descriptor.
So the kernel frees it with its last user, however the processes end.
"""

import itertools
import os
import sys
import weakref
from dataclasses import dataclass

import numpy as np

from pardp._types import Array
from pardp.runtime.mapping import claim_huge_pages, file_size, map_file


@dataclass(frozen=True)
class Segment:
    key: int
    descriptor: int
    size: int
    address: int
    private: bool  # a worker's writes stay its own, as they would in a pickled copy


class Segments:
    """The live segments of one call."""

    def __init__(self) -> None:
        self.live: dict[int, Segment] = {}  # by the id of the byte array that spans the segment
        self._keys = itertools.count()
        self._closers: list[weakref.finalize[[int], Array]] = []

    def empty(self, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
        return self._create(shape, dtype, None, private=False)

    def copy(self, array: Array, private: bool = False) -> Array:
        content = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        return self._create(array.shape, array.dtype, content, private)

    def holding(self, array: Array) -> Segment | None:
        while isinstance(array.base, np.ndarray):
            array = array.base
        return self.live.get(id(array))

    def close(self) -> None:
        """Give up the descriptors. Each mapping lasts as long as its last view."""
        for closer in self._closers:
            closer()

    def _create(
        self, shape: tuple[int, ...], dtype: np.dtype[np.generic], content: Array | None, private: bool
    ) -> Array:
        used = int(np.prod(shape)) * dtype.itemsize
        size = max(used, 1)
        descriptor = _open_nameless(file_size(size))
        try:
            # Nobody closes this mapping, so no view can outlive it.
            mapping = map_file(descriptor, size)
            huge = claim_huge_pages(descriptor, mapping, size)
            written = _reserve(descriptor, size, None if huge else content)
            span = np.frombuffer(mapping, np.uint8, size)
        except BaseException:
            os.close(descriptor)
            raise
        if content is not None and not written:
            span[:used] = content
        self.live[id(span)] = Segment(next(self._keys), descriptor, size, span.ctypes.data, private)
        self._closers.append(weakref.finalize(span, self._forget, id(span)))
        return span[:used].view(dtype).reshape(shape)

    def _forget(self, identity: int) -> None:
        os.close(self.live.pop(identity).descriptor)


def attach(descriptor: int, size: int, private: bool) -> Array:
    """Map a segment in a worker, as bytes, and close its descriptor."""
    try:
        return np.frombuffer(map_file(descriptor, size, private), np.uint8, size)
    finally:
        os.close(descriptor)


def _open_nameless(size: int) -> int:
    from multiprocessing import shared_memory

    if sys.version_info >= (3, 13):
        segment = shared_memory.SharedMemory(create=True, size=size, track=False)
        try:
            segment.unlink()
            return os.dup(segment._fd)  # type: ignore[attr-defined]
        finally:
            segment.close()
    else:
        # Before 3.13 `SharedMemory` always starts a tracker process, which would outlive `shutdown`.
        # These are the calls that it makes, without the tracker.
        posix = shared_memory._posixshmem  # type: ignore[attr-defined]
        name = f"/pardp_{os.urandom(8).hex()}"
        descriptor: int = posix.shm_open(name, os.O_CREAT | os.O_EXCL | os.O_RDWR, mode=0o600)
        try:
            posix.shm_unlink(name)
            os.ftruncate(descriptor, size)
        except BaseException:
            os.close(descriptor)
            raise
        return descriptor


def _reserve(descriptor: int, size: int, content: Array | None) -> bool:
    """Claim the pages now: a full /dev/shm is an `OSError` here, but a bus error on first touch.

    Returns whether `content` was written, which claims the pages and fills them in one pass, with no faults.
    """
    if sys.platform != "linux":
        return False
    if content is None:
        os.posix_fallocate(descriptor, 0, size)
        return False
    done = 0
    while done < len(content):
        done += os.pwrite(descriptor, content[done:].data, done)
    return True
