"""The record of which states each Cordon round finalizes, which `pardp.trace` asks a solver to keep.

`trace` puts a `Recording` into `requested`, and the next `Run` that is made takes it. In any other call a run's
`recording` is None, so all that the algorithms pay for this is one test. For a user's solver, `trace` puts it into
`requested_of_team` instead, and the first `Team` that runs rounds takes it.
"""

from contextvars import ContextVar

import numpy as np

from pardp._types import Array, arange
from pardp.runtime.limits import require_memory

# A state's two indices, its round, and the temporary copies that sorting by round makes.
BYTES_PER_STATE = 64


class Recording:
    def __init__(self) -> None:
        # One array for each round. A state is an index, or a row of two indices.
        self.frontiers: list[Array] = []
        # One array for each round, if the solver records them. A row is a state, and a later one that it improves.
        self.sentinels: list[Array] = []
        self.team_key: int | None = None  # of the `Team` that has taken this recording
        self._added_states = 0  # by a user's solver, which does not announce their number
        # What else the picture needs and the result lacks, such as a tree's parents.
        self.notes: dict[str, Array] = {}

    def start_again(self) -> None:
        """Forget an abandoned attempt, and offer this recording to the next run."""
        self.frontiers, self.sentinels, self.notes = [], [], {}
        requested.set(self)

    def require_room(self, states: int) -> None:
        require_memory(BYTES_PER_STATE * states, f"a trace of {states:,} states", "trace a smaller input")

    def add(self, *indices: Array) -> None:
        """Record one frontier, from one array for each index of its states."""
        self.frontiers.append(_as_states(indices))

    def add_unsorted(self, states: Array) -> None:
        """Record one frontier from its states, which are indices or rows of indices."""
        self._added_states += len(states)
        if self._added_states.bit_length() > (self._added_states - len(states)).bit_length():  # each time it doubles
            self.require_room(self._added_states)
        order = states.argsort() if states.ndim == 1 else np.lexsort(states.T[::-1])
        self.frontiers.append(states[order].astype(np.int64))

    def add_sentinels(self, sources: Array, targets: Array) -> None:
        """Record the sentinels that one round's `sources` put on the `targets`."""
        self.sentinels.append(_as_states((sources, targets))[targets.argsort()])

    def add_sentinels_from_decisions(self, decisions: Array) -> None:
        """Record all the sentinels at once, from the recorded frontiers and the oldest best decision of each state.

        Such a decision offers its state less than all the older ones do. So in the round that finalized the decision,
        it put a sentinel on the state. The first sentinel of a round is always of this kind.
        """
        states = np.concatenate([*self.frontiers, arange(0)])
        rounds = np.zeros(len(decisions), np.int64)  # a state that is final from the start keeps 0
        rounds[states] = arange(1, len(self.frontiers) + 1).repeat([len(each) for each in self.frontiers])
        states.sort()
        sources = decisions[states]
        self.sentinels = _by_round(rounds[sources], _as_states((sources, states)), len(self.frontiers))

    def add_by_round(self, rounds: Array, *indices: Array) -> None:
        """Record all the frontiers at once, from the round in which each state became final, counted from 1."""
        self.frontiers += _by_round(rounds, _as_states(indices))

    def note_letters(self, a: object, b: object) -> None:
        """Keep the letters of two strings, with which a picture labels its rows and columns."""
        if isinstance(a, str) and isinstance(b, str):
            self.notes.update(a=np.array(list(a)), b=np.array(list(b)))


def _by_round(rounds: Array, rows: Array, round_count: int = 0) -> list[Array]:
    """The rows of each round from 1 on, for at least `round_count` rounds."""
    stops = np.bincount(rounds, minlength=round_count + 1).cumsum()
    return np.split(rows[rounds.argsort(kind="stable")], stops)[1:-1]


def _as_states(indices: tuple[Array, ...]) -> Array:
    return (indices[0] if len(indices) == 1 else np.column_stack(indices)).astype(np.int64)


requested: ContextVar[Recording | None] = ContextVar("requested", default=None)
requested_of_team: ContextVar[Recording | None] = ContextVar("requested_of_team", default=None)


def take_requested() -> Recording | None:
    """The recording that was asked for, if any. A solver that a cost function calls must not get it too."""
    recording = requested.get()
    if recording is not None:
        requested.set(None)
    return recording


def take_requested_of_team(team_key: int) -> Recording | None:
    """The recording that was asked for, unless another team has taken it."""
    recording = requested_of_team.get()
    if recording is None or recording.team_key not in (None, team_key):
        return None
    recording.team_key = team_key
    return recording
