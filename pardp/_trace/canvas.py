"""What the pictures of all the traces share: a colour for each round, and one look for each kind of line."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Array, arange

TENTATIVE = (0.86, 0.86, 0.86, 1.0)
SENTINEL = "crimson"
# Up to this many states are drawn large, and get labels. Beyond as many rounds, cordons would hide the states.
FEW = 40
# More sentinels than this are drawn as plain lines, since each arrowhead is slow to draw.
MOST_ARROWS = 300


class Canvas:
    """The axes of one picture, which shows the moment after `shown` rounds.

    `states` lists all the states, round by round, and `rounds` gives the round of each, counted from 1. `sentinels` are
    those of the next round.
    """

    def __init__(self, ax: Any, frontiers: list[Array], sentinels: list[Array], shown: int) -> None:
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap

        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(7.5, 4.5), layout="constrained")[1]
        self.ax = ax
        self.shown = shown
        self.round_count = len(frontiers)
        self.is_complete = shown == len(frontiers)
        self.sentinels = np.zeros((0, 2), np.int64) if self.is_complete else sentinels[shown]
        # The last round whose cordon is drawn. No cordon follows the final round.
        self.last_cordon = min(shown + (len(self.sentinels) > 0), len(frontiers) - 1)
        self.states = np.concatenate([frontier for frontier in frontiers if len(frontier)] or [arange(0)])
        self.rounds = arange(1, len(frontiers) + 1).repeat([len(frontier) for frontier in frontiers])
        self.has_few_states = len(self.states) <= FEW
        self.marker_area = float(np.clip(130 * FEW / max(len(self.states), 1), 4, 130))
        # The ends of this colour map are too dark for a black line or a label to show on them.
        self._palette = ListedColormap(colormaps["turbo"](np.linspace(0.12, 0.9, max(len(frontiers), 1))))
        self._legend: dict[str, Any] = {}

    def colours(self, rounds: Array) -> Array:
        """The colour of states of these rounds. Round 0 stands for a state that is final from the start."""
        colours: Array = self._palette(np.maximum(rounds - 1, 0))
        colours[rounds == 0] = 1
        colours[rounds > self.shown] = TENTATIVE
        return colours

    def points(self, x: Array, y: Array, rounds: Array) -> None:
        outline = 0.7 if self.marker_area > FEW else 0
        self.ax.scatter(x, y, self.marker_area, self.colours(rounds), edgecolors="0.25", linewidths=outline, zorder=3)

    def lines(self, lines: Any, **style: Any) -> Any:
        """Draw many lines, each of which is a sequence of points."""
        from matplotlib.collections import LineCollection

        collection = self.ax.add_collection(LineCollection(lines, **style))
        self.ax.autoscale_view()
        return collection

    def cordons(self, lines_of: Callable[[int], Any]) -> None:
        """Draw the cordons so far, and the one that the sentinels give. `lines_of(r)` are the lines of round r."""
        style = {"linestyles": (0, (3, 2)), "zorder": 2}
        past = range(1, min(self.shown, self.last_cordon) + 1) if self.shown <= FEW else ()
        if lines := [line for number in past for line in lines_of(number)]:
            self._legend["cordon"] = self.lines(lines, colors="0.35", linewidths=1.1, **style)
        if self.last_cordon > self.shown:
            lines = lines_of(self.last_cordon)
            self._legend["next cordon"] = self.lines(lines, colors=SENTINEL, linewidths=1.8, **style)

    def arrows(self, points: Array, bend: float = 0) -> None:
        """Draw the sentinels, given the point of each state. An arrow is an arc if it has a `bend`."""
        from matplotlib.lines import Line2D
        from matplotlib.patches import FancyArrowPatch

        if len(self.sentinels) == 0:
            return
        ends = points[self.sentinels]
        if len(ends) > MOST_ARROWS:
            self.lines(ends, colors=SENTINEL, linewidths=0.3, alpha=0.4, zorder=2.6)
        else:
            radius = np.sqrt(self.marker_area) / 2
            size = {"linewidth": 1.3 if self.has_few_states else 0.6, "mutation_scale": 6 + radius}
            shape = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "shrinkA": radius, "shrinkB": radius}
            for source, target in ends:
                self.ax.add_patch(FancyArrowPatch(source, target, color=SENTINEL, zorder=2.6, **size, **shape))
        self._legend["sentinel"] = Line2D([], [], color=SENTINEL, linewidth=1.3, marker=">", markersize=5)

    def solution(self, lines: Any, label: str) -> None:
        """Draw the optimal solution, which is known only when all the rounds are done."""
        if len(lines) and self.is_complete:
            self._legend[label] = self.lines(lines, colors="black", linewidths=1.8, zorder=2.5)

    def integer_ticks(self, *axes: Any) -> None:
        from matplotlib.ticker import MaxNLocator

        for axis in axes:
            axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))

    def finish(self, solver: str) -> Any:
        """Add the title, the legend and the scale of colours, and return the axes."""
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        title = f"{self.round_count} round{'s' * (self.round_count != 1)}"
        if not self.is_complete:
            title = f"after round {self.shown} of {self.round_count}" if self.shown else "before the first round"
        self.ax.set_title(f"{solver}: {title}", pad=20)  # this leaves room for the legend
        if self._legend:
            place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0, "borderpad": 0.2}
            place["columnspacing"] = 1
            self.ax.legend(self._legend.values(), self._legend.keys(), ncols=3, frameon=False, fontsize=9, **place)
        if self.round_count:
            scale = ScalarMappable(Normalize(0.5, self.round_count + 0.5), self._palette)
            bar = self.ax.figure.colorbar(scale, ax=self.ax, label="round", fraction=0.05, pad=0.02)
            self.integer_ticks(bar.ax.yaxis)
        return self.ax
