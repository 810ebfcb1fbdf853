"""The counters that every result carries."""

from dataclasses import dataclass, field, fields

import numpy as np

from pardp._types import Array, public


@public
@dataclass(frozen=True, eq=False)
class Stats:
    """The counters of one call, which every solver's result has as ``stats``.

    Only ``workers`` and ``seconds`` depend on the machine or on the number of workers.

    Attributes
    ----------
    method : str
        The algorithm that ran: "sequential", "cordon", or the name of a route that ``method="auto"`` chose. The names
        of those routes may change between releases.
    rounds : int
        For the Cordon method, the number of rounds. For a sequential method, the number of states. For any other
        route, the passes of its outer loop.
    steps : int
        The vectorized steps that had to follow one another. Where parts of a step run side by side, the longest part
        counts. A scan or a sort counts as one step, so this is less than the paper's span.
    work : int
        The elementary operations of all the processes, wasted ones included. Each solver's notes give its unit, such
        as evaluations of the cost. The evaluations with which pardp checks a function are not counted.
    frontiers : numpy.ndarray
        The number of states that each Cordon round finalized. It is empty if ``method`` is not "cordon".
    workers : int
        The number of processes that took part, the caller included.
    seconds : float
        The time that the call took, by the wall clock.

    Examples
    --------
    >>> import pardp
    >>> stats = pardp.lis([3, 1, 2, 5, 4], method="cordon").stats
    >>> stats.rounds, stats.frontiers.tolist()
    (3, [2, 1, 2])
    """

    method: str
    rounds: int
    steps: int
    work: int
    frontiers: Array = field(repr=False)
    workers: int
    seconds: float


class Result:
    """Gives a result dataclass a one-line `repr`, however large its arrays."""

    def __repr__(self) -> str:
        shown = [
            f"{each.name}={_brief(getattr(self, each.name))}"
            for each in fields(self)  # type: ignore[arg-type]
            if each.repr
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return str(value.tolist()) if len(value) <= 6 else f"<{len(value):,} items>"
    if isinstance(value, Stats):
        return f"<{value.method}: rounds {value.rounds:,}, work {value.work:,}>"
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."
