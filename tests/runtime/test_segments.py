"""Shared segments hold the same bytes on huge pages as on small ones."""

import os
import sys

import numpy as np
import pytest

from pardp.runtime import segments
from pardp.runtime.system import huge_pages, posix

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="huge pages are asked of Linux alone")
HUGE = huge_pages.HUGE_PAGE


@pytest.fixture
def made():
    made = segments.Segments()
    yield made
    made.close()


@pytest.mark.parametrize("pages", ["huge", "refused", "declined"])
@pytest.mark.parametrize("size", [1, HUGE - 1, HUGE, 5 * HUGE + 5])
def test_another_mapping_sees_the_same_bytes(made, monkeypatch, pages, size):
    monkeypatch.setenv("NUMPY_MADVISE_HUGEPAGE", "0" if pages == "declined" else "1")
    if pages == "refused":
        monkeypatch.setattr(huge_pages, "MADV_COLLAPSE", 9999)  # as unknown as the real one is to an old kernel
    content = np.random.default_rng(0).integers(1, 256, size, np.uint8)
    array = made.copy(content)
    descriptor = made.holding(array).memory.fileno()
    shared, private = (
        np.frombuffer(posix.map_segment(descriptor, size, private), np.uint8, size) for private in (False, True)
    )
    assert np.array_equal(shared, content) and np.array_equal(private, content)
    private[0] = 0
    assert array[0] == content[0]
    shared[-1] = 0
    assert array[-1] == 0
    # Every page is reserved, and the slack for alignment is not.
    assert size <= 512 * os.fstat(descriptor).st_blocks < size + HUGE + 4096
    assert (os.fstat(descriptor).st_size == size) == (pages == "declined" or size < HUGE)


def test_large_mappings_start_at_a_huge_page(made, monkeypatch):
    monkeypatch.delenv("NUMPY_MADVISE_HUGEPAGE", raising=False)
    arrays = [made.empty((HUGE + 4097 * extra,), np.dtype(np.uint8)) for extra in range(8)]
    # A crowded address space may defeat one, which then works on small pages.
    assert sum(array.ctypes.data % HUGE == 0 for array in arrays) >= 6


def test_pages_are_reserved_in_pieces(made, monkeypatch):
    monkeypatch.setenv("NUMPY_MADVISE_HUGEPAGE", "0")
    reserve, lengths = os.posix_fallocate, []
    monkeypatch.setattr(os, "posix_fallocate", lambda *where: lengths.append(where[2]) or reserve(*where))
    made.empty((5 * HUGE + 1,), np.dtype(np.uint8))
    assert sum(lengths) == 5 * HUGE + 1 and max(lengths) <= 1 << 20


def test_a_segment_out_of_use_serves_the_next_array(made):
    byte = np.dtype(np.uint8)
    table, first = made.empty((40_000,), byte), made.empty((5000,), byte)
    key, view = made.holding(first).key, first[10:]
    del first
    assert made.holding(made.empty((5000,), byte)).key != key  # a view still holds it
    del view
    second = made.copy(np.full(4000, 7, byte))
    assert len(made.live) + len(made.spare) == 3 and second.tolist() == [7] * 4000
    del second, table
    assert not made.live and not made.spare


def test_a_dead_segment_frees_its_pages_under_a_workers_mapping(made):
    array = made.copy(np.ones(3 * HUGE, np.uint8))
    with open(os.dup(made.holding(array).memory.fileno())) as held, posix.map_segment(held.fileno(), HUGE, False):
        del array
        assert os.fstat(held.fileno()).st_blocks == 0


def test_an_array_outlives_its_call(made):
    array = made.copy(np.ones(5000, np.uint8))
    made.close()
    assert array.all()
