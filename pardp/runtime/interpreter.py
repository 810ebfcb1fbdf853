"""Finding the Python program that runs a worker.

That is usually `sys.executable`. But inside an application that embeds Python, such as uWSGI, and in a frozen program,
`sys.executable` is the application, and starting it again could do harm. Such a host can name a real Python with
`multiprocessing.set_executable`.
"""

import os
import sys
from contextlib import suppress

import psutil

ADVICE = "name a Python with multiprocessing.set_executable"


def find() -> str:
    """The path of a Python interpreter. Raises `OSError` if there is none."""
    executable = sys.executable
    may_be_python = executable and not getattr(sys, "frozen", False)
    if may_be_python and (_is_named_like_python(executable) or _is_this_interpreter(executable)):
        return executable
    if named := _named_by_the_host():
        return named
    raise OSError(f"sys.executable, {executable!r}, is not Python: {ADVICE}")


def no_answer_error(program: str, seconds: float) -> OSError:
    return OSError(
        f"{program} has not answered in {seconds:.0f} s. It is used once it does; if it is not Python, {ADVICE}"
    )


def _named_by_the_host() -> str | None:
    """The program that `multiprocessing.set_executable` was given, unless that is just the present program."""
    spawn = sys.modules.get("multiprocessing.spawn")
    if spawn is None or not spawn.get_executable():
        return None
    program = os.fsdecode(spawn.get_executable())
    return None if program == sys.executable or _is_this_interpreter(program) else program


def _is_named_like_python(program: str) -> bool:
    names = (os.path.basename(path).lower() for path in (program, os.path.realpath(program)))
    return any("python" in name or "pypy" in name for name in names)


def _is_this_interpreter(program: str) -> bool:
    """Whether this process runs `program` and was started as Python, in which case it has a `sys.orig_argv`."""
    with suppress(OSError, psutil.Error):
        return bool(sys.orig_argv) and os.path.samefile(program, psutil.Process().exe())
    return False
