"""Mapping a segment, on huge pages where Linux grants them.

Claiming, first touching and freeing small shared pages costs over a millisecond a megabyte, much of it
in the caller alone. Huge pages cost a fifth of that. NumPy asks for them for its own large arrays, but
shared memory gets them only by `MADV_COLLAPSE` (Linux 6.1), and only at an aligned address.
"""

import ctypes
import mmap
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

HUGE_PAGE = 2 << 20
MADV_COLLAPSE = 25
ALIGNMENT_TRIES = 4
# A smaller segment is claimed before a thread has started.
TWO_THREADS_FROM = 4 * HUGE_PAGE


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


def claim_huge_pages(descriptor: int, mapping: mmap.mmap, size: int) -> bool:
    """Back a new segment with huge pages, but for its tail. Returns whether that worked."""
    if not _wants_huge_pages(size):
        return False
    starts, address = range(0, size - size % HUGE_PAGE, HUGE_PAGE), _address(mapping)
    try:
        for start in starts:
            os.posix_fallocate(descriptor, start, 1)  # the kernel does not collapse a range with no page
    except OSError:
        return False
    refused = []

    def collapse(part: range, held: mmap.mmap = mapping) -> None:  # it keeps the address mapped
        if any(_madvise()(address + start, HUGE_PAGE, MADV_COLLAPSE) for start in part):
            refused.append(part)

    # The kernel clears each page, while the workers wait. So a thread takes half of them.
    half, helper = len(starts) // 2, None
    if size >= TWO_THREADS_FROM:
        with suppress(RuntimeError):
            (thread := threading.Thread(target=collapse, args=(starts[:half],))).start()
            helper = thread
    collapse(starts[half:] if helper else starts)
    if helper:
        helper.join()
    return not refused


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
