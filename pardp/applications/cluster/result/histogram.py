"""The picture that `ClusterResult.plot` draws: a histogram of the values, with one colour for each class."""

import math
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.limits import TOLERANCE
from pardp.applications.cluster.result.text import interval_labels

# More bars than this would be too thin to see.
MOST_BINS = 150
# A longer legend would cover the bars.
MOST_IN_LEGEND = 12


def histogram(values: Values, labels: Array, breaks: Array, ax: Any) -> Any:
    """Draw the flat `values`, none of which is missing. A bin that holds several classes gets a stack of bars."""
    try:
        import matplotlib
    except ImportError as error:
        raise ImportError('plot needs matplotlib: pip install "pardp[plot]"') from error
    if len(labels) == 0:
        raise ValueError("values is empty, or all NaN: there is nothing to plot")
    if ax is None:
        import matplotlib.pyplot

        _, ax = matplotlib.pyplot.subplots()
    classes = len(breaks) - 1
    edges, heights = _count_by_class_and_bin(_positions_on_axis(values, ax), labels, classes)
    bottoms = heights.cumsum(axis=0) - heights
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 1, classes))
    for number, name in enumerate(interval_labels(breaks)):
        is_filled = heights[number] > 0
        ax.bar(
            edges[:-1][is_filled],
            heights[number, is_filled],
            width=np.diff(edges)[is_filled],
            bottom=bottoms[number, is_filled],
            align="edge",
            color=colours[number],
            label=name if is_filled.any() else None,
        )
    ax.set_ylabel("count")
    if classes <= MOST_IN_LEGEND:
        ax.legend(fontsize="small")
    return ax


def _count_by_class_and_bin(positions: Array, labels: Array, classes: int) -> tuple[Array, Array]:
    """The edges of the bins, and the number of values in each `[class, bin]`."""
    bin_count = min(2 * (math.isqrt(len(positions)) + classes), MOST_BINS)
    edges = np.histogram_bin_edges(positions, bin_count)
    bins = np.minimum(edges.searchsorted(positions, "right"), bin_count) - 1
    return edges, np.bincount(labels * bin_count + bins, minlength=classes * bin_count).reshape(classes, bin_count)


def _positions_on_axis(values: Values, ax: Any) -> Array:
    """The values as floats that the bins can tell apart. It also sets up the horizontal axis to match."""
    array, clock = values.array, values.clock
    if clock is not None and clock.kind.kind == "M":
        import matplotlib.dates

        ax.xaxis_date()
        ax.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
        return np.asarray(matplotlib.dates.date2num(array.view(clock.kind)))
    name = "value" if clock is None else str(clock.kind)
    least = array.min()
    # NumPy gives constant values a range of 1. A range that is tiny beside the values is shown from their least.
    width = float(array.max()) - float(least) or 1.0
    if width < TOLERANCE * abs(float(least)):
        array, name = array - least, f"{name} - {least}"
    ax.set_xlabel(name)
    return array.astype(float)
