"""`trace`, which shows the states that each Cordon round finalizes.

The algorithms record their own frontiers, through `core/recording.py`. `pictures.py` has the picture of each problem,
and `canvas.py` has what those pictures share.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from pardp._compare.plots import require_matplotlib
from pardp._migrations import migrated
from pardp._trace.canvas import Canvas
from pardp._trace.pictures import PICTURES, users_solver
from pardp._types import Array, public
from pardp.core import checks
from pardp.core.recording import Recording, requested, requested_of_team

# A picture of more states or edges than this takes long to draw, and shows only a blur.
MOST_DRAWN = 100_000
TRACEABLE = f"one of the paper's solvers, which are {', '.join(PICTURES)}, or a solver of your own on a Team"


@public
@migrated
@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """The rounds of one run of the Cordon method, as `trace` returns them.

    Attributes
    ----------
    result : object
        What the solver returned.
    frontiers : list of numpy.ndarray
        One array for each round, which lists in ascending order the states that the round finalized. What a state is
        depends on the solver:

        ============================  ===============================================================================
        Solver                        A state
        ============================  ===============================================================================
        ``lis``                       The index of an item.
        ``lcs``, ``lcs_of_matches``   A match, as a row ``(i, j)``.
        ``glws``                      A position from 1 to ``n``. One that length bounds make unreachable is left out.
        ``k_glws``                    A pair ``(segments, position)`` at which one of the ``k`` segments can end.
        ``gap_distance``              A cell ``(i, j)``, which stands for ``a[:i]`` and ``b[:j]``, but not ``(0, 0)``.
        ``tree_glws``                 A node other than the root.
        ``obst``                      A row ``(start, stop)``, which stands for the keys ``start`` to ``stop - 1``.
        ``knuth_yao``                 A row ``(j, i)``, which stands for the items ``j`` to ``i - 1``.
        ``oat``                       A node that a merge makes. With ``n`` leaves, these are numbered from ``n``.
        ``solve_dag``                 A state of the graph.
        Your own solver               What its rounds yield to `Team.cordon`.
        ============================  ===============================================================================

        In ``oat``, several rounds find the weights of the next nodes before one round makes them all. The arrays of
        those earlier rounds are empty.
    sentinels : list of numpy.ndarray
        One array for each round. A row holds a tentative state of the round's frontier, and a later state that it
        improves, which therefore has a sentinel. The rows ascend by the later state, and no such state comes twice.
        The round's cordon lies in front of those states and of all that depend on them. Which of the sentinels are
        listed depends on the solver:

        ========================  ===================================================================================
        Solver                    The states whose sentinels are listed
        ========================  ===================================================================================
        ``solve_dag``             Every state that the frontier improves.
        ``lis``                   Every blocked item. If that makes over a million rows, only the next frontier.
        ``glws``, ``tree_glws``   Every state whose best decision is in the frontier.
        The others                None, so the arrays are empty.
        ========================  ===================================================================================

    Examples
    --------
    >>> import pardp
    >>> trace = pardp.trace(pardp.lcs, "cab", "abc")
    >>> [frontier.tolist() for frontier in trace.frontiers]
    [[[0, 2], [1, 0]], [[2, 1]]]
    >>> pardp.trace(pardp.lis, [3, 1, 2, 5, 4]).sentinels[0].tolist()
    [[1, 2], [1, 3], [1, 4]]
    """

    result: Any
    frontiers: list[Array]
    sentinels: list[Array]
    _solver: str = field(repr=False)
    _notes: dict[str, Array] = field(repr=False)

    def __repr__(self) -> str:
        return f"Trace({self._solver}: {self._state_count():,} states in {len(self.frontiers):,} rounds)"

    def _state_count(self) -> int:
        return sum(map(len, self.frontiers))

    def plot(self, ax: Any = None, *, rounds: int | None = None) -> Any:
        """Draw the states, coloured by round, with the cordons and the optimal solution.

        This needs matplotlib, which the extra ``plot`` installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is made.
        rounds : int, optional
            Show the moment after this many rounds. The states that are still tentative then are grey. The next round's
            `sentinels` are red arrows, and the cordon that follows from them is red too. The solution is drawn only
            once every round is done. By default, all the rounds are shown.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the picture.

        Raises
        ------
        ValueError
            If the trace has more than 100,000 states or edges, which no picture could show.

        Examples
        --------
        >>> import pardp
        >>> from matplotlib.figure import Figure
        >>> trace = pardp.trace(pardp.lis, [3, 1, 2, 5, 4])
        >>> trace.plot(Figure().subplots(), rounds=2).get_title()
        'lis: after round 2 of 3'
        """
        shown = len(self.frontiers) if rounds is None else checks.index("rounds", rounds, len(self.frontiers) + 1)
        size = max([self._state_count(), *map(len, self._notes.values())])
        if size > MOST_DRAWN:
            raise ValueError(
                f"a trace of {size:,} states or edges is too large to draw, since the limit is {MOST_DRAWN:,}:"
                " trace a smaller input, or plot the sizes in result.stats.frontiers"
            )
        require_matplotlib()
        canvas = Canvas(ax, self.frontiers, self.sentinels, shown)
        if self._state_count():
            PICTURES.get(self._solver, users_solver)(canvas, self.result, self._notes)
        return canvas.finish(self._solver)


def trace(solver: Callable[..., Any], *args: Any, **kwargs: Any) -> Trace:
    """Run a solver by the Cordon method, and record which states each round finalizes.

    Parameters
    ----------
    solver : callable
        One of the paper's solvers: `lis`, `lcs`, `lcs_of_matches`, `glws`, `k_glws`, `gap_distance`, `tree_glws`,
        `oat`, `obst`, `knuth_yao` or `solve_dag`. It may also be a solver of your own, whose rounds yield the states of
        their frontiers to `Team.cordon`. Yours gets ``method="cordon"`` if it has a parameter of that name. If it uses
        several teams, the first that runs rounds is traced.
    *args, **kwargs
        The solver's arguments, without ``method``.

    Returns
    -------
    Trace
        The solver's result, the frontiers and the sentinels, which it can draw.

    Raises
    ------
    TypeError
        If the solver runs no rounds, or yields only the sizes of its frontiers.
    TooLargeError
        If the list of all the states does not fit into memory.

    Notes
    -----
    The frontiers come from the run that gives the result, and recording them changes none of its counters.

    Examples
    --------
    >>> import pardp
    >>> trace = pardp.trace(pardp.lis, [3, 1, 2, 5, 4])
    >>> [frontier.tolist() for frontier in trace.frontiers], trace.result.length
    ([[0, 1], [2], [3, 4]], 3)
    """
    checks.function("solver", solver)
    function = solver.func if isinstance(solver, partial) else solver
    name = getattr(function, "__name__", type(function).__name__)
    is_pardps = str(getattr(function, "__module__", "")).startswith("pardp.")
    if is_pardps and name not in PICTURES:
        raise TypeError(f"trace takes {TRACEABLE}, and not {name}")
    if kwargs.pop("method", "cordon") != "cordon":
        raise TypeError('only method="cordon" has rounds to trace: drop the method argument')
    if "method" in inspect.signature(solver).parameters:
        kwargs["method"] = "cordon"
    recording = Recording()
    request = requested if is_pardps else requested_of_team
    token = request.set(recording)
    try:
        result = solver(*args, **kwargs)
    finally:
        request.reset(token)
    if not is_pardps and recording.team_key is None:
        raise TypeError(f"trace takes {TRACEABLE}, but {name} never called team.cordon")
    sentinels = recording.sentinels or [np.zeros((0, 2), np.int64) for _ in recording.frontiers]
    return Trace(result, recording.frontiers, sentinels, name if is_pardps else f"{name} on a Team", recording.notes)
