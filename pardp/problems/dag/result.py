"""What `solve_dag` returns."""

from dataclasses import dataclass, field

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import INT_MAX, Array, public
from pardp.core import checks
from pardp.phases.tracing import trace


@public
@dataclass(frozen=True, eq=False, repr=False)
class DAGResult(Result):
    """The solved table of a directed acyclic graph (DAG), as `solve_dag` returns it.

    Attributes
    ----------
    values : numpy.ndarray
        The best value of each state. A state that has none holds an infinity, or an extreme of int64.
    decisions : numpy.ndarray
        The best edge into each state, and the lowest-numbered of any that tie. It is -1 where no edge beats the
        initial value.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.solve_dag([0, 9, 9], [0, 0, 1], [1, 2, 2], [1, 5, 2])
    >>> result.values.tolist(), result.decisions.tolist()
    ([0, 1, 3], [-1, 0, 2])
    """

    values: Array
    decisions: Array = field(repr=False)
    stats: Stats
    _before: Array = field(repr=False)  # The source of each state's best edge, or -1.

    def path(self, state: int) -> Array:
        """Follow the best edges that lead to a state.

        Parameters
        ----------
        state : int
            The state at which the path ends.

        Returns
        -------
        numpy.ndarray
            The states of the path, from one whose initial value stands to ``state`` itself.

        Raises
        ------
        ValueError
            If the state does not exist, or has no value.

        Examples
        --------
        >>> import pardp
        >>> pardp.solve_dag([0, 9, 9], [0, 0, 1], [1, 2, 2], [1, 5, 2]).path(2).tolist()
        [0, 1, 2]
        """
        state = checks.index("state", state, len(self.values))
        no_value = INT_MAX if self.values.dtype.kind == "i" else np.inf
        if abs(self.values[state].item()) >= no_value:
            raise ValueError(f"state {state} cannot be reached, so no path leads to it")
        return trace(self._before, state)
