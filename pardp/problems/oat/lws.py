"""Each valley as a convex LWS, which predicts the weights of the nodes that Garsia-Wachs will make there.

With `D[i] = min D[j] + W[2i - j]`, those are the differences of D.
"""

from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core.costs import INT, Cost
from pardp.phases.blockwise import shared, tabulate
from pardp.phases.scan import spread_out
from pardp.phases.search import first_true
from pardp.problems.glws.cordon import advance
from pardp.problems.glws.lanes import Lanes
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import Windows
from pardp.problems.oat.valleys import Valleys
from pardp.runtime.scheduler import Scheduler


class _InValleys(Windows):
    """State i may follow any state from `earliest[i]` on."""

    def __init__(self, earliest: Array) -> None:
        super().__init__(len(earliest) - 1)
        self.bounded, self.earliest = True, earliest

    def first(self, states: Any) -> Any:
        return self.earliest.take(states)

    def closes(self, decisions: Any) -> Any:
        return self.earliest.searchsorted(decisions, "right") - 1


def inner_weights(scheduler: Scheduler, valleys: Valleys, least: Array) -> tuple[Array, Array, list[int]]:
    """The weights of the new nodes lighter than their walls, their number in each valley, and the frontiers."""
    sizes = shared(scheduler, valleys.sizes)
    origins = shared(scheduler, (sizes + 1).cumsum() - sizes - 1)
    states, owner = spread_out(scheduler, origins, sizes + 1)

    def earliest(part: slice) -> Array:
        """A valley of m items has W up to m, so its state i may follow j only if 2i - j <= m."""
        origin, i = origins.take(owner[part]), states[part]
        return np.asarray(np.minimum(np.maximum(2 * i - origin - sizes.take(owner[part]), origin), i - 1).clip(0))

    cost = Cost("W", lambda j, i: least[2 * i - j])
    cost.dtype = INT
    table = Table(scheduler, _InValleys(scheduler.share(tabulate(scheduler, len(least), earliest))), cost)
    table.values[origins] = 0
    lanes = Lanes(table, origins, origins + sizes - 1, origins, guess=2)
    done, frontiers = np.zeros(len(sizes), np.int64), np.zeros(len(least) + 1, np.int64)
    while lanes:
        index = lanes.index
        finalized = advance(scheduler, lanes)
        np.add.at(frontiers, done[index], finalized)
        done[index] += finalized > 0
        # The weights ascend, so a lane is finished once one reaches its wall.
        latest = table.values[lanes.now] - table.values[lanes.now - 1]
        lanes.keep((latest < valleys.walls[lanes.index]) | (done[lanes.index] == 0))
    values, walls = table.values, valleys.walls

    def too_heavy(valley: Array, i: Array) -> Array:
        return np.asarray(values.take(i) - values.take(i - 1) >= walls.take(valley))

    counts = first_true(scheduler, too_heavy, origins + 1, lanes.reached + 1) - origins - 1
    light = spread_out(scheduler, origins + 1, counts)[0]
    weights = tabulate(scheduler, len(light), lambda part: values.take(light[part]) - values.take(light[part] - 1))
    return weights, counts, frontiers[: done.max()].tolist()
