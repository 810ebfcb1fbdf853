"""How each solver scales: measured on the cores present, and projected on to 96 by `replay.py`.

Besides the figures, this writes the pictures cores_cordon.png and cores_auto.png. It also prints the longest serial
sections and forks of each call, which show where to look for more gain.
"""

import math
import subprocess
import sys
import time
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
import psutil
from change_points import staircase, with_penalty
from glws import PostOffice
from harness import (
    CORES,
    OUT,
    TINY,
    agreeing,
    fitting,
    independent,
    main,
    race,
    selected,
    sized,
    some,
)
from replay import traced
from rounds import NINE, optimum

import pardp
from pardp._workloads import WORKLOADS

MEASURED = sorted({min(2**power, CORES) for power in range(CORES.bit_length() + 1)})
# One trace serves the counts up to its own. A sort alone is cut differently for each.
PROJECTED = {16: (1, 2, 4, 8, 16), 96: (32, 64, 96)}


class Instance(NamedTuple):
    make: object  # a function of the size
    size: int
    bytes_each: int
    target: float | None  # the projected gain on 16 cores


def shallow(problem):
    return lambda size: WORKLOADS[problem].make(size, 10)


def rng():
    return np.random.default_rng(1)


def post_office(offices):
    return lambda size: partial(pardp.glws, size, PostOffice(size, offices).function())


