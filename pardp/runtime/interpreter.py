"""Which program can run a worker. Under an application that embeds Python, `sys.executable` is that application."""

import os
import sys
from contextlib import suppress

ADVICE = "name a Python with multiprocessing.set_executable"


def find() -> str:
    """The path of a Python interpreter. Raises `OSError` if there is none."""
    own = sys.executable
    usable = own and not getattr(sys, "frozen", False)
    if usable and (_named_like_python(own) or _is_this_interpreter(own)):
        return own
    if chosen := _chosen():
        return chosen
    raise OSError(f"sys.executable, {own!r}, is not Python: {ADVICE}")


def silent(program: str, seconds: float) -> OSError:
    return OSError(
        f"{program} has not answered in {seconds:.0f} s. It is used once it does; if it is not Python, {ADVICE}"
    )


def _chosen() -> str | None:
    """What `multiprocessing.set_executable` was given, if that is another program than this one."""
    spawn = sys.modules.get("multiprocessing.spawn")
    if spawn is None or not spawn.get_executable():
        return None
    program = os.fsdecode(spawn.get_executable())
    return None if program == sys.executable or _is_this_interpreter(program) else program


def _named_like_python(program: str) -> bool:
    names = (os.path.basename(path).lower() for path in (program, os.path.realpath(program)))
    return any("python" in name or "pypy" in name for name in names)


def _is_this_interpreter(program: str) -> bool:
    """Only a process that began as Python has `orig_argv`."""
    import psutil

    with suppress(OSError, psutil.Error):
        return bool(sys.orig_argv) and os.path.samefile(program, psutil.Process().exe())
    return False
