"""How many cores and how much memory a call believes that it has."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import psutil
import pytest
from trials import linux, posix, python

import pardp
from pardp.runtime import limits
from pardp.runtime.system import windows


@linux
def test_affinity_is_respected():
    child = python(
        """
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
        from pardp.runtime.limits import default_workers
        print(default_workers())
        """
    )
    assert child.communicate(timeout=60) == ("1\n", "")


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/a/b",
            {
                "a/cpu.max": "150000 100000",
                "a/b/cpu.max": "max 100000",
                "a/b/memory.max": "max",
                "a/memory.max": 300 << 20,
                "a/memory.current": 250 << 20,
                "a/memory.stat": f"inactive_file {150 << 20}",
            },
        ),
        (
            "0::/a",
            {
                "a/cpu.max": "200000 100000",
                "a/memory.max": 900 << 20,
                "a/memory.high": 300 << 20,
                "a/memory.current": 290 << 20,
                "a/memory.stat": f"slab_reclaimable {190 << 20}\nslab_unreclaimable {50 << 20}",
            },
        ),
        (
            "3:cpu,cpuacct:/a\n2:memory:/a",
            {
                "cpu/a/cpu.cfs_quota_us": 200000,
                "cpu/a/cpu.cfs_period_us": 100000,
                "cpu/cpu.cfs_quota_us": -1,
                "memory/memory.limit_in_bytes": 200 << 20,
            },
        ),
    ],
)
def test_control_groups_are_respected(tmp_path, monkeypatch, membership, files):
    for name, content in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(limits, "CGROUP_ROOT", str(tmp_path))
    monkeypatch.setattr(limits, "CGROUP_MEMBERSHIP", str(tmp_path / "membership"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(96), raising=False)
    assert limits.default_workers() == 2
    with pytest.raises(pardp.TooLargeError, match="needs about 238 MiB, but this process may use 200 MiB"):
        pardp.obst(np.ones(5000))


@posix
def test_inside_other_pools_it_takes_one_core():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        counts = [pool.apply(limits.default_workers)]
    counts += joblib.Parallel(2)([joblib.delayed(limits.default_workers)()] * 2)
    joblib.externals.loky.get_reusable_executor().shutdown()
    assert counts == [1, 1, 1] and limits.default_workers() == limits.usable_cores()


@pytest.mark.parametrize(("processors", "allowed", "cores"), [(96, 48, 96), (128, 64, 128), (96, 4, 4), (64, 40, 40)])
def test_an_affinity_that_tells_of_one_group_of_processors(monkeypatch, processors, allowed, cores):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: processors)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(allowed), raising=False)
    assert limits._affinity() == cores


def test_windows_maps_a_large_captured_array_read_only(monkeypatch):
    monkeypatch.setattr(limits, "usable_cores", lambda: 96)
    monkeypatch.setattr(limits, "usable_memory", lambda: 64 << 30)
    assert windows.affords_copy_on_write(100 << 20) and not windows.affords_copy_on_write(1 << 30)


@pytest.fixture
def many_cores(monkeypatch):
    monkeypatch.setattr(limits, "_affinity", lambda: 8)
    monkeypatch.setattr(limits, "CGROUP_MEMBERSHIP", os.devnull)


@pytest.mark.parametrize(("told", "cores"), [("1", 1), ("3", 3), ("99", 8), ("default", 8), ("0", 8), ("", 8)])
def test_the_count_that_python_was_told(many_cores, monkeypatch, told, cores):
    monkeypatch.setenv("PYTHON_CPU_COUNT", told)
    assert limits.default_workers() == cores


def test_threads_of_joblib_take_one_core_and_others_all(many_cores):
    task = joblib.delayed(limits.default_workers)()
    assert joblib.Parallel(2, backend="threading")([task] * 2) == [1, 1]
    assert joblib.Parallel(1)([task]) == [8]
    with ThreadPoolExecutor(1) as threads:
        assert threads.submit(limits.default_workers).result() == 8


def test_threads_of_dask_take_one_core(many_cores):
    task = pytest.importorskip("dask").delayed(limits.default_workers)()
    assert (task.compute(scheduler="threads"), task.compute(scheduler="synchronous")) == (1, 8)


@pytest.mark.parametrize("module", limits.PROCESS_POOLS)
def test_a_task_called_by_another_pools_module_takes_one_core(many_cores, module):
    assert eval("task()", {"__name__": module, "task": limits.default_workers}) == 1


@linux
@pytest.mark.parametrize(("limit", "field"), [("RLIMIT_DATA", "data"), ("RLIMIT_AS", "vms")])
def test_resource_limits_count(limit, field):
    child = python(
        f"""
        import psutil, resource
        from pardp.runtime.limits import usable_memory
        resource.setrlimit(resource.{limit}, (psutil.Process().memory_info().{field} + (200 << 20), -1))
        print(usable_memory() >> 20)
        """
    )
    assert 180 < int(child.communicate(timeout=60)[0]) <= 200
