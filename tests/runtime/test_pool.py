"""The pool under failure, and in the places that programs really run."""

import errno
import multiprocessing
import operator
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import joblib
import numpy as np
import psutil
import pytest

import pardp
from pardp.runtime import limits, segments
from pardp.runtime.pool import POOL

N = 400_000
CALLER = os.getpid()
POSITIONS = np.arange(N + 1)
# Ten segments of equal length are optimal.
OPTIMUM = 20 * (N // 10) ** 2
FEE = 0


def squares(j, i):
    return (POSITIONS[i] - POSITIONS[j]) ** 2 + (N // 10) ** 2


def solve(cost=squares, workers=2, **options):
    return pardp.glws(N, cost, method="cordon", workers=workers, **options)


def works(cost=squares):
    result = solve(cost)
    assert (result.cost, result.stats.workers) == (OPTIMUM, 2)


def in_worker(action):
    def cost(j, i):
        if os.getpid() != CALLER and np.size(j) > 5000:
            action()
        return squares(j, i)

    return cost


def workers():
    return [psutil.Process(worker.process.pid) for worker in POOL.workers]


def mapped(process):
    return [each.path for each in process.memory_maps() if "/dev/shm/pardp" in each.path or "/dev/shm/psm" in each.path]


def eventually(condition):
    deadline = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def python(script, **options):
    prelude = f"import os, sys, time, numpy as np, pardp\nN = {N}\nx = np.arange(N + 1)\n"
    return subprocess.Popen(
        [sys.executable, "-c", prelude + textwrap.dedent(script)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def test_workers_start_on_need_are_reused_and_sleep():
    pardp.shutdown()
    assert solve(workers=1).stats.workers == pardp.glws(100, lambda j, i: 1, workers=2).stats.workers == 1
    assert not workers()
    works()
    (first,) = workers()
    works()
    assert workers() == [first]
    eventually(lambda: first.status() == psutil.STATUS_SLEEPING and not mapped(first))
    pardp.shutdown()
    assert gone(first)


def test_captured_arrays_are_shared_once_a_call(monkeypatch):
    copied, copy = [], segments.Segments.copy
    monkeypatch.setattr(
        segments.Segments,
        "copy",
        lambda self, array, **options: copied.append(array) or copy(self, array, **options),
    )
    works()
    assert len(copied) == 1 and copied[0] is POSITIONS


def test_workers_see_a_modules_current_globals(monkeypatch):
    monkeypatch.setitem(globals(), "FEE", (N // 10) ** 2)
    assert solve(with_global_fee, check=False).cost == OPTIMUM


def with_global_fee(j, i):
    return (i - j) ** 2 + FEE


@pytest.mark.parametrize("death", [lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: os._exit(3)])
def test_a_dead_worker_is_an_error_once(death):
    with pytest.raises(pardp.WorkerError, match=r"signal 9|status 3"):
        solve(in_worker(death))
    works()


def test_a_worker_killed_while_idle_is_replaced():
    works()
    (worker,) = workers()
    worker.kill()
    eventually(lambda: gone(worker) and POOL.workers[0].process.poll() is not None)
    works()


class Awkward(Exception):
    def __init__(self, code, place):
        super().__init__(f"{code} at {place}")
        self.code = code


def test_an_exception_arrives_as_itself():
    def fail():
        raise Awkward(7, "home")

    with pytest.raises(Awkward, match="7 at home") as caught:
        solve(in_worker(fail))
    assert caught.value.code == 7 and "in fail" in str(caught.value.__cause__)
    works()


def test_ctrl_c_then_another_call():
    child = python(
        """
        caller = os.getpid()
        def slow(j, i):
            if os.getpid() != caller and np.size(j) > 5000:
                print("busy", flush=True)
                time.sleep(60)
            return (x[i] - x[j]) ** 2 + N * N // 100
        try:
            pardp.glws(N, slow, workers=2)
        except KeyboardInterrupt:
            print(pardp.glws(N, lambda j, i: (x[i] - x[j]) ** 2 + N * N // 100, workers=2).stats.workers)
        """,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert child.stdout.readline() == "busy\n"
    os.killpg(child.pid, signal.SIGINT)
    assert child.communicate(timeout=20) == ("2\n", "")


def test_nothing_outlives_a_killed_caller():
    before = set(os.listdir("/dev/shm"))
    child = python(
        """
        caller = os.getpid()
        def slow(j, i):
            if os.getpid() != caller and np.size(j) > 5000:
                print(os.getpid(), flush=True)
                time.sleep(60)
            return (x[i] - x[j]) ** 2 + N * N // 100
        pardp.glws(N, slow, workers=2)
        """
    )
    worker = psutil.Process(int(child.stdout.readline()))
    assert mapped(worker) and set(os.listdir("/dev/shm")) <= before
    child.kill()
    eventually(lambda: gone(worker))
    child.communicate()


def test_an_unguarded_script_runs_once_and_exits_quietly(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import pardp\nprint(pardp.glws({N}, lambda j, i: (i - j) ** 2 + 10**9, workers=2).stats.workers)"
    )
    done = subprocess.run([sys.executable, "-X", "dev", script], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "2\n", "")


def test_several_threads_at_once():
    with ThreadPoolExecutor(4) as threads:
        assert [result.cost for result in threads.map(lambda _: solve(), range(8))] == [OPTIMUM] * 8


def test_a_solver_inside_a_cost_function(tiny):
    def cost(j, i):
        return (i - j) ** 2 + pardp.glws(6, lambda j, i: (i - j) ** 2 + 4, method="cordon", workers=None).cost + 1

    result = pardp.glws(60, cost, method="cordon", workers=2)
    assert (result.cost, result.stats.workers) == (600, 2)


def test_a_fork_after_the_pool_has_started():
    child = python(
        """
        solve = lambda: pardp.glws(N, lambda j, i: (x[i] - x[j]) ** 2 + N * N // 100, workers=2).cost
        expected = solve()
        if (pid := os.fork()) == 0:
            sys.exit(solve() != expected)
        print(solve() == expected, os.waitpid(pid, 0)[1], solve() == expected)
        """
    )
    assert child.communicate(timeout=60)[0] == "True 0 True\n"


def test_a_jupyter_kernel(tmp_path, monkeypatch):
    from jupyter_client.manager import KernelManager

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    kernel = KernelManager(ip="127.0.0.1", connection_file=str(tmp_path / "kernel.json"))
    kernel.start_kernel()
    client, shown = kernel.client(), []
    try:
        client.start_channels()
        client.wait_for_ready(60)
        for cell in (
            f"import numpy as np, pardp\nx = np.arange({N + 1})",
            f"def cost(j, i): return (x[i] - x[j]) ** 2 + {(N // 10) ** 2}",
            f"result = pardp.glws({N}, cost, workers=2)\nresult.cost, result.stats.workers",
            "pardp.compare(pardp.lis, [1, 2])",
        ):
            client.execute_interactive(
                cell, timeout=60, output_hook=lambda message: shown.append(message["content"].get("data"))
            )
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    answer, table = filter(None, shown)
    assert answer["text/plain"] == f"({OPTIMUM}, 2)" and "<td>cordon</td>" in table["text/html"]


def alone(reason, cost=squares):
    with pytest.warns(pardp.PardpWarning, match=reason) as caught:
        result = solve(cost)
    assert (result.cost, result.stats.workers, len(caught)) == (OPTIMUM, 1, 1)


@pytest.mark.parametrize("room", [0, 4_000_000, 6_000_000])
def test_too_little_shared_memory(monkeypatch, room):
    reserve, used = segments._reserve, []

    def scarce(descriptor, size, content):
        used.append(size)
        if sum(used) > room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return reserve(descriptor, size, content)

    monkeypatch.setattr(segments, "_reserve", scarce)
    alone("shared memory is too small")


def test_a_real_limit_on_segments():
    child = python(
        """
        import resource, signal
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (64 << 20, 64 << 20))
        x = np.arange(10**7)
        print(pardp.glws(N, lambda j, i: (x[i] - x[j]) ** 2 + N * N // 100, workers=2).cost)
        """
    )
    output, errors = child.communicate(timeout=60)
    assert int(output) == OPTIMUM and errors.count("PardpWarning") == 1


@pytest.mark.parametrize("executable", ["/nonexistent/python", "/bin/false"])
def test_no_process_can_be_started(monkeypatch, executable):
    pardp.shutdown()
    monkeypatch.setattr(sys, "executable", executable)
    alone("no worker process can be started")


def test_a_cost_that_cannot_be_pickled():
    lock = threading.Lock()
    alone("cannot be pickled", lambda j, i: lock and squares(j, i))
    works()


def test_a_cost_that_changes_on_the_way():
    alone("other values in a worker", lambda j, i: squares(j, i) + (os.getpid() != CALLER))


def test_affinity_is_respected():
    child = python(
        """
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
        print(pardp.glws(N, lambda j, i: (i - j) ** 2 + 10**9).stats.workers)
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
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(96))
    assert limits.default_workers() == 2
    with pytest.raises(pardp.TooLargeError, match="needs about 238 MiB, but this process may use 200 MiB"):
        pardp.obst(np.ones(5000))


def test_a_thousand_calls_leak_nothing():
    child = python(
        """
        import pardp.runtime.team
        pardp.runtime.team.CALL_GRAIN = 0
        for call in range(1101):
            x = np.arange(9001)
            assert pardp.k_glws(9000, 2, lambda j, i: (x[i] - x[j]) ** 2, check=False, workers=2).stats.workers == 2
            if call in (100, 1100):
                print(flush=True)
                input()
        """,
        stdin=subprocess.PIPE,
    )
    held = []
    for _ in range(2):
        child.stdout.readline()
        processes = [psutil.Process(child.pid), *psutil.Process(child.pid).children()]
        eventually(lambda processes=processes: not any(map(mapped, processes)))
        held.append(([each.num_fds() for each in processes], sum(each.memory_info().rss for each in processes)))
        print(file=child.stdin, flush=True)
    assert child.communicate(timeout=60) == ("", "")
    assert len(held[0][0]) == 2 and held[1][0] == held[0][0] and held[1][1] < held[0][1] + (4 << 20)


def test_inside_other_pools_it_takes_one_core():

    job = partial(pardp.lis, method="cordon")
    inputs = [np.arange(N) % 2 * N - np.arange(N)] * 2
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        results = pool.map(job, inputs)
    results += joblib.Parallel(2)(joblib.delayed(job)(each) for each in inputs)
    joblib.externals.loky.get_reusable_executor().shutdown()
    assert set(map(operator.attrgetter("length", "stats.workers"), results)) == {(2, 1)}
    assert job(inputs[0]).stats.workers > 1 or limits.usable_cores() == 1