def concave(size):
    rebates = np.zeros(size + 1)
    rebates[:: size // 10] = size
    return partial(pardp.glws, size, lambda j, i: (i - j) ** 0.5 - rebates[j], shape="concave")


def sparse_lcs(size):
    """Distinct integers of which one in five has a match, in ten falling runs."""
    names, shared = rng().permutation(2 * size) * 5, np.sort(rng().choice(size, size // 5, replace=False))
    a, b = names[:size], names[size:].copy()
    b[shared] = a[shared[(WORKLOADS["lis"].make(len(shared), 10).args[0]).argsort()]]
    return partial(pardp.lcs, a, b)


def random_lcs(size):
    """The same share of matches, but at random: some 2,000 rounds of 500 matches."""
    return partial(pardp.lcs, *rng().integers(0, 5 * size, (2, size)))


def random_oat(size):
    return partial(pardp.oat, rng().integers(1, 10**6, size))


def normal(k, weighted=False, **options):
    def make(size):
        weights = {"weights": np.random.default_rng(2).random(size) + 0.5} if weighted else {}
        return partial(pardp.cluster, rng().normal(size=size), k, **weights, **options)

    return make


def unrelated_dna(size):
    a, b = ("".join(each) for each in rng().choice(list("ACGT"), (2, size)))
    return partial(pardp.align, a, b, gap=lambda length: 3 + 2 * np.log(length))


INSTANCES = {
    "cordon": {
        "glws": Instance(post_office(10), 2 * 10**7, 100, 10),
        "concave": Instance(concave, 10**7, 100, 8),
        "k_glws": Instance(shallow("k_glws"), 2 * 10**6, 200, 10),
        "lis": Instance(shallow("lis"), 3 * 10**7, 100, 10),
        "lcs_of_matches": Instance(shallow("lcs_of_matches"), 2 * 10**7, 100, 10),
        "lcs": Instance(sparse_lcs, 5 * 10**6, 400, 6),
        "gap_distance": Instance(shallow("gap_distance"), 5000, 10**6, 6),
        "tree_glws": Instance(shallow("tree_glws"), 4 * 10**6, 1000, 6),
        "oat": Instance(random_oat, 3 * 10**6, 800, 6),
        "obst": Instance(shallow("obst"), 12_000, 400_000, 6),
        "solve_dag": Instance(shallow("solve_dag"), 10**7, 500, 6),
        "glws_large": Instance(post_office(10), 10**8, 60, None),
        "lcs_deep": Instance(random_lcs, 5 * 10**6, 400, None),
    },
    "auto": {
        "cluster": Instance(normal(16), 5 * 10**7, 50, 5),
        "weights": Instance(normal(16, weighted=True), 10**7, 200, 4),
        "k_255": Instance(lambda size: partial(pardp.cluster, rng().lognormal(size=size), 255), 10**7, 400, 3),
        "min_size": Instance(normal(None, min_size=5), 5 * 10**6, 400, 4),
        "axis": Instance(
            lambda rows: partial(pardp.cluster, rng().normal(size=(rows, 1024)), 16, axis=1), 4096, 10**5, 10
        ),
        "glws_10": Instance(post_office(10), 10**7, 100, 8),
        "glws_1000": Instance(post_office(1000), 10**7, 100, 3),
        "glws_million": Instance(post_office(10**6), 10**7, 100, 8),
        "change_points": Instance(lambda size: with_penalty(staircase(size, 10)), 10**7, 100, None),
        "lcs_letters": Instance(lambda size: partial(pardp.lcs, *rng().integers(0, 26, (2, size))), 200_000, 10**3, 4),
        "align": Instance(unrelated_dna, 15_000, 10**4, 4),
        "caterpillar": Instance(lambda size: WORKLOADS["tree_glws"].make(size, 1000), 3 * 10**6, 1000, 3),
        "oat_auto": Instance(random_oat, 3 * 10**6, 800, 3),
    },
}


def chosen(names):
    return some(selected(names))


def prepared(method, name):
    instance = INSTANCES[method][name]
    return partial(instance.make(fitting(instance.size, instance.bytes_each)), method=method)


def scale(report, method, name):
    """The measured gains and the projected ones, by the number of cores. Both are over the best run of one worker."""
    call, check = prepared(method, name), agreeing(optimum)
    times, traces = dict.fromkeys(MEASURED, math.inf), {}
    for repeat in range(3):
        now = race({count: partial(call, workers=count) for count in MEASURED}, check, 1)
        times = {count: min(times[count], now[count]) for count in MEASURED}
        for most in PROJECTED if repeat == 0 else list(PROJECTED)[:1]:
            result, trace = traced(call, most)
            check("the trace", result)
            del result
            traces[most] = min(trace, traces.get(most, trace), key=lambda each: each.seconds(most))
        if times[1] > 10:  # a long call averages the noise out
            break
    measured = {count: times[1] / times[count] for count in MEASURED}
    projected = {
        count: times[1] / traces[most].seconds(count) for most, counts in PROJECTED.items() for count in counts
    }
    trace, target = traces[16], INSTANCES[method][name].target
    seconds = {"one worker": times[1], "work": trace.work, "span": trace.span, "serial": trace.serial}
    report.add(f"{name}: projected gain on 16 cores", projected[16], at_least=target, seconds=seconds)
    report.add(f"{name}: projected gain on 96 cores", projected[96])
    if CORES > 1:
        report.add(f"{name}: gain of 2 real workers, against {projected[2]:.2f} projected", measured[2])
    forks = Counter()
    for fork in trace.forks:
        forks[fork.name] += fork.seconds(16)
    sections = traced(call, 16, sampled=True)[1].sections
    for kind, seconds in (("serial", sections), ("forks, on 16 cores", forks)):
        longest = seconds.most_common(4)
        print(f"    {kind}: " + ", ".join(f"{each} {1000 * spent:.0f} ms" for each, spent in longest), flush=True)
    return measured, projected


def plot(method, curves):
    from matplotlib.figure import Figure

    rows = math.ceil(len(curves) / 5)
    figure = Figure(figsize=(12.5, 0.4 + 2.5 * rows), layout="constrained")
    panels = figure.subplots(rows, 5, sharey=True, squeeze=False).ravel()
    for panel, (name, (measured, projected)) in zip(panels, curves.items(), strict=False):
        panel.loglog([1, 96], [1, 96], ":", color="grey", label="linear")
        panel.loglog(*zip(*projected.items(), strict=True), "--", label="projected")
        panel.loglog(*zip(*measured.items(), strict=True), "o-", label="measured", markersize=4)
        ticks = [1, 2, 4, 8, 16, 32, 96]
        panel.set(title=name, xticks=ticks, xticklabels=ticks, yticks=ticks, yticklabels=ticks)
        panel.minorticks_off()
        panel.grid(alpha=0.3)
    for panel in panels[len(curves) :]:
        panel.set_visible(False)
    panels[0].legend(fontsize=8)
    figure.supxlabel("cores")
    figure.supylabel(f'gain over one worker, method="{method}"')
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / f"cores_{method}{'_tiny' * TINY}.png", dpi=80)


def speed_up(report, method):
    if curves := {name: scale(report, method, name) for name in chosen(INSTANCES[method])}:
        plot(method, curves)


def cordon(report):
    speed_up(report, "cordon")


def auto(report):
    speed_up(report, "auto")


def second_worker(report):
    for name in chosen(NINE) if CORES > 1 else ():
        call = prepared("cordon", name)
        setup = f"from cores import *; call = prepared('cordon', {name!r}); job = lambda: optimum(call(workers=1))"
        with independent(setup) as both:
            contenders = {count: lambda call=call, count=count: optimum(call(workers=count)) for count in (1, 2)}
            times = race(contenders | {"independent": both}, agreeing(), repeats=3, budget=12)
        gain, ceiling = times[1] / times[2], 2 * times[1] / times["independent"]
        report.add(f"{name}: two workers gain {gain:.2f} of {ceiling:.2f}", gain / ceiling, at_least=0.7, seconds=times)


def cpu_seconds():
    return time.process_time() + sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children())


def sixteen_workers(report):
    """Real ones, however few the cores: their page faults and messages, which a projection leaves out."""
    for name in chosen(NINE):
        call, check, spent = prepared("cordon", name), agreeing(optimum), {1: math.inf, 16: math.inf}
        for count in (16, 1) * sized(3, 1):
            began = cpu_seconds()
            check(count, call(workers=count))
            spent[count] = min(spent[count], cpu_seconds() - began)
        report.add(
            f"{name}: CPU time of 16 workers / of one", spent[16] / max(spent[1], 1e-6), at_most=1.4, seconds=spent
        )
    pardp.shutdown()


FIRST_CALL = """
import time, pardp
from pardp._workloads import WORKLOADS
call = WORKLOADS[{problem!r}].make({size}, 10)
began = time.perf_counter()
call(method={method!r}, workers={workers})
pardp.shutdown()
print(time.perf_counter() - began)
"""


def first_call(report):
    """A new process for each call. Its time includes loading the pool, and starting and ending the workers."""
    for problem in chosen(("glws", "k_glws", "lis", "lcs", "tree_glws", "oat", "solve_dag", "cluster")):
        for method in ("auto",) if problem == "cluster" else ("cordon", "auto"):
            worst = (0, 0)
            for size in some(map(sized, (10**5, 3 * 10**5, 10**6, 3 * 10**6, 10**7))):
                best = {1: math.inf, None: math.inf}
                for run, workers in enumerate((None, 1) * 8):
                    script = FIRST_CALL.format(problem=problem, size=size, method=method, workers=workers)
                    best[workers] = min(best[workers], float(subprocess.check_output([sys.executable, "-c", script])))
                    # A short call is noisy, so it is repeated until the two are close, or eight times.
                    if run % 2 and (TINY or (run >= 3 and best[None] < 1.1 * best[1])):
                        break
                worst = max(worst, (best[None] / best[1], size))
                if best[1] > 1.5:  # beyond that, the start is a small share
                    break
            report.add(f"{problem}, {method}: worst default / one worker, at {worst[1]:,}", worst[0], at_most=1.2)


if __name__ == "__main__":
    main(__doc__, cordon, auto, second_worker, sixteen_workers, first_call)
