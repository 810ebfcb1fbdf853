"""Guards for code that must not be cut in two, either by `os.fork` in another thread or by Ctrl-C.

A child of `os.fork` has only the thread that forked. If another thread was importing a module at that moment, the
child inherits the module's lock with nobody to release it, and hangs when it needs the module. pardp imports much of
itself on first use, so every such late import runs inside `delaying_os_fork`. So does the start of a worker, whose
pipes a child would otherwise hold open.
"""

import logging  # noqa: F401  It holds a lock during a fork. Imported first, it takes that only after the wait below.
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# A fork waits no longer than this, in case the guarded thread is itself waiting for the thread that forks.
LONGEST_DELAY_SECONDS = 10.0

_changed = threading.Condition()
_guarded_threads: list[int] = []  # a thread's identifier stands here once for each guard that it is inside


@contextmanager
def delaying_os_fork() -> Iterator[None]:
    """Make `os.fork` in any other thread wait until this block has ended."""
    with _changed:
        _guarded_threads.append(threading.get_ident())
    try:
        yield
    finally:
        with _changed:
            _guarded_threads.remove(threading.get_ident())
            _changed.notify_all()


@contextmanager
def delaying_ctrl_c() -> Iterator[None]:
    """Hold back Ctrl-C until this block, which must be brief, has ended."""
    handler = signal.getsignal(signal.SIGINT)
    # Python runs signal handlers only in the main thread, so no other thread can be interrupted.
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    interrupted_frames: list[FrameType | None] = []
    try:
        signal.signal(signal.SIGINT, lambda _, frame: interrupted_frames.append(frame))
    except ValueError:  # a subinterpreter cannot set handlers, and runs none
        yield
        return
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if interrupted_frames:
            handler(signal.SIGINT, interrupted_frames[0])


def _before_os_fork() -> None:
    """Wait for the other threads to leave their guards, and keep the lock so that none enters a new one."""
    _changed.acquire()
    _changed.wait_for(lambda: set(_guarded_threads) <= {threading.get_ident()}, LONGEST_DELAY_SECONDS)


def _after_os_fork_in_parent() -> None:
    _changed.release()


def _after_os_fork_in_child() -> None:
    global _changed
    _changed = threading.Condition()
    _guarded_threads[:] = [thread for thread in _guarded_threads if thread == threading.get_ident()]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_os_fork, after_in_parent=_after_os_fork_in_parent, after_in_child=_after_os_fork_in_child
    )
