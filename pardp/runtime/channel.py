"""Messages between the caller and one worker, over a socket pair."""

import pickle
import select
import socket
import time
from collections.abc import Callable
from typing import Any

HEADER_BYTES = 8
# Waking a sleeper costs more than a short phase does, so a reader polls this long before it sleeps.
SPIN_SECONDS = 0.002
# A sleeping reader looks this often at whether its peer still lives.
WATCH_MILLISECONDS = 250
NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)


class Channel:
    def __init__(self, end: socket.socket, spin: bool) -> None:
        end.setblocking(True)
        self.socket = end
        self._spin = spin
        self._poller = select.poll()
        self._poller.register(end, select.POLLIN)

    def send(self, message: object, descriptor: int | None = None) -> None:
        body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        frame = len(body).to_bytes(HEADER_BYTES) + body
        if descriptor is not None:
            rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, memoryview(bytearray(4)).cast("i"))
            rights[2][0] = descriptor
            frame = frame[self.socket.sendmsg([frame], [rights], NO_SIGPIPE) :]
        if frame:
            self.socket.sendall(frame, NO_SIGPIPE)

    def receive(self, watch: Callable[[], None] | None = None) -> tuple[Any, list[int]]:
        """The next message and its descriptors. Calls `watch` while it waits. Raises `EOFError`."""
        deadline = time.perf_counter() + SPIN_SECONDS
        while self._spin and not self._poller.poll(0) and time.perf_counter() < deadline:
            pass
        while watch is not None and not self._poller.poll(WATCH_MILLISECONDS):
            watch()
        start, descriptors, _, _ = socket.recv_fds(self.socket, HEADER_BYTES, 1)
        header = start + self._read(HEADER_BYTES - len(start))
        return pickle.loads(self._read(int.from_bytes(header))), descriptors

    def _read(self, size: int) -> bytearray:
        buffer = bytearray(size)
        rest = memoryview(buffer)
        while rest:
            received = self.socket.recv_into(rest)
            if not received:
                raise EOFError
            rest = rest[received:]
        return buffer
