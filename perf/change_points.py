"""`change_points` against compiled tools, how it grows, and how well it chooses a penalty.

The series have levels with a standard deviation of 3, which change at random places, under noise of variance 1.
The rivals are ruptures' KernelCPD and, if it is installed, fastcpd.
"""

import math
from functools import partial

import numpy as np
import ruptures
from harness import main, peak_memory, race, seconds_within, sized, some

import pardp

try:
    import fastcpd.segmentation
except ImportError:
    fastcpd = None


def levels(n, changes):
    rng = np.random.default_rng(1)
    cuts = np.sort(rng.choice(n - 1, changes, replace=False) + 1)
    return rng.normal(0, 3, changes + 1).repeat(np.diff([0, *cuts, n]))


def staircase(n, changes):
    return levels(n, changes) + np.random.default_rng(2).normal(size=n)


def with_penalty(values, **options):
    return partial(pardp.change_points, values, penalty=2 * math.log(len(values)), **options)


def kernel_cpd(values):
    return ruptures.KernelCPD(min_size=2).fit(values).predict(pen=2 * math.log(len(values)))[:-1]


def by_fastcpd(values):
    """Its cost is half the squared error, so it gets half the penalty."""
    options = {"beta": math.log(len(values)), "cost_adjustment": "BIC", "trim": 0, "variance_estimation": np.eye(1)}
    return fastcpd.segmentation.detect_mean(values, cp_only=True, **options)


def rivals(report):
    n = sized(10**6)
    if fastcpd is None:
        print("  fastcpd is not installed, so it is skipped")
    for changes, target in some({50_000: 1, 5000: 1, 1000: 4, 100: 100}.items()):
        values = staircase(n, sized(changes, 100))
        call = with_penalty(values)
        expected = call().changes.tolist()

        def check(name, answer, expected=expected):
            assert (answer.changes.tolist() if name == "pardp" else answer) == expected, f"{name} differs"

        # A contender that has had its budget is not repeated, so a slow one is timed once.
        seconds = race({"pardp": call, "KernelCPD": partial(kernel_cpd, values)}, check, budget=3)
        ratio = seconds["KernelCPD"] / seconds["pardp"]
        report.add(f"{changes:,} changes: times as fast as KernelCPD", ratio, at_least=target, seconds=seconds)
        if fastcpd is not None:
            taken, found = seconds_within(partial(by_fastcpd, values), math.inf)
            report.add(
                f"{changes:,} changes: times as fast as fastcpd, which finds {len(found.cp_set):,}",
                taken / seconds["pardp"],
                seconds={"fastcpd": taken},
            )


def growth(report):
    """Ten changes in a long series. `cores.py --only change_points` projects the gain on 16 cores."""
    n = sized(10**7)
    values = staircase(n, 10)
    report.add("10 changes: costs a value", with_penalty(values)().stats.work / n, at_most=60)
    seconds = race({"long": with_penalty(values), "a tenth": with_penalty(staircase(n // 10, 10))}, lambda *_: None, 3)
    report.add("time for 10 times the values", seconds["long"] / seconds["a tenth"], at_most=13, seconds=seconds)
    setup = f"from change_points import staircase, with_penalty\ncall = with_penalty(staircase({n}, 10))"
    report.add("bytes a value", peak_memory(setup, "call()") / n, at_most=100)

    penalty = 3 * math.log(n)
    counts = np.random.default_rng(2).poisson(np.abs(levels(n, 10)) + 1)
    others = {
        "trend": partial(pardp.change_points, values, model="trend", penalty=penalty),
        "variance": partial(pardp.change_points, values, model="variance", penalty=penalty),
        "counts": with_penalty(counts, model="counts"),
        "rank": partial(pardp.change_points, values, model="rank", penalty=2 * math.log(n) * n * n / 12),
        "choosing the penalty": partial(pardp.change_points, values),
    }
    for name, taken in race(others, lambda *_: None, 1).items():
        target = 5 if name == "choosing the penalty" else 4
        report.add(f"{name}: time over the mean's", taken / seconds["long"], at_most=target, seconds={name: taken})


def normal(rng):
    return rng.normal(size=2000)


NOISES = {
    "mean, white noise": ("mean", normal),
    "mean, autocorrelated": ("mean", lambda rng: np.convolve(rng.normal(size=2039), 0.6 ** np.arange(40), "valid")),
    "trend, a noisy line": ("trend", lambda rng: normal(rng) + np.arange(2000) / 100),
    "variance, white noise": ("variance", normal),
    "counts, Poisson noise": ("counts", lambda rng: rng.poisson(3, 2000)),
    "rank, white noise": ("rank", normal),
    "rank, heavy tails": ("rank", lambda rng: rng.standard_cauchy(2000)),
}


def default_penalty(report):
    seeds = range(sized(100, 2))
    for name, (model, noise) in NOISES.items():
        quiet = [
            len(pardp.change_points(noise(np.random.default_rng(seed)), model=model).changes) == 0 for seed in seeds
        ]
        report.add(f"{name}: share with no change", np.mean(quiet), at_least=0.95)
    for name, steps in {"20 steps": np.arange(20) * 3, "levels 0, 1, 100, 101": [0, 1, 100, 101]}.items():
        means = np.repeat(steps, 2000 // len(steps))
        found = [len(pardp.change_points(means + normal(np.random.default_rng(seed))).changes) for seed in seeds]
        report.add(
            f"{name}: share with just the true number of changes",
            np.mean(np.equal(found, len(steps) - 1)),
            at_least=0.95,
        )


if __name__ == "__main__":
    main(__doc__, rivals, growth, default_penalty)
