"""The system calls of the pool on Windows. `posix.py` has the same names, and says what each is for.

The caller and a worker talk over a named pipe. A segment of `multiprocessing.shared_memory` reaches a worker as its
name. Windows frees a segment when its last handle is closed, so none is left behind even if every process is killed.
"""

import mmap
import multiprocessing.connection
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import closing
from importlib import import_module
from multiprocessing.shared_memory import SharedMemory
from typing import Any

from pardp.runtime import limits

# These modules are used without types, because mypy runs on a system where they lack their Windows parts.
_winapi: Any = import_module("_winapi") if sys.platform == "win32" else None
_os: Any = os
_mmap: Any = mmap
_subprocess: Any = subprocess
_connection: Any = multiprocessing.connection

# The buffer of a pipe, which must hold the numbers of all the jobs of a fork.
PIPE_BYTES = 1 << 16
PIPE_NOWAIT = 1  # Windows' flag for a pipe whose reads do not block
# The statement with which a new worker tells the caller that Python has started. It is source text because `pool.py`
# puts it at the top of the worker's program, where it runs before the slow import of NumPy and of this package.
GREETING = "import _winapi; _winapi.WriteFile(int(sys.argv[1]), b'!', overlapped=True)[0].GetOverlappedResult(True)"
# A worker confirms each segment, because the name is valid only while the caller still holds the segment.
CONFIRM_SEGMENTS = True

Memory = SharedMemory  # the handle through which a segment can be sent to a worker


def pipe() -> tuple[int, int]:
    reader, writer = _winapi.CreatePipe(None, PIPE_BYTES)
    return reader, writer


def read(reader: int, size: int) -> bytes:
    try:
        return bytes(_winapi.ReadFile(reader, size)[0])
    except BrokenPipeError:  # the pipe is closed, or it is empty and does not block
        return b""


# After `stop_blocking`, `read` already returns no bytes from an empty pipe, so one function serves for both.
read_if_any = read


def write(writer: int, content: bytes) -> None:
    _winapi.WriteFile(writer, content)


def close(handle: int) -> None:
    _winapi.CloseHandle(handle)


def stop_blocking(reader: int) -> None:
    _winapi.SetNamedPipeHandleState(reader, PIPE_NOWAIT, None, None)


def keep_from_children(handle: int) -> None:
    _os.set_handle_inheritable(handle, False)


class Link:
    """One end of a two-way connection for messages. Once it is closed, it raises `EOFError` or `ConnectionError`."""

    def __init__(self, handle: int, end: Any = None) -> None:
        self.handle = handle
        self._end = _connection.PipeConnection(handle) if end is None else end

    @classmethod
    def pair(cls) -> "tuple[Link, Link]":
        one, other = _connection.Pipe()
        return cls(one.fileno(), one), cls(other.fileno(), other)

    def close(self) -> None:
        self._end.close()

    def ready(self, milliseconds: int) -> bool:
        if milliseconds:
            return bool(self._end.poll(milliseconds / 1000))
        return bool(_winapi.PeekNamedPipe(self.handle)[0])

    def send(self, body: bytes) -> None:
        self._end.send_bytes(body)

    def receive(self) -> bytes:
        return bytes(self._end.recv_bytes())

    def send_segment(self, memory: Memory) -> None:
        self.send(memory.name.encode())

    def receive_segment(self, size: int, private: bool) -> Any:
        name = self.receive().decode()
        # `mmap` would silently create a new segment if the name had gone, so the name is opened first.
        held = _winapi.OpenFileMapping(_winapi.FILE_MAP_READ, False, name)
        try:
            access = mmap.ACCESS_WRITE
            if private:
                access = mmap.ACCESS_COPY if affords_copy_on_write(size) else mmap.ACCESS_READ
            return _mmap.mmap(-1, size, tagname=name, access=access)
        finally:
            close(held)


def launch(command: list[str], handles: Sequence[int], environment: dict[str, str]) -> Any:
    base = getattr(sys, "_base_executable", sys.executable)
    if command[0] == sys.executable != base and sys.prefix != sys.base_prefix:
        # A virtual environment's python.exe only starts the real one, which would not get the handles.
        command, environment = [base, *command[1:]], environment | {"__PYVENV_LAUNCHER__": sys.executable}
    for handle in handles:
        _os.set_handle_inheritable(handle, True)
    try:
        return _subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            env=environment,
            startupinfo=_subprocess.STARTUPINFO(lpAttributeList={"handle_list": list(handles)}),
            # In a process group of its own, a worker does not get Ctrl-C. The caller gets it, and stops the pool.
            creationflags=_subprocess.CREATE_NEW_PROCESS_GROUP,
        )
    finally:
        for handle in handles:
            keep_from_children(handle)


def kill(process: "subprocess.Popen[bytes]") -> None:
    process.kill()


def create_segment(size: int) -> tuple[Memory, Any]:
    """Return a `SharedMemory` that is already closed and serves only for its name, and a mapping of the segment.

    Closing a `SharedMemory` unmaps it even while arrays use it, so the arrays use a second mapping instead. As long as
    that mapping is open, Windows keeps the segment, and a worker can open it by its name.
    """
    with closing(SharedMemory(create=True, size=size)) as memory:
        return memory, _mmap.mmap(-1, size, tagname=memory.name)


def reserve_pages(memory: Memory, address: int, offset: int, size: int) -> None:
    """There is nothing to do, because Windows reserves all the pages when it creates the segment."""


def discard_pages(mapping: Any, offset: int, size: int) -> None:
    """There is nothing to do, because Windows frees pages only with the segment's last mapping."""


def affords_copy_on_write(size: int) -> bool:
    """Whether each worker can afford a private mapping. Windows charges for all of it, written or not."""
    return size * limits.usable_cores() <= max(limits.ALWAYS_FITS, limits.usable_memory() // 4)
