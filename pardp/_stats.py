"""The counters that every result carries."""

from dataclasses import dataclass, field, fields

import numpy as np

from pardp._types import Array, public


@public
@dataclass(frozen=True, eq=False)
class Stats:
    """What one call did, counted as it happened.

    Attributes:
        method: The route taken, never `"auto"`. Names of automatic routes may change.
        rounds: Cordon rounds; a sequential method's states; another route's passes.
        steps: Vectorized steps that had to follow one another: the measured span.
        work: Transitions evaluated, wasted ones included. Each solver states its unit.
        frontiers: How many states each Cordon round finalized. Empty for other routes.
        workers: Processes that took part, the caller included.
        seconds: Wall time.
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
