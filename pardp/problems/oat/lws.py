"""Computes the weights of the inner nodes that Garsia-Wachs will make in each valley, without making them.

Let W[k] be the least weight of k items of a valley, as `Valleys.least_weights` gives it. The paper shows that the total
weight of the first i nodes that are made there is

    D[i] = min over j < i of D[j] + W[2i - j],

which is a convex LWS. So the i-th new node weighs D[i] - D[i - 1]. All the valleys lie end to end in one table, and the
Cordon algorithm for GLWS advances them together, each until its new nodes are as heavy as its lighter wall.
"""

from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.core.costs import Cost
from pardp.core.totals import INT
from pardp.phases.blockwise import shared, tabulate
from pardp.phases.scan import spread_out
from pardp.phases.search import first_true
from pardp.problems.glws.lockstep import Lockstep, advance
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import Windows
from pardp.problems.oat.valleys import Valleys
from pardp.runtime.scheduler import Scheduler


class InnerNodes(NamedTuple):
    weights: Array  # Valley by valley, and ascending in each.
    counts: Array  # How many each valley has.
    frontiers: list[int]  # How many states each Cordon round finalized, over all the valleys.


def find_inner_nodes(scheduler: Scheduler, valleys: Valleys, least_weights: Array) -> InnerNodes:
    sizes = shared(scheduler, valleys.sizes)
    origins = shared(scheduler, (sizes + 1).cumsum() - sizes - 1)  # Each valley's state 0, in the table and in W.
    cost = Cost("W", lambda j, i: least_weights[2 * i - j], trusted=True)
    cost.dtype = INT
    table = Table(scheduler, _ValleyWindows(scheduler, origins, sizes), cost)
    table.values[origins] = 0
    values, wall_weights = table.values, valleys.wall_weights
    last_final, frontiers = _run_rounds(scheduler, table, origins, sizes, wall_weights)

    def is_too_heavy(valley: Array, i: Array) -> Array:
        return np.asarray(values.take(i) - values.take(i - 1) >= wall_weights.take(valley))

    counts = first_true(scheduler, is_too_heavy, origins + 1, last_final + 1) - (origins + 1)
    states, _ = spread_out(scheduler, origins + 1, counts)
    weights = tabulate(scheduler, len(states), lambda part: values.take(states[part]) - values.take(states[part] - 1))
    return InnerNodes(weights, counts, frontiers)


def _run_rounds(
    scheduler: Scheduler, table: Table, origins: Array, sizes: Array, wall_weights: Array
) -> tuple[Array, list[int]]:
    """Return the last state that became final in each valley, and the size of each round's frontier."""
    instances = Lockstep(table, origins, origins + sizes - 1, origins, guess=2)
    rounds_done = np.zeros(len(sizes), np.int64)
    frontiers = np.zeros(len(table.values) + 1, np.int64)
    while instances:
        # A call relaxes one batch in each valley, so it ends a round in only some of them.
        active = instances.index
        finalized = advance(scheduler, instances)
        np.add.at(frontiers, rounds_done[active], finalized)
        rounds_done[active] += finalized > 0
        # The new nodes grow heavier, so a valley is finished once its latest one reaches the wall.
        latest_weights = table.values[instances.now] - table.values[instances.now - 1]
        instances.keep((latest_weights < wall_weights[instances.index]) | (rounds_done[instances.index] == 0))
    return instances.reached, frontiers[: rounds_done.max()].tolist()


class _ValleyWindows(Windows):
    """The decisions that each state may follow. W ends at a valley's size, so state i needs `2i - j <= size`."""

    def __init__(self, scheduler: Scheduler, origins: Array, sizes: Array) -> None:
        states, valley = spread_out(scheduler, origins, sizes + 1)

        def earliest_decisions(part: slice) -> Array:
            origin, i = origins.take(valley[part]), states[part]
            within_w = np.maximum(2 * i - origin - sizes.take(valley[part]), origin)
            return np.asarray(np.minimum(within_w, i - 1).clip(0))

        super().__init__(len(states) - 1)
        self.bounded = True
        self.earliest = scheduler.share(tabulate(scheduler, len(states), earliest_decisions))

    def first(self, states: Any) -> Any:
        return self.earliest.take(states)

    def closes(self, decisions: Any) -> Any:
        return self.earliest.searchsorted(decisions, "right") - 1
