"""Mapping a segment, on huge pages where Linux grants them.

Claiming, first touching and freeing small shared pages costs over a millisecond a megabyte.
Huge pages cost a fifth of that. NumPy asks for them for its own large arrays, but
shared memory gets them only by `MADV_COLLAPSE` (Linux 6.1), and only at an aligned address.
"""

import ctypes
import mmap
import os
import sys
from collections.abc import Callable
from functools import cache

import numpy as np

HUGE_PAGE = 2 << 20
MADV_COLLAPSE = 25
ALIGNMENT_TRIES = 4


def file_size(size: int) -> int:
    """The length to give the file of a segment. What lies beyond `size` is never touched, and takes no memory."""
    return size + 2 * HUGE_PAGE if _wants_huge_pages(size) else size


def map_file(descriptor: int, size: int, access: int) -> mmap.mmap:
    """The first `size` bytes at least. If they are many, they start at a huge page's boundary where possible."""
    if _wants_huge_pages(size) and os.fstat(descriptor).st_size >= file_size(size):
        misplaced = []  # each fills the gap that the next try must not land in
        for _ in range(ALIGNMENT_TRIES):
            # Linux maps at the top of a gap. So a trial finds that top, and the length then decides the start.
            with mmap.mmap(descriptor, size + HUGE_PAGE, access=access) as trial:
                excess = _address(trial) % HUGE_PAGE
            mapping = mmap.mmap(descriptor, size + excess, access=access)
            if _address(mapping) % HUGE_PAGE == 0:
                return mapping
            misplaced.append(mapping)
    return mmap.mmap(descriptor, size, access=access)


def claim_huge_page(descriptor: int, address: int, offset: int) -> bool:
    """Back one range of a segment, mapped at `address`, with a huge page. Returns whether that worked."""
    if not _wants_huge_pages(HUGE_PAGE) or address % HUGE_PAGE:
        return False
    os.posix_fallocate(descriptor, offset, 1)  # the kernel does not collapse a range with no page
    return not _madvise()(address + offset, HUGE_PAGE, MADV_COLLAPSE)


@cache
def _madvise() -> Callable[[int, int, int], int]:
    """The C library's, since `mmap.madvise` holds the interpreter's lock."""
    return ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int)(
        ("madvise", ctypes.CDLL(None))
    )


def _wants_huge_pages(size: int) -> bool:
    return sys.platform == "linux" and size >= HUGE_PAGE and os.environ.get("NUMPY_MADVISE_HUGEPAGE") != "0"


def _address(mapping: mmap.mmap) -> int:
    return int(np.frombuffer(mapping, np.uint8).ctypes.data)
