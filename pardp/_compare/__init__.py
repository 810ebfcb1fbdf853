"""One problem by each of the three methods, side by side."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardp._compare import plots
from pardp._stats import Stats
from pardp._types import Array, public
from pardp.core import checks

METHODS = ("sequential", "cordon", "auto")
# Floats must agree within this share of their own size. A value near 0 may be a difference of larger ones, so it is
# measured against 1 instead, or against the largest value if that is less.
TOLERANCE = 1e-9


@public
@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The counters of the three methods on one problem, as `compare` returns them.

    It prints as a table with a row for each method. The column "route" is the algorithm that really ran. "work/seq" is
    the method's work divided by the sequential method's, and "speedup" is the sequential method's time divided by its
    own. The other columns are the fields of `Stats`.

    Attributes
    ----------
    stats : dict of str to Stats
        The counters of "sequential", "cordon" and "auto".

    Examples
    --------
    >>> import pardp
    >>> print(pardp.compare(pardp.lis, [3, 1, 2, 5, 4]))
    method      route       rounds  steps  work  workers  seconds  work/seq  speedup
    sequential  sequential       5  ...
    """

    stats: dict[str, Stats]

    def plot(self, ax: Any = None) -> Any:
        """Draw the size of each Cordon frontier, and beside that each method's work, steps and time.

        This needs matplotlib, which the extra ``plot`` installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes whose room the four panels share. By default, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the frontiers.

        Examples
        --------
        >>> import pardp
        >>> from matplotlib.figure import Figure
        >>> pardp.compare(pardp.lis, [3, 1, 2, 5, 4]).plot(Figure().subplots()).get_title()
        'Cordon frontiers'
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
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        # The two columns of names are aligned left, and the numbers right.
        formats = [f"<{width}" for width in widths[:2]] + [f">{width}" for width in widths[2:]]
        return "\n".join("  ".join(map(format, row, formats)) for row in rows)

    def _repr_html_(self) -> str:
        head, *body = self._rows()
        rows = [f"<th>{'</th><th>'.join(head)}</th>", *(f"<td>{'</td><td>'.join(row)}</td>" for row in body)]
        return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"


def _ratio(part: float, whole: float) -> str:
    return f"{part / whole:,.2f}" if whole else "-"


def compare(solver: Callable[..., Any], *args: Any, **kwargs: Any) -> Comparison:
    """Solve one problem by each of the three methods, check that they agree, and return their counters.

    Parameters
    ----------
    solver : callable
        One of pardp's solvers that takes ``method``, or a solver of your own. Yours must take the keyword ``method``,
        and accept "sequential", "cordon" and "auto", of which the last may be the same as either of the others. It
        must return a pair ``(optimum, stats)``, where the optimum is a number or an array, and ``stats`` comes from
        `Team.stats`. It may instead return an object, as pardp's solvers do. The object has the attribute ``stats``,
        and its optimum is in an attribute named ``values``, ``length``, ``score`` or ``cost``.
    *args, **kwargs
        The solver's arguments, without ``method``.

    Returns
    -------
    Comparison
        The counters of each method. It prints as a table.

    Raises
    ------
    RuntimeError
        If two methods find different optima, which a cost of the wrong shape can cause. Floats count as equal within
        a relative tolerance of 1e-9 plus an absolute tolerance of 1e-9. If all the values are below 1 in magnitude,
        the absolute tolerance is 1e-9 times the largest of them.

    Notes
    -----
    Each method runs once, so the times are rough, and the first call that uses workers may include their start.

    Examples
    --------
    >>> import pardp
    >>> comparison = pardp.compare(pardp.glws, 1000, lambda j, i: (i - j) ** 2 + 10_000)
    >>> comparison.stats["sequential"].rounds, comparison.stats["cordon"].rounds
    (1000, 10)
    """
    checks.function("solver", solver)
    if str(getattr(solver, "__module__", "")).startswith(("pardp.applications.wrap", "pardp.applications.diff")):
        raise TypeError(f"{solver.__name__} has only one method: compare the solver under it, glws or lcs")
    if "method" in kwargs:
        raise TypeError("compare runs every method itself: drop the method argument")
    # An iterator could be read only by the first method.
    args = tuple(list(each) if isinstance(each, Iterator) else each for each in args)
    kwargs = {name: list(each) if isinstance(each, Iterator) else each for name, each in kwargs.items()}
    stats, optima = {}, {}
    for method in METHODS:
        result = solver(*args, method=method, **kwargs)
        stats[method] = _stats_of(result)
        optima[method] = optimum_of(result, kwargs.get("penalty") or 0)
        _require_agreement(optima["sequential"], optima[method], method)
    return Comparison(stats)


def _stats_of(result: Any) -> Stats:
    stats = result[1] if type(result) is tuple and len(result) == 2 else getattr(result, "stats", None)
    if not isinstance(stats, Stats):
        raise TypeError(f"solver must return a pair (optimum, team.stats()), but returned {type(result).__name__}")
    return stats


def optimum_of(result: Any, penalty: float = 0) -> Array:
    """What all methods must agree on. For `cluster`, that includes the `penalty` for each class."""
    if type(result) is tuple:
        return np.array(result[0]).ravel()
    for name in ("values", "length", "score", "cost"):
        if hasattr(result, name):
            optimum = np.array(getattr(result, name)).ravel()
            return optimum + penalty * len(result.sizes) if penalty and hasattr(result, "sizes") else optimum
    raise TypeError(f"solver returned a {type(result).__name__} with none of values, length, score and cost")


def _require_agreement(expected: Array, found: Array, method: str) -> None:
    if len(expected) != len(found):
        raise RuntimeError(f"the methods differ: sequential gives {len(expected)} values, but {method} {len(found)}")
    differs = expected != found
    if "f" in (expected.dtype.kind, found.dtype.kind):
        expected, found = expected.astype(float), found.astype(float)
        largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
        differs = ~np.isclose(expected, found, rtol=TOLERANCE, atol=TOLERANCE * min(largest, 1))
    if differs.any():
        place = int(differs.argmax())
        where = f" at state {place}" if len(found) > 1 else ""
        raise RuntimeError(
            f"the methods differ{where}: sequential gives {expected[place]}, but {method} gives {found[place]}."
            " If the solver takes a cost, check that it has its stated shape"
        )
