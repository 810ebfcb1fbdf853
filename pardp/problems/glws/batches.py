"""How many tentative states a convex Cordon round tries at first.

The paper's prefix doubling starts every round with one state. But each batch costs dozens of NumPy calls, and frontiers
change slowly from round to round. So a round starts a little above the size of the last frontier, and usually finds its
cordon in one batch. The sizes affect only the speed. Both functions take a number or an array of numbers.
"""

from typing import Any

import numpy as np

# The first batch exceeds the last frontier by between these shares of that frontier.
LEAST_SPARE = 1 / 32
MOST_SPARE = 1 / 4


def first_batch(frontier: Any, earlier_frontier: Any) -> Any:
    """The first batch after a round that finalized `frontier` states. It spares more if the frontiers vary more."""
    change = abs(frontier - earlier_frontier)
    spare = np.minimum(2 * change + LEAST_SPARE * frontier, MOST_SPARE * frontier)
    return frontier + spare.astype(np.int64) + 2  # a batch must also hold the cordon itself


def second_batch(frontier: Any) -> Any:
    """The batch to add if the first one holds no cordon. Each later batch is twice as long as the one before."""
    return frontier // round(1 / MOST_SPARE) + 2
