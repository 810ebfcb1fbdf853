"""The picture of a clustering."""

from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.values import Values

FEWEST_BINS = 20
MOST_BINS = 150
# A longer legend would cover the bars.
MOST_IN_LEGEND = 12


def histogram(values: Values, labels: Array, breaks: Array, ax: Any) -> Any:
    """Stacked bars for the flat `values`, with one colour for each class."""
    try:
        import matplotlib
    except ImportError as error:
        raise ImportError('plot needs matplotlib: pip install "pardp[plot]"') from error
    if len(labels) == 0:
        raise ValueError("values is empty, or all NaN: there is nothing to plot")
    if ax is None:
        import matplotlib.pyplot

        ax = matplotlib.pyplot.subplots()[1]
    places, classes = _along_axis(values, ax), len(breaks) - 1
    names = [f"{each:.6g}" if breaks.dtype.kind == "f" else str(each) for each in breaks]
    counts, edges = np.histogram(places, int(np.clip(2 * len(places) ** 0.5, FEWEST_BINS, MOST_BINS)))
    bins = np.minimum(edges.searchsorted(places, "right"), len(counts)) - 1
    heights = np.bincount(labels * len(counts) + bins, minlength=classes * len(counts)).reshape(classes, -1)
    floors = heights.cumsum(axis=0) - heights
    for number, colour in enumerate(matplotlib.colormaps["viridis"](np.linspace(0, 0.95, classes))):
        filled = heights[number] > 0
        label = f"{'(' if number else '['}{names[number]}, {names[number + 1]}]"
        bars = edges[:-1][filled], heights[number, filled], np.diff(edges)[filled], floors[number, filled]
        ax.bar(*bars, align="edge", color=colour, label=label if filled.any() else None)
    ax.set_ylabel("count")
    if classes <= MOST_IN_LEGEND:
        ax.legend(fontsize="small")
    return ax


def _along_axis(values: Values, ax: Any) -> Array:
    """The values as floats that bins can tell apart. Labels the axis to match."""
    array, clock = values.array, values.clock
    if clock is not None and clock.kind.kind == "M":
        import matplotlib.dates

        ax.xaxis_date()
        ax.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
        return np.asarray(matplotlib.dates.date2num(array.view(clock.kind)))
    name, least = "value" if clock is None else str(clock.kind), array.min()
    if float(array.max()) - float(least) < 1e-10 * abs(float(least)) and abs(float(least)) > 1e6:
        array, name = array - least, f"{name} - {least}"
    ax.set_xlabel(name)
    return array.astype(float)
