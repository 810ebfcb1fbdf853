"""Blocks of shared segments never overlap, and hold the same bytes on huge pages as on small ones."""

import os
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pardp.runtime import segments, threads
from pardp.runtime.system import huge_pages, posix

linux = pytest.mark.skipif(sys.platform != "linux", reason="pages are reserved on Linux alone")
HUGE = huge_pages.HUGE_PAGE


@pytest.fixture
def made():
    made = segments.Segments(threads.Threads(3))
    yield made
    made.close()


def reserved(segment):
    return 512 * os.fstat(segment.memory.fileno()).st_blocks


@linux
@pytest.mark.parametrize("pages", ["huge", "refused", "declined"])
@pytest.mark.parametrize("size", [1, HUGE, 5 * HUGE + 5])
def test_another_mapping_sees_the_same_bytes(made, monkeypatch, pages, size):
    monkeypatch.setenv("NUMPY_MADVISE_HUGEPAGE", "0" if pages == "declined" else "1")
    if pages == "refused":
        monkeypatch.setattr(huge_pages, "MADV_COLLAPSE", 9999)  # as unknown as the real one is to an old kernel
    content, array = np.random.default_rng(0).integers(1, 256, size, np.uint8), made.block(size)
    made.threads.copy(array, content)
    segment = made.holding(array)
    shared, private = (
        np.frombuffer(posix.map_segment(segment.memory.fileno(), size, private), np.uint8, size)
        for private in (False, True)
    )
    assert np.array_equal(shared, content) and np.array_equal(private, content)
    private[0] = 0
    assert array[0] == content[0]
    shared[-1] = 0
    assert array[-1] == 0
    # Every page of the block is reserved, and the rest of the segment is not.
    assert size <= reserved(segment) < size + HUGE < segment.size


@linux
def test_large_mappings_start_at_a_huge_page(made, monkeypatch):
    monkeypatch.delenv("NUMPY_MADVISE_HUGEPAGE", raising=False)
    arrays = [made.block(HUGE * (1 + extra % 2), private=True) for extra in range(8)]
    # A crowded address space may defeat one, which then works on small pages.
    assert sum(array.ctypes.data % HUGE == 0 for array in arrays) >= 6


@linux
def test_pages_are_reserved_in_pieces(made, monkeypatch):
    monkeypatch.setenv("NUMPY_MADVISE_HUGEPAGE", "0")
    reserve, lengths = os.posix_fallocate, []
    monkeypatch.setattr(os, "posix_fallocate", lambda *where: lengths.append(where[2]) or reserve(*where))
    made.block(5 * HUGE)
    assert sum(lengths) == 5 * HUGE and max(lengths) <= 1 << 20


def test_a_block_out_of_use_serves_the_next_array(made):
    first = made.block(5000)
    address, view = first.ctypes.data, first[10:]
    del first
    assert made.block(5000).ctypes.data != address  # a view still holds it
    del view
    assert made.block(4000).ctypes.data == address


@given(sizes=st.lists(st.integers(0, 3 * HUGE), max_size=25), seed=st.integers(0, 99))
def test_blocks_never_overlap_and_all_come_back(sizes, seed):
    made, held, rng = segments.Segments(threads.Threads(1)), {}, np.random.default_rng(seed)
    for mark, size in enumerate(sizes, 1):
        held[mark] = made.block(size)
        held[mark][::1000] = held[mark][-1:] = mark
        held.pop(int(rng.integers(1, mark + 1)), None)
        made.trim()
        assert all((block[::1000] == its).all() and (block[-1:] == its).all() for its, block in held.items())
    held.clear()
    made.trim()
    assert all(segment.free == [(0, segment.size)] and not segment.reserved.any() for segment in made.all)
    made.close()


def test_many_arrays_take_few_segments(made):
    arrays = [made.block(HUGE // 4) for _ in range(200)]
    assert len({made.holding(array).key for array in arrays}) <= 4


@linux
def test_free_pages_go_back_under_a_workers_mapping(made):
    array = made.block(3 * HUGE)
    with posix.map_segment(made.holding(array).memory.fileno(), HUGE, False):
        del array
        made.trim()
        assert reserved(made.all[0]) == 0


def test_an_array_outlives_its_call(made):
    array = made.block(5000)
    array[:] = 1
    made.close()
    assert array.all()


@pytest.mark.parametrize("source", ["same", "narrower", "strided", "row", "number"])
def test_threads_copy_as_numpy_does(made, monkeypatch, source):
    monkeypatch.setattr(threads, "HUGE_PAGE", 64)
    table = np.arange(3000).reshape(100, 30)
    given = {"same": table, "narrower": table.astype("i2"), "strided": table[::-1], "row": table[3], "number": 7}[
        source
    ]
    for target in (np.zeros((100, 30), np.int64), np.zeros((30, 100), np.int64).T):
        made.threads.copy(target, given)
        assert (target == given).all()


def test_an_error_in_a_thread_reaches_the_caller(made):
    with pytest.raises(ZeroDivisionError):
        made.threads.each(lambda page: 1 / page, range(-50, 50))


@pytest.mark.skipif(sys.platform == "win32" or sys.version_info < (3, 13), reason="the class cannot run untracked")
def test_a_segment_comes_from_the_public_class_and_has_no_name(made, monkeypatch):
    public, names = posix.shared_memory.SharedMemory, []
    monkeypatch.setattr(
        posix.shared_memory, "SharedMemory", lambda name, **how: names.append(name) or public(name, **how)
    )
    made.block(1)
    with pytest.raises(FileNotFoundError):
        public(*names, track=False)
