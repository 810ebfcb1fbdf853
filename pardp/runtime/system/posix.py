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
from contextlib import closing, suppress
from multiprocessing import shared_memory

import numpy as np

from pardp.runtime.system.huge_pages import HUGE_PAGE, claim_huge_page, file_size, map_file

HEADER_BYTES = 8
# `posix_fallocate` starts over after each signal, so a piece must fit between two ticks of a profiler.
RESERVE_BYTES = 1 << 20
# A descriptor that finds no room in flight waits this long for the workers to take the others.
SEND_SECONDS = 10.0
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
        deadline = time.monotonic() + SEND_SECONDS
        while True:
            try:
                self._socket.sendmsg([b"!"], [rights], NO_SIGPIPE)
                return
            except OSError as error:
                # macOS says the first where others would wait, and Linux the second beyond the limit on open files.
                if error.errno not in (errno.EMSGSIZE, errno.ETOOMANYREFS) or time.monotonic() > deadline:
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


def create_segment(size: int) -> tuple[Memory, mmap.mmap]:
    """New shared memory, which takes no room until its pages are claimed."""
    memory = _open_nameless(file_size(size))
    try:
        return memory, map_file(memory.fileno(), size, mmap.ACCESS_WRITE)
    except BaseException:
        memory.close()
        raise


def claim_pages(memory: Memory, address: int, offset: int, size: int) -> None:
    """A full /dev/shm is an `OSError` here, but a bus error on first touch. The segment is mapped at `address`."""
    if sys.platform == "linux" and not (size == HUGE_PAGE and claim_huge_page(memory.fileno(), address, offset)):
        for start in range(offset, offset + size, RESERVE_BYTES):
            os.posix_fallocate(memory.fileno(), start, min(RESERVE_BYTES, offset + size - start))


def discard_pages(mapping: mmap.mmap, offset: int, size: int) -> None:
    """Free some pages, although workers keep them mapped."""
    if sys.platform == "linux":
        with suppress(OSError):
            mapping.madvise(mmap.MADV_REMOVE, offset, size)


def affords_copy_on_write(size: int) -> bool:
    """Only the pages that are written take memory."""
    return True


def map_segment(descriptor: int, size: int, private: bool) -> mmap.mmap:
    """If `private`, no other process may see a write. macOS has no copy-on-write here, so there it is read-only."""
    if not private:
        return map_file(descriptor, size, mmap.ACCESS_WRITE)
    try:
        return map_file(descriptor, size, mmap.ACCESS_COPY)
    except OSError:
        return map_file(descriptor, size, mmap.ACCESS_READ)


def _open_nameless(size: int) -> Memory:
    """A segment of `multiprocessing.shared_memory`, unknown to its tracker process, and unlinked at once."""
    calls = shared_memory._posixshmem  # type: ignore[attr-defined]
    name = f"pardp_{os.urandom(8).hex()}"  # macOS allows 30 characters
    try:
        if sys.version_info >= (3, 13):
            # Closing it would unmap it under its views, so they get a mapping of their own.
            with closing(shared_memory.SharedMemory(name, create=True, size=size, track=False)) as segment:
                return io.FileIO(os.dup(segment._fd), "r+")
        # The calls that the class makes. Here it would also start the tracker, which outlives `shutdown`.
        return _sized(calls.shm_open(f"/{name}", os.O_CREAT | os.O_EXCL | os.O_RDWR, mode=0o600), size)
    finally:
        with suppress(FileNotFoundError):
            calls.shm_unlink(f"/{name}")


def _sized(descriptor: int, size: int) -> Memory:
    memory = io.FileIO(descriptor, "r+")
    try:
        os.ftruncate(descriptor, size)
    except BaseException:
        memory.close()
        raise
    return memory
