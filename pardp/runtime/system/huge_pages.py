"""Mapping a segment of shared memory on huge pages (2 MB each), where Linux grants them.

With ordinary pages of 4 kB, reserving, first touching and freeing shared memory takes over a millisecond for each
megabyte. With huge pages it takes a fifth of that. NumPy asks for huge pages for its own large arrays. Shared memory
gets them only through `madvise(MADV_COLLAPSE)`, which Linux has had since version 6.1, and only if the mapping starts
at a multiple of 2 MB. Wherever any of this fails, and on other systems, the same memory works on ordinary pages.
"""

import ctypes
import mmap
import os
import sys
from collections.abc import Callable
from functools import cache

import numpy as np

HUGE_PAGE = 2 << 20
MADV_COLLAPSE = 25  # Python's `mmap` module lacks this name
# After this many mappings that start at a wrong address, a segment stays on ordinary pages.
ALIGNMENT_TRIES = 4


def file_size(size: int) -> int:
    """The length for the file of a segment. The extra bytes let `map_file` align it, and never take any memory."""
    return size + 2 * HUGE_PAGE if _wants_huge_pages(size) else size


def map_file(descriptor: int, size: int, access: int) -> mmap.mmap:
    """Map at least the first `size` bytes of a segment, if possible at the boundary of a huge page."""
    if _wants_huge_pages(size) and os.fstat(descriptor).st_size >= file_size(size):
        misplaced = []  # these stay mapped for now, so that the next try lands in another gap
        for _ in range(ALIGNMENT_TRIES):
            # Python cannot choose the address. But Linux ends a mapping at the top of a gap in the address space, so a
            # trial mapping shows how much longer the real one must be in order to start at a boundary.
            with mmap.mmap(descriptor, size + HUGE_PAGE, access=access) as trial:
                excess = _address(trial) % HUGE_PAGE
            mapping = mmap.mmap(descriptor, size + excess, access=access)
            if _address(mapping) % HUGE_PAGE == 0:
                return mapping
            misplaced.append(mapping)
    return mmap.mmap(descriptor, size, access=access)


def reserve_huge_page(descriptor: int, address: int, offset: int) -> bool:
    """Reserve one huge page at `offset` in a segment that is mapped at `address`. Returns whether that worked."""
    if not _wants_huge_pages(HUGE_PAGE) or address % HUGE_PAGE:
        return False
    os.posix_fallocate(descriptor, offset, 1)  # the kernel collapses only a range that already has some page
    return not _madvise()(address + offset, HUGE_PAGE, MADV_COLLAPSE)


@cache
def _madvise() -> Callable[[int, int, int], int]:
    """The C library's `madvise`. Python's own holds the interpreter's lock, so threads could not share the work."""
    return ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int)(
        ("madvise", ctypes.CDLL(None))
    )


def _wants_huge_pages(size: int) -> bool:
    return sys.platform == "linux" and size >= HUGE_PAGE and os.environ.get("NUMPY_MADVISE_HUGEPAGE") != "0"


def _address(mapping: mmap.mmap) -> int:
    return int(np.frombuffer(mapping, np.uint8).ctypes.data)
