"""The system calls of the pool on Linux and macOS.

The caller and a worker talk over a pair of sockets. A segment of shared memory loses its name as soon as it is made,
and reaches a worker as a file descriptor, sent over that socket. The system frees a nameless segment when its last
user has gone, so none is left behind even if every process is killed.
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

from pardp.runtime.system.huge_pages import HUGE_PAGE, file_size, map_file, reserve_huge_page

# A message is its length, in this many bytes, followed by its body.
HEADER_BYTES = 8
# `posix_fallocate` starts over after each signal, so one call must be short enough to fit between a profiler's signals.
RESERVE_BYTES = 1 << 20
# The system limits how many descriptors are in transit. A sender waits this long for the workers to receive some.
SEND_SECONDS = 10.0
NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)
# The statement with which a new worker greets the caller. It sends an empty message.
GREETING = f"import os; os.write(int(sys.argv[1]), bytes({HEADER_BYTES}))"
# Whether a worker confirms each segment. macOS can lose a descriptor that the sender closes while it is in transit.
CONFIRM_SEGMENTS = sys.platform != "linux"

Memory = io.FileIO  # the handle through which a segment can be sent to a worker
pipe, read, write, close = os.pipe, os.read, os.write, os.close


def stop_blocking(reader: int) -> None:
    os.set_blocking(reader, False)


def read_if_any(reader: int, size: int) -> bytes:
    """Read from a pipe on which `stop_blocking` was called. Returns no bytes if it is empty."""
    try:
        return os.read(reader, size)
    except BlockingIOError:
        return b""


def keep_from_children(handle: int) -> None:
    os.set_inheritable(handle, False)


class Link:
    """One end of a two-way connection for messages. Once it is closed, it raises `EOFError` or `ConnectionError`."""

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
        """Whether a message, or the end of the connection, arrives within that time."""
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
                # With too many descriptors in transit, macOS reports the first error, and Linux the second.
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
    # In a session of its own, a worker does not get the terminal's Ctrl-C. The caller gets it, and stops the pool.
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, pass_fds=handles, env=environment, start_new_session=True
    )


def kill(process: "subprocess.Popen[bytes]") -> None:
    """End a worker, and whatever it has started."""
    if process.poll() is None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def create_segment(size: int) -> tuple[Memory, mmap.mmap]:
    """New shared memory, which takes no room until its pages are reserved."""
    memory = _open_nameless(file_size(size))
    try:
        return memory, map_file(memory.fileno(), size, mmap.ACCESS_WRITE)
    except BaseException:
        memory.close()
        raise


def reserve_pages(memory: Memory, address: int, offset: int, size: int) -> None:
    """Reserve memory for a range of the segment that is mapped at `address`.

    If /dev/shm is full, this raises `OSError`. Touching a page that was not reserved would kill the process instead.
    """
    if sys.platform == "linux" and not (size == HUGE_PAGE and reserve_huge_page(memory.fileno(), address, offset)):
        for start in range(offset, offset + size, RESERVE_BYTES):
            os.posix_fallocate(memory.fileno(), start, min(RESERVE_BYTES, offset + size - start))


def discard_pages(mapping: mmap.mmap, offset: int, size: int) -> None:
    """Return some pages to the system, although the workers still have them mapped."""
    if sys.platform == "linux":
        with suppress(OSError):
            mapping.madvise(mmap.MADV_REMOVE, offset, size)


def affords_copy_on_write(size: int) -> bool:
    """Whether a private mapping of this size is affordable. Here it is, since only written pages take memory."""
    return True


def map_segment(descriptor: int, size: int, private: bool) -> mmap.mmap:
    """Map a segment in a worker. If it is `private`, no other process may see the worker's writes.

    macOS cannot map shared memory copy-on-write, so a private segment is read-only there.
    """
    if not private:
        return map_file(descriptor, size, mmap.ACCESS_WRITE)
    try:
        return map_file(descriptor, size, mmap.ACCESS_COPY)
    except OSError:
        return map_file(descriptor, size, mmap.ACCESS_READ)


def _open_nameless(size: int) -> Memory:
    """Make a segment of `multiprocessing.shared_memory`, without its tracker process, and remove its name at once."""
    calls = shared_memory._posixshmem  # type: ignore[attr-defined]
    name = f"pardp_{os.urandom(8).hex()}"  # macOS allows 30 characters
    try:
        if sys.version_info >= (3, 13):
            # Closing a `SharedMemory` unmaps it even while arrays use it, so pardp keeps only the descriptor.
            with closing(shared_memory.SharedMemory(name, create=True, size=size, track=False)) as segment:
                return io.FileIO(os.dup(segment._fd), "r+")
        # Before Python 3.13 the class always starts a tracker, which outlives `shutdown`. These are its other calls.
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
