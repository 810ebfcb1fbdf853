"""Awkward inputs beside their plain neighbours: `python perf/cliffs.py`. `scaling.py cliffs` hunts for others."""

from functools import partial

import numpy as np
from harness import main, peak_memory, race
from rapidfuzz.distance import LCSseq

import pardp


def rng():
    return np.random.default_rng(0)


def beside(report, label, call, neighbour, at_most=3):
    times = race({"it": call, "neighbour": neighbour}, lambda *_: None, repeats=7, budget=4)
    report.add(label, times["it"] / times["neighbour"], at_most=at_most, seconds=times)


def sequences(report):
    log = [f"{line % 5}\n" for line in range(20_000)]
    diff, lcs = lambda: list(pardp.unified_diff(log, sorted(log))), lambda: pardp.lcs(log, sorted(log))
    beside(report, "diff of a log and its sorted copy / lcs", diff, lcs)
    peak = peak_memory("a = [f'{i % 5}\\n' for i in range(100_000)]", "list(pardp.unified_diff(a, sorted(a)))")
    report.add("that diff at 100,000 lines, GB", peak / 1e9, at_most=0.3)

    dna = ["".join(each) for each in rng().choice(list("ACGT"), (2, 700))]
    for mode in ("local", "semiglobal", "infix"):
        align = partial(pardp.align, *dna, mode=mode)
        capped, affine = lambda length: np.minimum(10 + 2 * length, 30), lambda length: 10 + 2 * length
        beside(report, f"align, {mode}: capped / affine gaps", partial(align, gap=capped), partial(align, gap=affine))

    lcs = partial(pardp.lcs, *rng().integers(0, 2000, (2, 100_000)))
    beside(report, "lcs of 2,000 kinds / cordon", lcs, partial(lcs, method="cordon"), 1.5)
    pair = [each.tobytes() for each in rng().integers(0, 256, (2, 100_000), np.uint8)]
    beside(report, "lcs of random bytes / RapidFuzz", partial(pardp.lcs, *pair), partial(LCSseq.editops, *pair), 1.5)


def clusters(report):
    cluster = partial(pardp.cluster, rng().normal(size=100_000))
    beside(report, "cluster: k = 1,000 / k = 500", partial(cluster, 1000), partial(cluster, 500))
    beside(report, "cluster, k = 500: min_size / without", partial(cluster, 500, min_size=5), partial(cluster, 500))

    rows, slices = rng().normal(size=(64, 768)), partial(pardp.cluster, k=16, axis=1)
    marked = np.where(np.random.default_rng(1).random(rows.shape) < 0.003, -9999, rows)
    beside(report, "slices: with -9999 / without", partial(slices, marked), partial(slices, rows))
    medians = partial(slices, rows, center="median")
    uneven, even = (np.random.default_rng(1).lognormal(0, spread, rows.shape) for spread in (5, 0.1))
    beside(report, "slices: uneven / even weights", partial(medians, weights=uneven), partial(medians, weights=even))


def segments(report):
    def exactly_200(x):
        return partial(pardp.k_glws, 20_000, 200, lambda j, i: (x[i] - x[j]) ** 2, min_length=3)

    tied, distinct = (rng().random(20_001) < 0.05).cumsum(), rng().integers(1, 100, 20_001).cumsum()
    beside(report, "k_glws: tied / distinct positions", exactly_200(tied), exactly_200(distinct))

    n = 10**6
    x, dips = rng().integers(1, 100, n + 1).cumsum(), np.where(np.random.default_rng(1).random(n + 1) < 0.001, -300, 1)
    concave = partial(pardp.glws, n, lambda j, i: np.sqrt(x[i] - x[j]) + dips[j], shape="concave")
    beside(report, "concave glws with rare dips / cordon", concave, partial(concave, method="cordon"), 1.5)


if __name__ == "__main__":
    main("cliffs", sequences, clusters, segments)
