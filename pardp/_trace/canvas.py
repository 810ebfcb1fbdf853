"""What the pictures of all the traces share: a colour for each round, and one look for cordons and for solutions."""

from typing import Any

import numpy as np

from pardp._types import Array, arange

TENTATIVE = (0.86, 0.86, 0.86, 1.0)
# Up to this many states are drawn large, and get labels. Beyond as many rounds, cordons would hide the states.
FEW = 40


class Canvas:
    """The axes of one picture, which shows the moment after `shown` rounds.

    `states` lists all the states, round by round, and `rounds` gives the round of each, counted from 1.
    """

    def __init__(self, ax: Any, frontiers: list[Array], shown: int) -> None:
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap

        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(7.5, 4.5), layout="constrained")[1]
        self.ax = ax
        self.shown = shown
        self.round_count = len(frontiers)
        self.is_complete = shown == len(frontiers)
        self.states = np.concatenate(frontiers) if frontiers else arange(0)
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

    def cordons(self, lines: Any) -> None:
        if len(lines) and self.shown <= FEW:
            self._legend["cordon"] = self.lines(lines, colors="0.35", linewidths=1.1, linestyles=(0, (3, 2)), zorder=2)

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
            self.ax.legend(self._legend.values(), self._legend.keys(), ncols=2, frameon=False, fontsize=9, **place)
        if self.round_count:
            scale = ScalarMappable(Normalize(0.5, self.round_count + 0.5), self._palette)
            bar = self.ax.figure.colorbar(scale, ax=self.ax, label="round", fraction=0.05, pad=0.02)
            self.integer_ticks(bar.ax.yaxis)
        return self.ax
