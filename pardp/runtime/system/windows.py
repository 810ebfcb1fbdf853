"""Windows: a named pipe to each worker, and `multiprocessing.shared_memory` segments that travel by name.

Windows frees a segment with its last handle, however the processes end.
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

# Untyped, since types are checked on a system that lacks their Windows parts.
_winapi: Any = import_module("_winapi") if sys.platform == "win32" else None
_os: Any = os
_mmap: Any = mmap
_subprocess: Any = subprocess
_connection: Any = multiprocessing.connection

PIPE_BYTES = 1 << 16
PIPE_NOWAIT = 1
# What a new worker runs to send its first message.
GREETING = "import _winapi; _winapi.WriteFile(int(sys.argv[1]), b'!', overlapped=True)[0].GetOverlappedResult(True)"
# A name is good only while the caller holds the segment.
CONFIRM_SEGMENTS = True

Memory = SharedMemory  # what keeps a segment within the workers' reach


def pipe() -> tuple[int, int]:
    reader, writer = _winapi.CreatePipe(None, PIPE_BYTES)
    return reader, writer


def read(reader: int, size: int) -> bytes:
    try:
        return bytes(_winapi.ReadFile(reader, size)[0])
    except BrokenPipeError:  # closed, or empty and not blocking
        return b""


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
    """One end of a two-way line of messages. A closed line raises `EOFError` or `ConnectionError`."""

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
        held = _winapi.OpenFileMapping(_winapi.FILE_MAP_READ, False, name)  # `mmap` would create what is missing
        try:
            unseen = mmap.ACCESS_COPY if private and affords_copy_on_write(size) else mmap.ACCESS_READ
            return _mmap.mmap(-1, size, tagname=name, access=unseen if private else mmap.ACCESS_WRITE)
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
            # In a group of its own it gets no Ctrl-C. The caller does, and stops the pool.
            creationflags=_subprocess.CREATE_NEW_PROCESS_GROUP,
        )
    finally:
        for handle in handles:
            keep_from_children(handle)


def kill(process: "subprocess.Popen[bytes]") -> None:
    process.kill()


def create_segment(size: int) -> tuple[Memory, Any]:
    # Closing a `SharedMemory` would unmap it under its views. So they get a mapping of their own, which keeps the name.
    with closing(SharedMemory(create=True, size=size)) as memory:
        return memory, _mmap.mmap(-1, size, tagname=memory.name)


def claim_pages(memory: Memory, address: int, offset: int, size: int) -> None:
    """Windows has reserved them with the segment."""


def discard_pages(mapping: Any, offset: int, size: int) -> None:
    """Windows frees them with the last mapping, and no sooner."""


def affords_copy_on_write(size: int) -> bool:
    """Windows charges each process for the whole of such a view, and nothing for a read-only one."""
    return size * limits.usable_cores() <= max(limits.ALWAYS_FITS, limits.usable_memory() // 4)
