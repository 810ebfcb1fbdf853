"""One problem by each of the three methods, side by side."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._compare import plots
from pardp._stats import Stats
from pardp._types import public

METHODS = ("sequential", "cordon", "auto")
# Float optima must agree within this share of the largest value.
TOLERANCE = 1e-9


@public
@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The answer of `compare`. It prints as a table, with work and speed relative to the sequential method's.

    Attributes:
        stats: The `Stats` of each method asked for: `"sequential"`, `"cordon"` and `"auto"`.
    """

    stats: dict[str, Stats]

    def plot(self, ax: Any = None) -> Any:
        """Draw the Cordon method's frontier sizes by round, and beside them each method's work, steps and time.

        They share the room of the matplotlib axes `ax`, or of a new figure. Returns the axes of the frontiers.
        """
        return plots.frontiers_and_counters(self.stats, ax)

    def _rows(self) -> list[list[str]]:
        base = self.stats["sequential"]
        return [["method", "route", "rounds", "steps", "work", "workers", "seconds", "work/seq", "speedup"]] + [
            [
                method,
                each.method,
                *(f"{count:,}" for count in (each.rounds, each.steps, each.work, each.workers)),
                f"{each.seconds:.4f}",
                _ratio(each.work, base.work),
                _ratio(base.seconds, each.seconds),
            ]
            for method, each in self.stats.items()
        ]

    def __repr__(self) -> str:
        rows = self._rows()
        formats = [
            f"{'<' if place < 2 else '>'}{max(map(len, column))}"
            for place, column in enumerate(zip(*rows, strict=True))
        ]
        return "\n".join("  ".join(map(format, row, formats)) for row in rows)

    def _repr_html_(self) -> str:
        head, *body = self._rows()
        rows = [f"<th>{'</th><th>'.join(head)}</th>", *(f"<td>{'</td><td>'.join(row)}</td>" for row in body)]
        return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"


def _ratio(part: float, whole: float) -> str:
    return f"{part / whole:,.2f}" if whole else "-"


def compare(solver: Callable[..., Any], *args: Any, **kwargs: Any) -> Comparison:
    """Run `solver(*args, **kwargs)` by each method, and return their counters.

    Raises `RuntimeError` if the optima differ, which a cost of the wrong shape can cause.

    Constraints: `solver` is one that takes `method`. It takes as long as the three runs do.

    >>> import pardp
    >>> pardp.compare(pardp.lis, [3, 1, 2, 5, 4]).stats["cordon"].rounds
    3
    """
    if getattr(solver, "__module__", None) in ("pardp.applications.wrap", "pardp.applications.diff"):
        raise TypeError(f"{solver.__name__} has only one method: compare the solver under it, glws or lcs")
    if "method" in kwargs:
        raise TypeError("compare runs every method itself: drop the method argument")
    args = tuple(list(each) if isinstance(each, Iterator) else each for each in args)
    kwargs = {name: list(each) if isinstance(each, Iterator) else each for name, each in kwargs.items()}
    stats, optima = {}, {}
    for method in METHODS:
        result = solver(*args, method=method, **kwargs)
        stats[method], optima[method] = result.stats, _optimum(result, kwargs.get("penalty") or 0)
        expected, found = optima[METHODS[0]], optima[method]
        differs = expected != found
        if expected.dtype.kind == "f":
            largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
            differs = ~np.isclose(expected, found, rtol=0, atol=TOLERANCE * largest)
        if differs.any():
            place = int(differs.argmax())
            raise RuntimeError(
                f"the methods differ{f' at state {place}' if len(found) > 1 else ''}: {METHODS[0]} gives"
                f" {expected[place]}, but {method} gives {found[place]}. Check that the cost has its stated shape"
            )
    return Comparison(stats)


def _optimum(result: Any, penalty: float) -> Any:
    name = next(name for name in ("values", "length", "score", "cost") if hasattr(result, name))
    optimum = np.atleast_1d(getattr(result, name))
    return optimum + penalty * len(result.sizes) if penalty else optimum
