"""Linux and macOS: a socket pair to each worker, and nameless segments that travel over it as descriptors.

Having no name, a segment goes with its last user, however the processes end.
"""

import errno
import io
import mmap
import os
import select
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pardp._types import Array
from pardp.runtime.system.huge_pages import claim_huge_pages, file_size, map_file

HEADER_BYTES = 8
# `posix_fallocate` starts over after each signal, so a piece must fit between two ticks of a profiler.
RESERVE_BYTES = 1 << 20
NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)
# What a new worker runs to send its first message, which is empty.
GREETING = f"import os; os.write(int(sys.argv[1]), bytes({HEADER_BYTES}))"
# macOS can lose a descriptor that is closed in flight, and has little room for them.
CONFIRM_SEGMENTS = sys.platform != "linux"

Memory = io.FileIO  # what keeps a segment within the workers' reach
pipe, read, write, close = os.pipe, os.read, os.write, os.close


def stop_blocking(reader: int) -> None:
    os.set_blocking(reader, False)


def read_if_any(reader: int, size: int) -> bytes:
    try:
        return os.read(reader, size)
    except BlockingIOError:
        return b""


def keep_from_children(handle: int) -> None:
    os.set_inheritable(handle, False)


class Link:
    """One end of a two-way line of messages. A closed line raises `EOFError` or `ConnectionError`."""

    def __init__(self, handle: int) -> None:
        self.handle = handle
        self._socket = socket.socket(fileno=handle)
        self._socket.setblocking(True)
        self._poller = select.poll()
        self._poller.register(handle, select.POLLIN)

    @classmethod
    def pair(cls) -> "tuple[Link, Link]":
        one, other = socket.socketpair()
        return cls(one.detach()), cls(other.detach())

    def close(self) -> None:
        self._socket.close()

    def ready(self, milliseconds: int) -> bool:
        return bool(self._poller.poll(milliseconds))

    def send(self, body: bytes) -> None:
        self._socket.sendall(len(body).to_bytes(HEADER_BYTES) + body, NO_SIGPIPE)

    def receive(self) -> bytes:
        return self._read(int.from_bytes(self._read(HEADER_BYTES)))

    def _read(self, size: int) -> bytes:
        parts = []
        while size:
            if not (part := self._socket.recv(size, socket.MSG_WAITALL)):
                raise EOFError
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def send_segment(self, memory: Memory) -> None:
        rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, np.intc(memory.fileno()).tobytes())
        while True:
            try:
                self._socket.sendmsg([b"!"], [rights], NO_SIGPIPE)
                return
            except OSError as error:
                if error.errno != errno.EMSGSIZE:  # macOS says so where others would wait for room
                    raise
                time.sleep(0.001)

    def receive_segment(self, size: int, private: bool) -> mmap.mmap:
        mark, descriptors, _, _ = socket.recv_fds(self._socket, 1, 1)
        if not mark:
            raise EOFError
        if not descriptors:
            raise OSError(errno.EMFILE, os.strerror(errno.EMFILE))
        try:
            return map_segment(descriptors[0], size, private)
        finally:
            os.close(descriptors[0])


def launch(command: list[str], handles: Sequence[int], environment: dict[str, str]) -> "subprocess.Popen[bytes]":
    # In a session of its own it gets no Ctrl-C. The caller does, and stops the pool.
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, pass_fds=handles, env=environment, start_new_session=True
    )


def kill(process: "subprocess.Popen[bytes]") -> None:
    """End a worker, and whatever it has started."""
    if process.poll() is None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def create_segment(size: int, pieces: Sequence[tuple[int, Array]]) -> tuple[Memory, mmap.mmap]:
    """New shared memory. `pieces` are bytes by offset: there are none, or they reach into every page."""
    memory = _open_nameless(file_size(size))
    try:
        mapping = map_file(memory.fileno(), size, mmap.ACCESS_WRITE)
        huge = claim_huge_pages(memory.fileno(), mapping, size)
        if not _reserve(memory.fileno(), size, () if huge else pieces):
            for offset, content in pieces:
                mapping[offset : offset + len(content)] = content.data
    except BaseException:
        memory.close()
        raise
    return memory, mapping


def discard_pages(mapping: mmap.mmap) -> None:
    """Free a dead segment's memory now, although workers keep it mapped until the next fork."""
    if sys.platform == "linux":
        with suppress(OSError):
            mapping.madvise(mmap.MADV_REMOVE)


def map_segment(descriptor: int, size: int, private: bool) -> mmap.mmap:
    """If `private`, no other process may see a write. macOS has no copy-on-write here, so there it is read-only."""
    if not private:
        return map_file(descriptor, size, mmap.ACCESS_WRITE)
    try:
        return map_file(descriptor, size, mmap.ACCESS_COPY)
    except OSError:
        return map_file(descriptor, size, mmap.ACCESS_READ)


def _open_nameless(size: int) -> Memory:
    if sys.platform == "linux":
        with suppress(OSError):  # this way it has no name even for an instant
            return _sized(os.open("/dev/shm", os.O_TMPFILE | os.O_RDWR, 0o600), size)
    from multiprocessing import shared_memory

    # These are the calls that `SharedMemory` makes. Before Python 3.13 it also starts a tracker process,
    # which would outlive `shutdown`.
    calls = shared_memory._posixshmem  # type: ignore[attr-defined]
    name = f"/pardp_{os.urandom(8).hex()}"  # macOS allows 30 characters
    try:
        return _sized(calls.shm_open(name, os.O_CREAT | os.O_EXCL | os.O_RDWR, mode=0o600), size)
    finally:
        with suppress(FileNotFoundError):
            calls.shm_unlink(name)


def _sized(descriptor: int, size: int) -> Memory:
    memory = io.FileIO(descriptor, "r+")
    try:
        os.ftruncate(descriptor, size)
    except BaseException:
        memory.close()
        raise
    return memory


def _reserve(descriptor: int, size: int, pieces: Sequence[tuple[int, Array]]) -> bool:
    """Claim the pages now: a full /dev/shm is an `OSError` here, but a bus error on first touch.

    Returns whether `pieces` were written, which claims the pages and fills them in one pass, with no faults.
    """
    if sys.platform != "linux":
        return False
    if not pieces:
        for start in range(0, size, RESERVE_BYTES):
            os.posix_fallocate(descriptor, start, min(RESERVE_BYTES, size - start))
        return False
    for offset, content in pieces:
        done = 0
        while done < len(content):
            done += os.pwrite(descriptor, content[done:].data, offset + done)
    return True
