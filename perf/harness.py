"""What the benchmarks share: the command line, timing in turns, fair baselines, peak memory, and the report.

A benchmark is a script of *parts*. Each part is a function that times some contenders with `race`, checks their
answers, and adds ratios to a `Report`. The script ends with a call of `main`, which runs the parts that are asked for.
"""

import argparse
import contextlib
import ctypes
import functools
import json
import math
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import types
from pathlib import Path

import numpy as np
import psutil

from pardp.core.calling import UserFunction
from pardp.runtime.limits import usable_cores, usable_memory

HERE = Path(__file__).resolve().parent
OUT = HERE / "out"
DATA = Path(os.environ.get("PARDP_DATA", HERE / "data"))
CORES = usable_cores()
# Sizes are chosen as a script is imported, also in its child processes, so this option is kept in the environment.
if "--tiny" in sys.argv:
    os.environ["PARDP_PERF_TINY"] = "1"
TINY = "PARDP_PERF_TINY" in os.environ

# pardp does this on its first vectorized call. Doing it now gives every contender the same allocator.
np.empty(31 << 20, np.uint8)


def sized(size, tiny=None):
    """`size`, or under `--tiny` a much smaller one: `tiny` if it is given, and otherwise twice the square root."""
    if not TINY:
        return size
    return min(size, 2 * math.isqrt(size) if tiny is None else tiny)


def some(cases):
    """All the cases, or under `--tiny` only the first."""
    return list(cases)[:1] if TINY else list(cases)


def fitting(size, bytes_each):
    """`sized(size)`, or less if it would take over half of the free memory."""
    return min(sized(size), usable_memory() // (2 * bytes_each))


class _WithScalarForm(UserFunction):
    """A cost that a sequential loop evaluates in its fastest scalar form: on Python's numbers, lists and `math`."""

    def for_one_pair(self, in_integers):
        def plain(value):
            return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

        function = self.function
        scalar_numpy = types.SimpleNamespace(log=math.log, sqrt=math.sqrt, minimum=min, maximum=max, abs=abs)
        cells = tuple(types.CellType(plain(cell.cell_contents)) for cell in function.__closure__ or ())
        defaults = tuple(map(plain, function.__defaults__ or ()))
        return types.FunctionType(function.__code__, function.__globals__ | {"np": scalar_numpy}, None, defaults, cells)


def by_methods(call, *methods):
    """Contenders for `race`: `call`, which is a `functools.partial` of a solver, by each of the methods.

    pardp hands a user's cost NumPy's scalars, which are up to five times as slow as Python's numbers. That would
    flatter every ratio, so here the sequential method gets the fastest scalar form of each cost.
    """

    def fastest(argument):
        is_cost = isinstance(argument, types.FunctionType)
        return _WithScalarForm("cost", argument) if is_cost else argument

    contenders = {method: functools.partial(call, method=method) for method in methods}
    if "sequential" in methods and call.func.__name__ != "align":  # align tabulates its gap function in advance
        options = {name: fastest(value) for name, value in call.keywords.items()}
        contenders["sequential"] = functools.partial(
            call.func, *map(fastest, call.args), **options, method="sequential"
        )
    return contenders


class _TimeIsUp(BaseException):
    pass


def seconds_within(call, limit):
    """The time of one call and its result. A call that takes over `limit` seconds is stopped, and gives None."""

    def stop(*_):
        raise _TimeIsUp

    can_stop = hasattr(signal, "setitimer") and limit < math.inf
    try:
        if can_stop:
            signal.signal(signal.SIGALRM, stop)
            signal.setitimer(signal.ITIMER_REAL, limit)
        began = time.perf_counter()
        try:
            result = call()
        finally:
            if can_stop:
                signal.setitimer(signal.ITIMER_REAL, 0)
        return time.perf_counter() - began, result
    except _TimeIsUp:
        return limit, None


def race(contenders, check, repeats=5, budget=6.0):
    """The best time of each contender, run in turns. `check(name, answer)` sees every answer.

    A contender stops repeating once it has had `budget` seconds.
    """
    best, spent = dict.fromkeys(contenders, math.inf), dict.fromkeys(contenders, 0.0)
    for _ in range(sized(repeats, 1)):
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
        if TINY:  # the targets are for the real sizes
            at_least = at_most = None
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        target = f">= {at_least}" if at_least is not None else f"<= {at_most}" if at_most is not None else ""
        times = ", ".join(f"{name} {each:.3g} s" for name, each in (seconds or {}).items())
        print(f"  {label:<62}{value:>8.2f} {target:<8}{'' if met else 'MISSED':<7}{times}", flush=True)
        self.rows.append({"label": label, "value": value, "target": target, "met": bool(met), "seconds": seconds})

    def save(self):
        OUT.mkdir(exist_ok=True)
        (OUT / f"{self.name}{'_tiny' * TINY}.json").write_text(
            json.dumps({"machine": machine(), "rows": self.rows}, indent=1)
        )


_selection = []


def selected(names):
    """Those of the names that hold a word given with `--only`, or all of them if there is no such word."""
    return [name for name in names if not _selection or any(word in name for word in _selection)]


def command_line(description):
    """A parser with the option that every script has."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tiny", action="store_true", help="use tiny sizes, only to see that the script works")
    return parser


def main(description, *parts):
    """Run the parts that the command line names, or all of them, and save the report under the script's name."""
    by_name = {part.__name__: part for part in parts}
    parser = command_line(description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(by_name)}; all by default")
    parser.add_argument("--only", nargs="+", default=[], metavar="WORD", help="only the cases whose names hold a word")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(by_name):
        parser.error(f"no part is named {unknown.pop()!r}")
    _selection[:] = options.only
    report = Report(Path(sys.argv[0]).stem)
    for name in options.parts or by_name:
        by_name[name](report)
    report.save()
