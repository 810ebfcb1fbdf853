"""Pickled messages between the caller and one worker, with a receiver that can react within microseconds."""

import pickle
from collections.abc import Callable
from time import perf_counter
from typing import Any

from pardp.runtime.system import native

# Waking a sleeping process takes longer than a short phase does, so a receiver polls for this long before it sleeps.
SPIN_SECONDS = 0.002
# A process that waits for another checks this often that the other is still alive.
LIVENESS_MILLISECONDS = 250


class Channel:
    """One end of the connection. With `spin` set, `receive` polls before it sleeps, which needs a core of its own."""

    def __init__(self, link: native.Link) -> None:
        self.link = link
        self.spin = False

    def send(self, message: object) -> None:
        self.link.send(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def receive(self, check_liveness: Callable[[], None] | None = None) -> Any:
        """Wait for the next message, calling `check_liveness` from time to time.

        Raises `EOFError` or `ConnectionError` if the other end has closed.
        """
        has_arrived = self.spin and self._poll_briefly()
        if not has_arrived and check_liveness is not None:
            while not self.link.ready(LIVENESS_MILLISECONDS):
                check_liveness()
        return pickle.loads(self.link.receive())

    def _poll_briefly(self) -> bool:
        """Whether a message arrives within `SPIN_SECONDS`."""
        deadline = perf_counter() + SPIN_SECONDS
        while not self.link.ready(0):
            if perf_counter() > deadline:
                return False
        return True
