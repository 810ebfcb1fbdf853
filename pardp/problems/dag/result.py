"""What the solver returns."""

from dataclasses import dataclass, field

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import INT_MAX, Array, public
from pardp.core import checks
from pardp.phases.tracing import trace


@public
@dataclass(frozen=True, eq=False, repr=False)
class DAGResult(Result):
    """The answer of `solve_dag`.

    Attributes:
        values: Each state's best value. One that has none holds an infinity, or int64's extreme.
        decisions: Each state's lowest-numbered best edge; -1 where the initial value stands.
    """

    values: Array
    decisions: Array = field(repr=False)
    stats: Stats
    _before: Array = field(repr=False)

    def path(self, state: int) -> Array:
        """The states that lead to `state`, from one whose initial value stands, to `state` itself."""
        state = checks.index("state", state, len(self.values))
        if abs(self.values[state].item()) >= (INT_MAX if self.values.dtype.kind == "i" else np.inf):
            raise ValueError(f"state {state} cannot be reached, so no path leads to it")
        return trace(self._before, state)
