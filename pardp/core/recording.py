"""The record of which states each Cordon round finalizes, which `pardp.trace` asks a solver to keep.

`trace` puts a `Recording` into `requested`, and the next `Run` that is made takes it. In any other call a run's
`recording` is None, so all that the algorithms pay for this is one test.
"""

from contextvars import ContextVar

import numpy as np

from pardp._types import Array
from pardp.runtime.limits import require_memory

# A state's two indices, its round, and the temporary copies that sorting by round makes.
BYTES_PER_STATE = 64


class Recording:
    def __init__(self) -> None:
        # One array for each round. A state is an index, or a row of two indices.
        self.frontiers: list[Array] = []
        # What else the picture needs and the result lacks, such as a tree's parents.
        self.notes: dict[str, Array] = {}

    def require_room(self, states: int) -> None:
        require_memory(BYTES_PER_STATE * states, f"a trace of {states:,} states", "trace a smaller input")

    def add(self, *indices: Array) -> None:
        """Record one frontier, from one array for each index of its states."""
        self.frontiers.append(_as_states(indices))

    def add_by_round(self, rounds: Array, *indices: Array) -> None:
        """Record all the frontiers at once, from the round in which each state became final, counted from 1."""
        order = rounds.argsort(kind="stable")
        stops = np.bincount(rounds).cumsum()
        self.frontiers += np.split(_as_states(indices)[order], stops)[1:-1]

    def note_letters(self, a: object, b: object) -> None:
        """Keep the letters of two strings, with which a picture labels its rows and columns."""
        if isinstance(a, str) and isinstance(b, str):
            self.notes.update(a=np.array(list(a)), b=np.array(list(b)))


def _as_states(indices: tuple[Array, ...]) -> Array:
    return (indices[0] if len(indices) == 1 else np.column_stack(indices)).astype(np.int64)


requested: ContextVar[Recording | None] = ContextVar("requested", default=None)


def take_requested() -> Recording | None:
    """The recording that was asked for, if any. A solver that a cost function calls must not get it too."""
    recording = requested.get()
    if recording is not None:
        requested.set(None)
    return recording
