"""What the benchmarks share: interleaved timing, peak memory, the C loops, and the report."""

import contextlib
import ctypes
import functools
import json
import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from pardp.runtime.limits import usable_cores, usable_memory

HERE = Path(__file__).resolve().parent
OUT = HERE / "out"
DATA = Path(os.environ.get("PARDP_DATA", HERE.parents[1] / "shared" / "data"))
CORES = usable_cores()

# pardp does this on its first vectorized call. Doing it now gives every contender the same allocator.
np.empty(31 << 20, np.uint8)


def fitting(size, bytes_each):
    """`size`, or less if it would take over half of the free memory."""
    return min(size, usable_memory() // (2 * bytes_each))


def race(contenders, check, repeats=5, budget=6.0):
    """The best time of each contender, run in turns. `check(name, answer)` sees every answer."""
    best, spent = dict.fromkeys(contenders, math.inf), dict.fromkeys(contenders, 0.0)
    for _ in range(repeats):
        for name, contender in contenders.items():
            if spent[name] < budget:
                began = time.perf_counter()
                answer = contender()
                seconds = time.perf_counter() - began
                check(name, answer)
                del answer
                best[name], spent[name] = min(best[name], seconds), spent[name] + seconds
    return best


def agreeing(measure=lambda answer: answer, tolerance=1e-9):
    """A check for `race`: every answer must measure the same as the first."""
    seen = []

    def check(name, answer):
        seen.append(float(measure(answer)))
        if not math.isclose(seen[-1], seen[0], rel_tol=tolerance):
            raise AssertionError(f"{name} gives {seen[-1]}, not {seen[0]}")

    return check


@contextlib.contextmanager
def independent(setup):
    """A function that calls the `job` that `setup` defines in two other processes at once, and waits for both."""
    script = f"import sys\n{setup}\nfor _ in sys.stdin: print(job(), flush=True)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1, "cwd": HERE}
    with contextlib.ExitStack() as stack:
        children = [stack.enter_context(subprocess.Popen([sys.executable, "-c", script], **pipes)) for _ in range(2)]

        def both():
            for child in children:
                child.stdin.write("\n")
            return max(float(child.stdout.readline()) for child in children)

        both()
        yield both


def peak_memory(setup, job):
    """Peak bytes that `job` adds to a fresh process after `setup`: its workers and shared memory included."""
    script = f"import numpy as np, pardp\n{setup}\nprint(flush=True); input()\n{job}\nprint(flush=True)"
    child = subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=HERE)
    root = psutil.Process(child.pid)

    def held():
        # Private pages of each process, and each shared page once, touched or not.
        # A child that has not yet started its own program still shows its parent's memory.
        started = [each for each in root.children(recursive=True) if each.cmdline() != root.cmdline()]
        memory = [each.memory_info() for each in (root, *started)]
        private = sum(each.rss - getattr(each, "shared", 0) for each in memory)
        return private + (shutil.disk_usage("/dev/shm").used if os.path.isdir("/dev/shm") else 0)

    child.stdout.readline()
    peak = before = held()
    child.stdin.write(b"\n")
    child.stdin.close()
    while child.poll() is None:
        try:
            peak = max(peak, held())
        except psutil.Error:  # a process has just ended
            continue
        time.sleep(0.002)
    if child.wait():
        raise RuntimeError(f"the measured job failed: {job}")
    return peak - before


@functools.cache
def yardstick():
    """The C loops, or None where there is no compiler."""
    if not (compiler := shutil.which("cc")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder) / "yardstick.so"
        subprocess.run([compiler, "-O2", "-shared", "-fPIC", HERE / "yardstick.c", "-o", built], check=True)
        library = ctypes.CDLL(str(built))
    array, whole = np.ctypeslib.ndpointer(flags="C"), ctypes.c_int64
    library.lis.argtypes, library.lis.restype = [array, whole, array], whole
    library.post_office.argtypes = [array, whole, ctypes.c_double, array, array]
    return library


def machine():
    return (
        f"{CORES} cores, {platform.system()} {platform.machine()},"
        f" Python {platform.python_version()}, NumPy {np.__version__}"
    )


class Report:
    """Prints each figure beside its target, and saves them all as JSON."""

    def __init__(self, name):
        self.name, self.rows = name, []
        print(f"{name}: {machine()}")

    def add(self, label, value, at_least=None, at_most=None, seconds=None):
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        target = f">= {at_least}" if at_least is not None else f"<= {at_most}" if at_most is not None else ""
        times = ", ".join(f"{name} {each:.3g} s" for name, each in (seconds or {}).items())
        print(f"  {label:<62}{value:>8.2f} {target:<8}{'' if met else 'MISSED':<7}{times}", flush=True)
        self.rows.append({"label": label, "value": value, "target": target, "met": bool(met), "seconds": seconds})

    def save(self):
        OUT.mkdir(exist_ok=True)
        (OUT / f"{self.name}.json").write_text(json.dumps({"machine": machine(), "rows": self.rows}, indent=1))


def main(name, *parts):
    """Run the parts named on the command line, or all of them."""
    report = Report(name)
    for part in [each for each in parts if each.__name__ in sys.argv] or parts:
        part(report)
    report.save()
