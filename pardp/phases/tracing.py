"""Reading a path out of a solved table, by following the best decisions back from a state.

A plain loop does that at one Python step for each state of the path. Where the path takes in a large share of all the
states, pointer jumping is quicker: vectorized passes find every state's distant predecessor, the loop follows only
those, and the states between them are filled in afterwards. Both ways give the same path.
"""

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import allocate, blockwise, shared, tabulate
from pardp.runtime.scheduler import Scheduler

# A path is followed for this many decisions, to see how long its segments are.
SAMPLED_DECISIONS = 1000
# Pointer jumping doubles the length of a jump this many times.
DOUBLINGS = 4


def trace(best: Array, state: int) -> Array:
    """The chain of decisions that ends at `state`. It begins at a state whose decision is -1."""
    decisions = best.data  # a memoryview is indexed faster than an array
    path = []
    while state >= 0:
        path.append(state)
        state = decisions[state]
    return np.array(path[::-1], np.int64)


def trace_cuts(best: Array, state: int, scheduler: Scheduler | None = None) -> Array:
    """`trace` for a table in which every decision is an earlier state, and the path begins at state 0."""
    if not _has_many_short_segments(best, state):
        return trace(best, state)
    scheduler = scheduler or Scheduler()
    steps_before = scheduler.steps
    path = _trace_by_jumps(scheduler, shared(scheduler, best[: state + 1]), state)
    scheduler.steps = steps_before  # reading the answer is no step of the algorithm
    return scheduler.keep(path)


def _has_many_short_segments(best: Array, state: int) -> bool:
    """Jumping takes passes over all the states, so it pays only if the path is long and its segments are short."""
    reached = state
    for _ in range(SAMPLED_DECISIONS):
        reached = best.item(reached)
        if reached <= 0:
            return False
    return state - reached < SAMPLED_DECISIONS << DOUBLINGS


def _trace_by_jumps(scheduler: Scheduler, best: Array, state: int) -> Array:
    jump = 1 << DOUBLINGS
    far = best  # after the loop, `far[i]` is the state that lies `jump` decisions before i
    for _ in range(DOUBLINGS):
        near, far = far, allocate(scheduler, len(far), far.dtype)
        blockwise(scheduler, _double_jumps, len(far), near, far, effort=1)
    landings = shared(scheduler, trace(far, state))

    def states_of(part: slice) -> Array:
        # `before[d]` holds the state that lies d decisions before each of the landings.
        before = [landings[part.start // jump : (part.stop - 1) // jump + 1]]
        for _ in range(jump - 1):
            before.append(best.take(before[-1], mode="clip"))
        states = np.stack(before[::-1], axis=1).ravel()
        offset = part.start % jump
        return states[offset : offset + part.stop - part.start]

    padded_path = tabulate(scheduler, len(landings) * jump, states_of)
    return padded_path[padded_path.searchsorted(0) :]  # the first jump is padded with -1


def _double_jumps(part: slice, near: Array, far: Array) -> None:
    far[part] = near.take(near[part], mode="clip")  # -1 is clipped to state 0, whose decision is -1 again
