"""Captured arrays arrive whole, and take no more shared memory than they occupy."""

import os

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from trials import OPTIMUM, linux, posix, python

from pardp.runtime.scheduler import Scheduler
from pardp.runtime.segments import Segments
from pardp.runtime.shipped import Shipped

BASE = np.arange(100_000, dtype=np.int64)


class Holder(Shipped):
    def __init__(self, arrays):
        self.arrays = arrays


def describe(scheduler, holder):
    return [(each.dtype, each.shape, each[:: len(each) // 50 + 1].tobytes()) for each in holder.arrays]


def describe_in_worker(scheduler, arrays, wanted):
    return wanted and (os.getpid(), describe(scheduler, Holder(arrays) if isinstance(arrays, list) else arrays))


@pytest.fixture
def shipped(monkeypatch):
    """Sends arrays to a worker twice, checks them there, and gives the bytes of shared memory that it took."""
    block, sizes = Segments.block, []
    monkeypatch.setattr(Segments, "block", lambda self, size, **how: sizes.append(size) or block(self, size, **how))

    def ship(*arrays):
        with Scheduler(2) as scheduler:
            scheduler.acquire_pool(1e9)
            for holder in (Holder(arrays), Holder(arrays)):
                assert_arrives(scheduler, holder, arrays)
        return sum(sizes)

    return ship


def assert_arrives(scheduler, carrier, arrays):
    # The task is imported by name, so it must be a module's that the worker can find.
    pid, seen = scheduler.map(describe_in_worker, [(carrier, False), (carrier, True)], 1e9)[1]
    assert pid != os.getpid() and seen == describe(scheduler, Holder(arrays))


@pytest.mark.parametrize(
    ("arrays", "items"),
    [
        ([BASE], 100_000),
        ([sliding_window_view(BASE, 100)], 100_000),
        ([BASE[1:], BASE[:-1], BASE[::-1], BASE[::2]], 100_000),
        ([BASE.reshape(100, -1).T], 100_000),
        ([np.broadcast_to(BASE[:1000], (5000, 1000))], 1000),
        ([BASE[:10_000], BASE[-10_000:]], 20_000),
        ([BASE.reshape(-1, 10)[:, 3]], 20_000),  # a column keeps a gap after each item, and so its arithmetic
    ],
)
def test_views_take_what_they_occupy(shipped, arrays, items):
    assert 8 * items <= shipped(*arrays) <= 8 * items + 128


@pytest.mark.parametrize("dtype", [">i4", "M8[D]", "U3", [("a", "i1"), ("b", "f8", 2)], "bfloat16", "float8_e4m3fn"])
def test_any_dtype_arrives_whole(shipped, dtype):
    if "float" in dtype:
        dtype = getattr(pytest.importorskip("ml_dtypes"), dtype)
    array = (BASE % 100).astype(dtype)
    assert shipped(array) >= array.nbytes
    with Scheduler(2) as scheduler:
        scheduler.acquire_pool(1e9)
        assert_arrives(scheduler, [scheduler.share(array)], [array])


def test_a_job_sees_each_new_view_of_a_shared_array():
    with Scheduler(2) as scheduler:
        scheduler.acquire_pool(1e9)
        for start in range(20):  # short-lived views and segments reuse each other's ids
            views = [scheduler.share(BASE[:100] + start)[start:]]
            assert_arrives(scheduler, views, views)
            assert_arrives(scheduler, views, views)


@pytest.mark.parametrize("mode", ["r", "r+", "c"])
def test_a_memmap_goes_by_its_file(shipped, tmp_path, mode):
    BASE.tofile(tmp_path / "data")
    mapped = np.memmap(tmp_path / "data", np.int64, mode, offset=70_008)
    if mode != "r":
        mapped[0] = -1
    taken = shipped(mapped, np.asarray(mapped)[::-2], sliding_window_view(mapped[5:], 9))
    assert taken == 0 if mode != "c" else taken <= mapped.nbytes + 128
    del mapped
    (tmp_path / "data").unlink()  # which Windows allows only if the worker has let go


@posix
@pytest.mark.parametrize("replaced", [False, True])
def test_a_memmap_whose_file_is_gone_is_copied(shipped, tmp_path, replaced):
    np.save(file := tmp_path / "data.npy", BASE)
    mapped = np.load(file, mmap_mode="r")
    file.unlink()
    if replaced:
        np.save(file, -BASE)
    assert shipped(mapped) >= BASE.nbytes


@linux
def test_many_captured_arrays_need_few_descriptors():
    child = python(
        """
        import resource
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
        fees = [np.full(10_000, N * N // 100) for _ in range(200)]
        result = pardp.glws(N, lambda j, i: (i - j) ** 2 + fees[-1][i % 10_000], workers=2)
        print(result.cost, result.stats.workers)
        """
    )
    assert child.communicate(timeout=60) == (f"{OPTIMUM} 2\n", "")


def own_types(scheduler, holder, plain):
    return [each.dtype is np.dtype(each.dtype.char) for each in (*holder.arrays, *plain)]


def test_arrays_arrive_with_numpys_own_types():
    """A copy of a type is equal to it, but takes `ufunc.at` off its fast path."""
    arrays = [BASE, BASE[:5], BASE[:10:2], BASE / 2, np.ones(3, np.float32)]
    with Scheduler(2) as scheduler:
        scheduler.acquire_pool(1e9)
        assert (
            scheduler.map(own_types, [(Holder(arrays), [*arrays, scheduler.share(BASE)])] * 2, 1e9) == [[True] * 11] * 2
        )
        assert scheduler.used == 2
