"""The paper's two experiments, at sizes that suit this machine's cores and memory, and its theorems.

The first times the LCS of a list of matches against its length k, for two numbers of matches. The second times the
post-office problem against the number of offices k, for two numbers of villages. Each compares the sequential method
with the Cordon method on one worker and on all of them. The picture goes to perf/out/paper.png.

The part "theorems" times nothing. It draws the counters of every problem against the size and the depth, into
perf/out/theorems.png.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from glws import PostOffice
from harness import CORES, OUT, TINY, agreeing, by_methods, fitting, main, race
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

import pardp
from pardp._workloads import WORKLOADS, falling_runs

DEPTHS = (3, 10) if TINY else (10, 100, 1000, 10_000, 30_000)
SIZES = (16, 32) if TINY else (64, 128, 256, 512, 1024, 4096, 16_384)
# These problems have quadratically many states, at least at their greatest depth.
LARGEST_SIZES = {"gap_distance": 256, "k_glws": 1024, "obst": 1024, "knuth_yao": 1024}
MOST_WORK_RATIO = 15
# These run on the engines of `lis` and `obst`, whose curves they would hide. So they get thin lines of these styles.
TWINS = {"lcs_of_matches": "--", "knuth_yao": "-."}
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


def concave_glws(size, depth):
    """A root of the length, after a random offer. Only about `depth` states offer so little that they are ever best."""
    offers = np.random.default_rng(0).random(size + 1) * (size / depth) ** 2 / 4
    return partial(pardp.glws, size, lambda j, i: np.sqrt(i - j), shape="concave", transform=lambda value, j: offers[j])


class Counted(NamedTuple):
    rounds: int
    work_ratio: float
    steps_per_round: float


def count_at_every_depth(make, size):
    points = []
    for depth in [4**power for power in range(size.bit_length()) if 4**power < size] + [size]:
        cordon, sequential = (make(size, depth)(method=method, workers=1).stats for method in ("cordon", "sequential"))
        points.append(Counted(cordon.rounds, cordon.work / max(sequential.work, 1), cordon.steps / cordon.rounds))
    return sorted(points)


def theorems(report):
    problems = {name: each.make for name, each in WORKLOADS.items() if name not in ("cluster", "align")}
    problems = {"convex glws": problems.pop("glws"), "concave glws": concave_glws} | problems
    figure = Figure(figsize=(12.5, 7.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex="col", sharey="row")
    colours = (f"C{number}" for number in range(10))
    for number, (name, make) in enumerate(problems.items()):
        sizes = [size for size in SIZES if size <= LARGEST_SIZES.get(name, size)]
        by_size = {size: count_at_every_depth(make, size) for size in sizes}
        worst = max(point.work_ratio for points in by_size.values() for point in points)
        report.add(f"{name}: Cordon's work / sequential, at its worst", worst, at_most=MOST_WORK_RATIO)
        style = {"label": name, "markersize": 5}
        if name in TWINS:
            style |= {"color": "black", "linestyle": TWINS[name], "linewidth": 1, "marker": "."}
        else:
            style |= {"color": next(colours), "marker": "os^vD"[number % 5], "linewidth": 2}
        middling = by_size[sizes[min(len(sizes), 5) - 1]]
        for row, counter in zip(panels, ("work_ratio", "steps_per_round"), strict=True):
            row[0].plot(sizes, [max(getattr(each, counter) for each in by_size[size]) for size in sizes], **style)
            row[1].plot([each.rounds for each in middling], [getattr(each, counter) for each in middling], **style)
    panels[0, 0].set(title="The worst depth at each size", ylabel="Cordon's work / sequential work", ylim=(0, 16))
    panels[0, 1].set(title="Every depth at a size of 1,024 (256 for gap_distance)")
    panels[1, 0].set(xlabel="size", ylabel="steps for each round", yscale="log")
    panels[1, 1].set(xlabel="rounds")
    for ax in panels.flat:
        ax.set_xscale("log", base=4)
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.grid(alpha=0.3)
    for ax in panels[0]:
        ax.axhline(MOST_WORK_RATIO, color="black", linestyle=":")
    panels[0, 0].annotate("the bound in the tests", (SIZES[0], MOST_WORK_RATIO - 0.3), va="top")
    panels[1, 0].yaxis.set_major_formatter("{x:g}")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / f"theorems{'_tiny' * TINY}.png", dpi=90)


if __name__ == "__main__":
    main(__doc__, experiments, theorems)
