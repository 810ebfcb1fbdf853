"""Cliffs: inputs on which the default method is far slower than it should be.

The part `hunt` goes through all the inputs of `inputs.py`. On any call of over 0.1 s, the default method may take at
most 5 times as long as the faster of the other two methods. The other parts time awkward inputs beside plain ones.
"""

import math
import warnings
from contextlib import suppress
from functools import partial

import inputs
import numpy as np
from harness import TINY, main, peak_memory, race, seconds_within, selected, sized
from rapidfuzz.distance import LCSseq

import pardp


def rng():
    return np.random.default_rng(0)


def beside(report, label, call, neighbour, at_most=3):
    times = race({"it": call, "neighbour": neighbour}, lambda *_: None, repeats=7, budget=4)
    report.add(label, times["it"] / times["neighbour"], at_most=at_most, seconds=times)


def slowdown(call):
    """The default method's time, and that time over the faster other method's. A rival that is slower is stopped."""
    seconds = seconds_within(call, math.inf)[0]
    if seconds < 0.1 and not TINY:
        return seconds, 0
    fastest = seconds / 2
    for method in ("cordon", "sequential"):
        with suppress(pardp.TooLargeError):  # The Cordon method keeps the whole table of an alignment.
            fastest = seconds_within(partial(call, method=method), fastest)[0]
    if fastest < seconds / 2:  # noise may have slowed the first run, so it is repeated
        seconds = min(seconds, seconds_within(call, math.inf)[0])
    return seconds, seconds / fastest


def hunt(report):
    """A figure of 2 means that no other method was more than twice as fast, and 0 that every call was under 0.1 s."""
    warnings.filterwarnings("ignore", "k=", pardp.PardpWarning)
    for job in selected(inputs.JOBS):
        found = {f"{name}, {size:,}": slowdown(call) for name, size, call in inputs.calls_of(job)}
        worst, slowest = (max(found, key=lambda case, by=by: found[case][by]) for by in (1, 0))
        seconds = {worst: found[worst][0], f"slowest: {slowest}": found[slowest][0]}
        report.add(f"{job}: default / faster other method", found[worst][1], at_most=5, seconds=seconds)


def sequences(report):
    log = [f"{line % 5}\n" for line in range(sized(20_000))]
    diff, lcs = lambda: list(pardp.unified_diff(log, sorted(log))), lambda: pardp.lcs(log, sorted(log))
    beside(report, "diff of a log and its sorted copy / lcs", diff, lcs)
    peak = peak_memory(
        f"a = [str(i % 5) + '\\n' for i in range({sized(100_000)})]", "list(pardp.unified_diff(a, sorted(a)))"
    )
    report.add("that diff at 100,000 lines, GB", peak / 1e9, at_most=0.3)

    dna = ["".join(each) for each in rng().choice(list("ACGT"), (2, sized(700)))]
    for mode in ("local", "semiglobal", "infix"):
        align = partial(pardp.align, *dna, mode=mode)
        capped = partial(align, gap=lambda length: np.minimum(10 + 2 * length, 30))
        beside(report, f"align, {mode}: capped / logarithmic gaps", capped, partial(align, gap=inputs.logarithmic))

    lcs = partial(pardp.lcs, *rng().integers(0, 2000, (2, sized(100_000))))
    beside(report, "lcs of 2,000 kinds / cordon", lcs, partial(lcs, method="cordon"), 1.5)
    pair = [each.tobytes() for each in rng().integers(0, 256, (2, sized(100_000)), np.uint8)]
    beside(report, "lcs of random bytes / RapidFuzz", partial(pardp.lcs, *pair), partial(LCSseq.editops, *pair), 1.5)


def clusters(report):
    cluster = partial(pardp.cluster, rng().normal(size=sized(100_000, 3000)))
    beside(report, "cluster: k = 1,000 / k = 500", partial(cluster, 1000), partial(cluster, 500))
    beside(report, "cluster, k = 500: min_size / without", partial(cluster, 500, min_size=5), partial(cluster, 500))

    rows, slices = rng().normal(size=(sized(64, 4), 768)), partial(pardp.cluster, k=16, axis=1)
    marked = np.where(np.random.default_rng(1).random(rows.shape) < 0.003, -9999, rows)
    beside(report, "slices: with -9999 / without", partial(slices, marked), partial(slices, rows))
    medians = partial(slices, rows, center="median")
    uneven, even = (np.random.default_rng(1).lognormal(0, spread, rows.shape) for spread in (5, 0.1))
    beside(report, "slices: uneven / even weights", partial(medians, weights=uneven), partial(medians, weights=even))


def segments(report):
    size = sized(20_000, 1000)

    def exactly_200(x):
        return partial(pardp.k_glws, size, 200, lambda j, i: (x[i] - x[j]) ** 2, min_length=3)

    tied, distinct = (rng().random(size + 1) < 0.05).cumsum(), rng().integers(1, 100, size + 1).cumsum()
    beside(report, "k_glws: tied / distinct positions", exactly_200(tied), exactly_200(distinct))

    n = sized(10**6)
    x, dips = rng().integers(1, 100, n + 1).cumsum(), np.where(np.random.default_rng(1).random(n + 1) < 0.001, -300, 1)
    concave = partial(pardp.glws, n, lambda j, i: np.sqrt(x[i] - x[j]) + dips[j], shape="concave")
    beside(report, "concave glws with rare dips / cordon", concave, partial(concave, method="cordon"), 1.5)


if __name__ == "__main__":
    main(__doc__, hunt, sequences, clusters, segments)
