"""What speculation needs from the algorithm that solves its chunks.

`speculation.py` and `fix_up.py` use a cost only through a `ChunkSolver`, so another shape of cost can reuse them by
providing one. The solvers are in `convex_chunks.py` and `superadditive_chunks.py`.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from pardp._types import Array
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


class Chunks(NamedTuple):
    """Ascending, disjoint ranges of states. Chunk `p` is solved up to `now[p]`, and must be solved up to `end[p]`.

    It may read no decision before `oldest[p]`, and its segments are expected to hold about `lengths[p]` states.
    """

    now: Array
    end: Array
    oldest: Array
    lengths: Array

    def select(self, chosen: Array | slice) -> "Chunks":
        return Chunks(self.now[chosen], self.end[chosen], self.oldest[chosen], self.lengths[chosen])


class LengthEstimates(NamedTuple):
    """The segments between the states `edges[r]` and `edges[r + 1]` are expected to hold about `lengths[r]` states."""

    edges: Array
    lengths: Array


class ChunkSolver(Protocol):
    """Solves ranges of a table without a transform. Each range gets the exact values that follow from its past."""

    def converges(self, table: Table, now: int) -> bool:
        """Whether chunks are likely to converge after `now`."""

    def states_to_converge(self, lengths: Array) -> Array:
        """About how many states a chunk takes to converge, for each of these segment `lengths`."""

    def states_per_pass(self, lengths: Array) -> Array:
        """About how many states of a chunk one pass solves, for each of these segment `lengths`."""

    def estimate_lengths(self, scheduler: Scheduler, table: Table, now: int) -> LengthEstimates:
        """Estimates for the states after `now`. They affect only the speed."""

    def groups(self, table: Table, lengths: Array) -> list[Array]:
        """Divide chunks with these segment `lengths` into groups that should advance together, as ascending numbers."""

    def start_chunks(self, table: Table, guessed: Array, oldest: Array) -> None:
        """Make the `guessed` states count as solved. `oldest` holds the first state of the chunk of each."""

    def in_lockstep(self, scheduler: Scheduler, table: Table, chunks: Chunks) -> Chunks:
        """Advance one group for as long as that pays. Returns it with the states reached and the lengths observed."""

    def in_order(self, scheduler: Scheduler, table: Table, now: int, end: int, oldest: int = 0) -> Iterator[int]:
        """Solve the states after `now` up to `end`, and yield the last solved state after each pass."""

    def oldest_live(self, table: Table, states: Array) -> Array:
        """For each solved state, a decision before which none can be best for a later state."""


def finish_in_order(scheduler: Scheduler, table: Table, solver: ChunkSolver, chunks: Chunks) -> None:
    """Solve whatever is left of each chunk, one chunk after another."""
    left = chunks.select(chunks.now < chunks.end)
    for now, end, oldest in zip(left.now.tolist(), left.end.tolist(), left.oldest.tolist(), strict=True):
        for _ in solver.in_order(scheduler, table, now, end, oldest):
            pass
