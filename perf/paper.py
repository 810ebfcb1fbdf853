"""The paper's two experiments, at sizes that suit this machine's cores and memory.

The first times the LCS of a list of matches against its length k, for two numbers of matches. The second times the
post-office problem against the number of offices k, for two numbers of villages. Each compares the sequential method
with the Cordon method on one worker and on all of them. The picture goes to perf/out/paper.png.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from glws import PostOffice
from harness import CORES, OUT, TINY, agreeing, by_methods, fitting, main, race
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

import pardp
from pardp._workloads import falling_runs

DEPTHS = (3, 10) if TINY else (10, 100, 1000, 10_000, 30_000)
ALL_WORKERS = f"Cordon, {CORES} workers"
STYLES = {
    "sequential": {"color": "tab:gray", "marker": "s"},
    "Cordon, 1 worker": {"color": "tab:blue", "marker": "o"},
    ALL_WORKERS: {"color": "tab:red", "marker": "^"},
}


class Point(NamedTuple):
    k: int
    seconds: dict
    sequential: pardp.Stats
    cordon: pardp.Stats


def measure(report, label, call, check):
    stats = {}

    def record(name, result):
        check(name, result)
        stats[name] = result.stats

    contenders = by_methods(call, "sequential")
    contenders["Cordon, 1 worker"] = partial(call, method="cordon", workers=1)
    contenders[ALL_WORKERS] = partial(call, method="cordon", workers=CORES)
    seconds = race(contenders, record, repeats=3, budget=2)
    cordon = stats[ALL_WORKERS]
    label = f"{label}, k = {cordon.rounds:,}"
    report.add(f"{label}: sequential / all workers", seconds["sequential"] / seconds[ALL_WORKERS], seconds=seconds)
    report.add(f"{label}: Cordon's work / sequential", cordon.work / stats["sequential"].work)
    return Point(cordon.rounds, seconds, stats["sequential"], cordon)


def lcs_points(report, rows, matches):
    """As in the paper, the matches are given, so finding them is not timed."""
    for depth in DEPTHS:
        # The matches that start the runs each have a row to themselves, so the LCS has exactly `depth` of them.
        index = np.arange(matches)
        row_of_match = np.maximum(index * rows // matches, np.minimum(index, depth))
        call = partial(pardp.lcs_of_matches, row_of_match, falling_runs(matches, depth))
        yield measure(report, f"LCS, {matches:,} matches", call, agreeing(lambda result: result.length, 0))


def glws_points(report, villages):
    for depth in DEPTHS:
        job = PostOffice(villages, depth)
        check = agreeing(lambda result, job=job: result.cost + job.sums[-1], 1e-10)
        # The paper's code does not check the cost's shape, so neither does this.
        yield measure(
            report, f"GLWS, {villages:,} villages", partial(pardp.glws, villages, job.function(), check=False), check
        )


def draw(panels, curves, k_label):
    """One row of the picture: the times for each size, and then the counters of the larger size."""
    for ax, (title, points) in zip(panels, curves.items(), strict=False):
        for name, style in STYLES.items():
            ax.loglog([each.k for each in points], [each.seconds[name] for each in points], label=name, **style)
        ax.set(title=title, xlabel=k_label, ylabel="seconds")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
    ax, k = panels[-1], [each.k for each in points]
    for method, name in (("sequential", "sequential"), ("cordon", "Cordon, 1 worker")):
        stats = [getattr(each, method) for each in points]
        ax.loglog(k, [each.work for each in stats], **STYLES[name], label="work")
        ax.loglog(k, [each.rounds for each in stats], **STYLES[name], linestyle="--", fillstyle="none", label="rounds")
    ax.set(title="Counters of the larger input", xlabel=k_label, ylabel="work (solid) and rounds (dashed)")
    for ax in panels:
        ax.grid(alpha=0.3)
        ax.yaxis.set_minor_formatter(NullFormatter())


def experiments(report):
    matches = fitting(5_000_000 * CORES, 200)
    villages = fitting(2_000_000 * CORES, 300)
    rows = matches // 10
    lcs = {f"LCS, {each:,} matches": list(lcs_points(report, rows, each)) for each in (rows, matches)}
    glws = {f"GLWS, {each:,} villages": list(glws_points(report, each)) for each in (villages // 10, villages)}
    figure = Figure(figsize=(12.5, 7), layout="constrained")
    panels = figure.subplots(2, 3)
    draw(panels[0], lcs, "k, the length of the LCS")
    draw(panels[1], glws, "k, the number of post offices")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / f"paper{'_tiny' * TINY}.png", dpi=90)


if __name__ == "__main__":
    main(__doc__, experiments)
