"""Pictures of comparisons. matplotlib is imported when one is drawn."""

from typing import Any

from pardp._stats import Stats

COLOURS = {"sequential": "tab:gray", "cordon": "tab:blue", "auto": "tab:orange"}
# With more rounds than this, markers would hide the line.
MOST_MARKED = 60


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("plots need matplotlib: install it, or pardp's extra named plot") from error


def frontiers_and_counters(stats: dict[str, Stats], ax: Any) -> Any:
    """The picture of `Comparison.plot`."""
    require_matplotlib()
    from matplotlib.ticker import EngFormatter, MaxNLocator
    from mpl_toolkits.axes_grid1 import make_axes_locatable

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(11, 3.4), gridspec_kw={"left": 0.08, "right": 0.98, "bottom": 0.26})[1]
    sizes = stats["cordon"].frontiers
    ax.plot(range(1, len(sizes) + 1), sizes, "o-" if len(sizes) <= MOST_MARKED else "-", color=COLOURS["cordon"])
    ax.set(title="Cordon frontiers", xlabel="round", ylabel="states", ylim=(0, 1.08 * sizes.max(initial=1)))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    divider = make_axes_locatable(ax)
    for counter in ("work", "steps", "seconds"):
        side = divider.append_axes("right", size="36%", pad=0.25)
        heights = [getattr(each, counter) for each in stats.values()]
        bars = side.bar(list(stats), heights, color=[COLOURS[method] for method in stats])
        side.bar_label(
            bars, [f"{each:.3g}" if each < 1000 else EngFormatter(places=1)(each) for each in heights], size=8
        )
        side.set(title=counter, yticks=[])
        side.margins(y=0.12)
        side.tick_params("x", labelrotation=45)
    return ax


def save_counters(rows: dict[str, list[dict[str, Any]]], against: str, file: str) -> None:
    """Save a picture of the command's records against their "size" or "depth". `rows` has them by a row's name."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 0.5 + 2.8 * len(rows)), layout="constrained")
    for (name, row), panels in zip(rows.items(), figure.subplots(len(rows), 3, squeeze=False), strict=True):
        for counter, ax in zip(("rounds", "work", "seconds"), panels, strict=True):
            _draw_counter(ax, row, against, counter)
            ax.set(title=f"{name}: {counter}", xlabel=against)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(file, dpi=100)


def _draw_counter(ax: Any, records: list[dict[str, Any]], against: str, counter: str) -> None:
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

    for method, colour in COLOURS.items():
        points = sorted((each[against], each[counter]) for each in records if each["method"] == method)
        points = [point for point in points if point[1] > 0]  # a logarithmic axis has no zero
        ax.plot([x for x, _ in points], [y for _, y in points], "o-", color=colour, label=method)
    if not any(len(line.get_xdata()) for line in ax.lines):
        return
    ax.set(xscale="log", yscale="log")
    for axis in (ax.xaxis, ax.yaxis):
        # Labels at round numbers cannot collide, as labels at the points themselves would.
        low, high = axis.get_view_interval()
        steps = (1,) if high > 100 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter("{x:g}" if low < 1 else EngFormatter(sep=""))
        axis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.3)
