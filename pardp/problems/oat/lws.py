"""Each valley as a convex LWS, which predicts the weights of the nodes that Garsia-Wachs will make there.

With `D[i] = min D[j] + W[2i - j]`, those are the differences of D.
"""

import numpy as np

from pardp._types import Array, arange
from pardp.core.costs import INT, Cost
from pardp.phases.ranges import spread
from pardp.problems.glws.cordon import advance
from pardp.problems.glws.lanes import Lanes
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import Staircase
from pardp.problems.oat.valleys import Valleys
from pardp.runtime.team import Team


def inner_weights(team: Team, valleys: Valleys, least: Array) -> tuple[Array, Array, list[int]]:
    """The weights of the new nodes lighter than their walls, their number in each valley, and the frontiers."""
    sizes = valleys.sizes
    origins, states = (sizes + 1).cumsum() - sizes - 1, arange(len(least))
    # A valley of m items has W up to m, so its state i may follow j only if 2i - j <= m.
    first = np.maximum(2 * states - (origins + sizes).repeat(sizes + 1), origins.repeat(sizes + 1))
    cost = Cost("W", lambda j, i: least[2 * i - j])
    cost.dtype = INT
    table = Table(team, Staircase(np.minimum(first, states - 1).clip(0), states - 1), cost)
    table.values[origins] = 0
    lanes = Lanes(table, origins, origins + sizes - 1, origins, guess=2)
    done, frontiers = np.zeros(len(sizes), np.int64), np.zeros(len(least) + 1, np.int64)
    while lanes:
        index = lanes.index
        finalized = advance(team, lanes)
        np.add.at(frontiers, done[index], finalized)
        done[index] += finalized > 0
        # The weights ascend, so a lane is finished once one reaches its wall.
        latest = table.values[lanes.now] - table.values[lanes.now - 1]
        lanes.keep((latest < valleys.walls[lanes.index]) | (done[lanes.index] == 0))
    counts = lanes.reached - origins
    states = spread(origins + 1, counts)
    weights, owner = table.values[states] - table.values[states - 1], arange(len(sizes)).repeat(counts)
    light = weights < valleys.walls[owner]
    return weights[light], np.bincount(owner[light], minlength=len(sizes)), frontiers[: done.max()].tolist()
