"""Messages between the caller and one worker."""

import pickle
from collections.abc import Callable
from time import perf_counter
from typing import Any

from pardp.runtime.system import native

# Waking a sleeper costs more than a short phase does, so a reader polls this long before it sleeps.
SPIN_SECONDS = 0.002
# A sleeping reader looks this often at whether its peer still lives.
WATCH_MILLISECONDS = 250


class Channel:
    def __init__(self, link: native.Link) -> None:
        self.link = link
        self.spin = False

    def send(self, message: object) -> None:
        self.link.send(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def receive(self, watch: Callable[[], None] | None = None) -> Any:
        """The next message. Calls `watch` while it waits. Raises `EOFError` or `ConnectionError`."""
        if not (self.spin and self._arrives_soon()):
            while watch is not None and not self.link.ready(WATCH_MILLISECONDS):
                watch()
        return pickle.loads(self.link.receive())

    def _arrives_soon(self) -> bool:
        ready, deadline = self.link.ready, perf_counter() + SPIN_SECONDS
        while not ready(0):
            if perf_counter() > deadline:
                return False
        return True
