"""Clustering, from unsorted values to labels, beside the compiled tools."""

from functools import partial
from itertools import product
from statistics import geometric_mean

import ckmeans
import ckwrap
import numpy as np
from harness import (
    CORES,
    agreeing,
    fitting,
    main,
    peak_memory,
    race,
    sized,
    some,
)

import pardp

DISTRIBUTIONS = ("normal", "uniform", "lognormal")
SKEWED = {"gamma": (2,), "lognormal": (0, 1.5)}
SIZES = (100, 300, 1000, 3000, 10**4, 30_000, 10**5)
CLASSES = (3, 5, 8, 16, 32, 64, 128, 255)


def sample(distribution, n, *parameters):
    return getattr(np.random.default_rng(1), distribution)(*parameters, size=sized(n, 5000))


def cost_of(classes, center="mean"):
    if center == "mean":
        return sum(each.var() * len(each) for each in classes)
    return sum(np.abs(each - np.median(each)).sum() for each in classes)


def against(report, peer, center, n, k, at_least):
    ratios, seconds = [], {}
    for distribution in DISTRIBUTIONS:
        values = sample(distribution, n)

        def measure(answer, values=values):
            if hasattr(answer, "labels"):
                answer = [values[answer.labels == label] for label in range(k)]
            return cost_of(answer, center)

        contenders = {
            "pardp": partial(pardp.cluster, values, k, center=center),
            "peer": partial(peer, values, k),
        }
        times = race(contenders, agreeing(measure, 1e-7), repeats=5 if n > 10**4 else 50, budget=2)
        ratios.append(times["peer"] / times["pardp"])
        seconds[distribution] = times["pardp"]
    label = f"{center}s, n = {n:,}, k = {k}: {peer.__name__} / pardp"
    report.add(label, geometric_mean(ratios), at_least=at_least, seconds=seconds | {"peer": times["peer"]})


def peers(report):
    for k in (5, 16, 64):
        against(report, ckmeans.ckmeans, "mean", 10**6, k, 10)
    against(report, ckwrap.ckmedians, "median", 10**6, 16, 10)
    against(report, ckmeans.ckmeans, "mean", 10**6, 255, 20)


def grid(report):
    """Every n and k, each by the worst of four distributions."""
    for n, k in some(product(SIZES, CLASSES)):
        if k >= n:
            continue
        timed = {}
        for distribution, parameters in ({"normal": (), "uniform": ()} | SKEWED).items():
            values = sample(distribution, n, *parameters)
            contenders = {"pardp": partial(pardp.cluster, values, k), "ckmeans": partial(ckmeans.ckmeans, values, k)}
            result = contenders["pardp"]()

            def check(name, answer, least=result.cost):
                # The peer rounds more, and may cost a little more. It must never cost less.
                found = answer.cost if name == "pardp" else cost_of(answer)
                assert least * (1 - 1e-9) <= found <= least * (1 + 1e-4), name

            timed[f"{distribution}, {result.stats.method}"] = race(contenders, check, repeats=9, budget=0.5)
        if n == SIZES[-1]:
            ratio, name = min((times["ckmeans"] / times["pardp"], name) for name, times in timed.items())
            report.add(f"n = {n:,}, k = {k} ({name}): ckmeans / pardp", ratio, at_least=2, seconds=timed[name])
        else:
            share, name = max((times["pardp"] / (2 * times["ckmeans"] + 0.005), name) for name, times in timed.items())
            report.add(
                f"n = {n:,}, k = {k} ({name}): pardp / (2 ckmeans + 5 ms)", share, at_most=1, seconds=timed[name]
            )


def microaggregation(report):
    from microagg1d import univariate_microaggregation

    univariate_microaggregation(sample("normal", 1000), 5)  # compiles it
    for distribution in DISTRIBUTIONS:
        values = sample(distribution, 10**6)

        def measure(labels, values=values):
            means = np.bincount(labels, values) / np.bincount(labels)
            return ((values - means[labels]) ** 2).sum()

        contenders = {
            "pardp": lambda values=values: pardp.cluster(values, min_size=5).labels,
            "microagg1d": partial(univariate_microaggregation, values, 5),
        }
        least = measure(contenders["pardp"]())

        def check(name, labels, least=least, measure=measure):
            # The peer rounds more, and may cost a little more. It must never cost less.
            assert np.bincount(labels).min() >= 5 and least * (1 - 1e-9) <= measure(labels) <= 2 * least, name

        times = race(contenders, check)
        ratio = times["microagg1d"] / times["pardp"]
        report.add(f"min_size = 5, {distribution}: microagg1d / pardp", ratio, at_least=1, seconds=times)


def choosing_k(report):
    rng, agreed = np.random.default_rng(1), []
    for normals in np.arange(sized(600, 6)) % 6 + 1:
        sizes = rng.integers(10, 200, normals)
        values = rng.normal(rng.uniform(0, 50, normals).repeat(sizes), rng.uniform(0.3, 3, normals).repeat(sizes))
        agreed.append(len(pardp.cluster(values, range(1, 10)).sizes) == ckwrap.ckmeans(values, (1, 9)).k)
    report.add("600 mixtures of 1 to 6 normals: share with ckwrap's k", np.mean(agreed), at_least=0.95)


def two_workers(report):
    if CORES > 1:
        n = fitting(5 * 10**7, 40)
        call = partial(pardp.cluster, sample("normal", n), 16)
        times = race({count: partial(call, workers=count) for count in (1, 2)}, agreeing(lambda result: result.cost), 7)
        report.add(f"n = {n:,}, k = 16: one worker / two", times[1] / times[2], at_least=1.3, seconds=times)
        del call
        peak = peak_memory(
            f"values = np.random.default_rng(1).normal(size={n})", "pardp.cluster(values, 16, workers=2)"
        )
        report.add("with two: peak memory, input included / input", 1 + peak / (8 * n), at_most=3.5)


def large(report):
    n = fitting(10**8, 40)
    setup = f"values = np.random.default_rng(1).normal(size={n})"
    # The best 16 classes of a normal distribution leave 0.95% of its variance.
    peak = peak_memory(setup, f"assert abs(pardp.cluster(values, 16).explained - 0.990503) < {n**-0.5}")
    report.add(f"n = {n:,}, k = 16: peak memory, input included / input", 1 + peak / (8 * n), at_most=5)
    values = sample("normal", 10**6)
    result = pardp.cluster(values, 4096)
    assert len(result.sizes) == 4096 and np.array_equal(result.predict(values), result.labels)
    report.add("n = 1,000,000, k = 4,096: seconds", result.stats.seconds)


if __name__ == "__main__":
    main(__doc__, peers, grid, microaggregation, choosing_k, two_workers, large)
