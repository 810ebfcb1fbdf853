"""What `glws` returns."""

from dataclasses import dataclass, field

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class GLWSResult(Result):
    """The answer of ``glws``, the generalized least-weight subsequence problem.

    It holds the best cuts of all ``n`` items, and also the solution for every prefix of the items.

    Attributes
    ----------
    cost : int or float
        The least total cost, ``D[n]``.
    values : numpy.ndarray
        ``D[0]`` to ``D[n]``. A state that the length bounds make unreachable holds infinity, or the greatest int64 if
        the costs are integers.
    decisions : numpy.ndarray
        For each state, the start of its last segment. Among tied starts it is the smallest. It is -1 for state 0 and
        for unreachable states.
    path : numpy.ndarray
        The cuts of an optimal solution, from 0 to ``n``.
    stats : Stats
        The algorithm that ran, and its counters.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.glws(4, lambda j, i: (i - j) ** 2 + 3)
    >>> result.values.tolist(), result.decisions.tolist()
    ([0, 4, 7, 11, 14], [-1, 0, 0, 1, 2])
    >>> result.path.tolist()
    [0, 2, 4]
    """

    cost: Number
    values: Array = field(repr=False)
    decisions: Array = field(repr=False)
    path: Array
    stats: Stats

    @property
    def segments(self) -> Array:
        """The segments of the solution, as rows of a start and a stop.

        A segment holds the items from its start up to, but not including, its stop.

        Returns
        -------
        numpy.ndarray
            One row for each segment, in order.

        Examples
        --------
        >>> import pardp
        >>> pardp.glws(4, lambda j, i: (i - j) ** 2 + 3).segments.tolist()
        [[0, 2], [2, 4]]
        """
        return np.column_stack((self.path[:-1], self.path[1:]))
