"""Following decisions back from a state."""

import numpy as np

from pardp._types import Array
from pardp.phases.blockwise import allocate, blockwise, shared, tabulate
from pardp.runtime.scheduler import Scheduler

# A path is followed this far before its pace is judged.
FIRST_STEPS = 1000
# With a longer mean step, following the path costs less than a pass over all the states.
LONGEST_JUMPED = 12
# Pointer jumping doubles the step this many times, and twice more from four workers on.
DOUBLINGS = 3


def trace(best: Array, state: int) -> Array:
    """The chain of decisions that ends at `state`, from a state whose decision is -1."""
    earlier, path = best.data, []
    while state >= 0:
        path.append(state)
        state = earlier[state]
    return np.array(path[::-1], np.int64)


def trace_cuts(best: Array, state: int, scheduler: Scheduler | None = None) -> Array:
    """`trace` where every decision is an earlier state, and state 0 is the origin. Short steps go by jumps."""
    ahead = state
    for _ in range(FIRST_STEPS):
        if (ahead := best.item(ahead)) <= 0:
            break
    if ahead <= 0 or state - ahead > FIRST_STEPS * LONGEST_JUMPED:
        return trace(best, state)
    scheduler = scheduler or Scheduler()
    best, counted = shared(scheduler, best[: state + 1]), scheduler.steps
    far, doublings = best, DOUBLINGS + 2 * (scheduler.width(state) >= 4)
    for _ in range(doublings):
        near, far = far, allocate(scheduler, len(far), far.dtype)
        blockwise(scheduler, _jump, len(far), near, far, effort=1)
    landings = shared(scheduler, trace(far, state))

    def between(part: slice) -> Array:
        # Row k holds the k-th state before each landing of a jump.
        steps = [landings[part.start >> doublings : (part.stop - 1 >> doublings) + 1]]
        for _ in range(2**doublings - 1):
            steps.append(best.take(steps[-1], mode="clip"))
        return np.stack(steps[::-1], axis=1).ravel()[part.start % 2**doublings :][: part.stop - part.start]

    path = tabulate(scheduler, len(landings) << doublings, between)
    scheduler.steps = counted  # reading the answer is no step of the algorithm
    return scheduler.keep(path[path.searchsorted(0) :])


def _jump(part: slice, best: Array, far: Array) -> None:
    far[part] = best.take(best[part], mode="clip")  # -1 reads state 0, and so stays -1
