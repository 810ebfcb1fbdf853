"""Draw a series with its changes, its fit and its outliers."""

from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.runtime.critical import delaying_os_fork

# In a new figure, each panel beyond the second adds this many inches to the height.
PANEL_INCHES = 1.6


class Curve(NamedTuple):
    """One column. Under the variance model, `deviations` holds the fitted standard deviation at each row."""

    name: str
    values: Array
    fitted: Array
    deviations: Array | None


def draw(curves: list[Curve], times: Array | None, changes: Array, outliers: Array, ax: Any) -> Any:
    """Give each curve a panel, unless `ax` is a single one. Returns `ax`, or the new axes."""
    ax = _new_axes(len(curves)) if ax is None else ax
    panels = np.ravel(ax).tolist()
    if len(panels) not in (1, len(curves)):
        raise ValueError(f"ax must be one Axes, or one for each of the {len(curves)} columns, not {len(panels)}")
    axis = arange(len(curves[0].values)) if times is None else times
    if axis.dtype.kind == "m":  # Matplotlib has no axis for durations
        axis = axis / np.timedelta64(1, "s")

    for number, curve in enumerate(curves):
        _draw_curve(panels[number % len(panels)], axis, curve, changes, outliers)
    for panel, curve in zip(panels, curves, strict=False):
        transform = panel.get_xaxis_transform()
        panel.vlines(axis[changes], 0, 1, transform=transform, colors="tab:red", linestyles="dashed")
        panel.set_ylabel(curve.name if len(panels) == len(curves) else "value")
        if axis.dtype.kind == "M":
            _shorten_dates(panel)
    if len(panels) < len(curves):
        panels[0].legend()
    panels[-1].set_xlabel("position" if times is None else "time")
    return ax


def _draw_curve(panel: Any, axis: Array, curve: Curve, changes: Array, outliers: Array) -> None:
    panel.plot(axis, curve.values, linewidth=0.6, alpha=0.6, label=curve.name)
    # A point with no value at each change keeps the fits of two segments from being joined.
    broken_fit = np.insert(curve.fitted, changes, np.nan)
    panel.plot(np.insert(axis, changes, axis[changes]), broken_fit, color="black", linewidth=1.5)
    if curve.deviations is not None:
        for edge in (curve.fitted - 2 * curve.deviations, curve.fitted + 2 * curve.deviations):
            panel.plot(axis, edge, color="black", linewidth=0.8, linestyle="dotted")
    if len(outliers):
        panel.plot(axis[outliers], curve.values[outliers], linestyle="none", marker="x", color="tab:orange")


def _shorten_dates(panel: Any) -> None:
    """Matplotlib's default labels repeat the year, and run into one another."""
    with delaying_os_fork():
        from matplotlib.dates import ConciseDateFormatter

    panel.xaxis.set_major_formatter(ConciseDateFormatter(panel.xaxis.get_major_locator()))


def _new_axes(count: int) -> Any:
    try:
        with delaying_os_fork():
            import matplotlib.pyplot
    except ImportError as error:
        raise ImportError('plot needs matplotlib: pip install "pardp[plot]"') from error
    width, height = matplotlib.rcParams["figure.figsize"]
    size = width, height + PANEL_INCHES * max(count - 2, 0)
    return matplotlib.pyplot.subplots(count, sharex=True, figsize=size, layout="constrained")[1]
