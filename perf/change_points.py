"""`change_points` and `change_points_many` against compiled tools, how they grow, and how well they choose a penalty.

The series have levels with a standard deviation of 3, which change at random places, under noise of variance 1.
The rivals are ruptures' KernelCPD and, if it is installed, fastcpd. `rivals --only 5,000` runs one of its cases.
"""

import math
from functools import partial

import numpy as np
import ruptures
from harness import CORES, DATA, agreeing, main, peak_memory, race, seconds_within, selected, sized, some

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
        if not selected([f"{changes:,} changes"]):
            continue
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


def models(report):
    """The other models, and the default penalty, on the series of `growth`. `median` times the median."""
    n = sized(10**7)
    values = staircase(n, 10)
    mean = race({"mean": with_penalty(values)}, lambda *_: None, 2)["mean"]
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
        report.add(f"{name}: time over the mean's", taken / mean, at_most=target, seconds={name: taken})


def short_series(count, n, changes):
    """Each series has its own levels and noise, and one of the numbers of `changes`."""
    rng = np.random.default_rng(3)
    series = []
    for own_changes in rng.choice(changes, count):
        cuts = np.sort(rng.choice(n - 1, own_changes, replace=False) + 1)
        series.append(rng.normal(rng.normal(0, 3, own_changes + 1).repeat(np.diff([0, *cuts, n]))))
    return series


def no_better_than_first(series, penalty):
    """A check for `race`. KernelCPD's pruning misses the optimum of about one short series in 10,000."""
    first = []

    def total(values, changes):
        return sum(len(each) * each.var() + penalty for each in np.split(values, changes))

    def check(name, answer):
        found = [list(getattr(each, "changes", each)) for each in answer]
        if not first:
            first.extend(found)
        for values, ours, theirs in zip(series, first, found, strict=True):
            assert ours == theirs or total(values, ours) < total(values, theirs), f"{name} is better"

    return check


BATCHES = [(2000, 500, 0.5), (20_000, 100, 1)]


def many(report):
    """KernelCPD gets quicker as the changes get more frequent, and pardp does not. So the last case has no target."""
    for count, n, target, changes in some([*((*each, range(6)) for each in BATCHES), (2000, 500, None, [20])]):
        series = short_series(sized(count), n, changes)
        contenders = {
            "pardp": partial(pardp.change_points_many, series, penalty=2 * math.log(n), workers=CORES),
            "KernelCPD": lambda series=series: [kernel_cpd(values) for values in series],
        }
        seconds = race(contenders, no_better_than_first(series, 2 * math.log(n)))
        label = f"{count:,} x {n}, up to {max(changes)} changes: time over KernelCPD's"
        report.add(label, seconds["pardp"] / seconds["KernelCPD"], at_most=target, seconds=seconds)


def many_by_default(report):
    """The loop takes a tenth of the series, and its time is multiplied by ten."""
    for count, n, _ in some(BATCHES):
        series = short_series(10 * sized(count // 10, 2), n, range(6))
        tenth = series[: len(series) // 10]
        contenders = {
            "batch": partial(pardp.change_points_many, series, workers=CORES),
            "loop": lambda tenth=tenth: [pardp.change_points(values) for values in tenth],
        }
        seconds = race(
            contenders, agreeing(lambda results, tenth=tenth: sum(each.cost for each in results[: len(tenth)]))
        )
        seconds["loop"] *= 10
        report.add(f"{count:,} x {n}: times as fast as a loop", seconds["loop"] / seconds["batch"], 8, seconds=seconds)


def median(report):
    values = staircase(sized(1000), 10)
    penalty = 2 * math.log(len(values))
    contenders = {
        "pardp": lambda: pardp.change_points(values, model="median", penalty=penalty).changes,
        "l1": lambda: ruptures.Pelt("l1", jump=1).fit(values).predict(pen=penalty)[:-1],
    }

    def total(changes):
        """Medians often tie, so the totals are compared."""
        return sum(np.abs(each - np.median(each)).sum() + penalty for each in np.split(values, changes))

    seconds = race(contenders, agreeing(total))
    report.add("1,000 values: times as fast as ruptures' l1", seconds["l1"] / seconds["pardp"], 50, seconds=seconds)
    long = staircase(sized(10**6), 10)
    seconds = race({model: with_penalty(long, model=model) for model in ("median", "mean")}, lambda *_: None, 1)
    report.add("10^6 values: time over the mean's", seconds["median"] / seconds["mean"], seconds=seconds)


def counts(report):
    """In solving for 40 changes, KernelCPD finds the paths of all the smaller counts too."""
    noise = np.random.default_rng(0).normal(size=sized(10**5))
    report.add("one change in noise: costs a value", pardp.change_points(noise, 1).stats.work / len(noise), at_most=3)
    if not (file := DATA / "series" / "well_log.txt").exists():
        print("  the well log is not there, so it is skipped")
        return
    values = np.loadtxt(file)[: sized(10**4)]
    least = pardp.change_points(values, 40).cost

    def check(name, answer):
        if name == "KernelCPD":
            cost = sum(len(each) * each.var() for each in np.split(values, answer[:-1]))
        else:
            cost = answer.costs[40]
        assert math.isclose(cost, least), f"{name} differs"

    contenders = {
        "chosen": partial(pardp.change_points, values, range(41)),
        "given": partial(pardp.change_points, values, range(41), penalty=2 * math.log(len(values)) * values.var()),
        "KernelCPD": lambda: ruptures.KernelCPD(min_size=2).fit(values).predict(n_bkps=40),
    }
    seconds = race(contenders, check)
    for name in ("chosen", "given"):
        label = f"0 to 40 changes, {name} penalty: time over KernelCPD's"
        report.add(label, seconds[name] / seconds["KernelCPD"], at_most=1.2, seconds=seconds)


def normal(rng):
    return rng.normal(size=2000)


def daily_cycle(rng):
    return rng.normal(np.sin(2 * np.pi * np.arange(672) / 24), 0.2)


NOISES = {
    "mean, white noise": ("mean", normal),
    "mean, autocorrelated": ("mean", lambda rng: np.convolve(rng.normal(size=2039), 0.6 ** np.arange(40), "valid")),
    "trend, a noisy line": ("trend", lambda rng: normal(rng) + np.arange(2000) / 100),
    "variance, white noise": ("variance", normal),
    "counts, Poisson noise": ("counts", lambda rng: rng.poisson(3, 2000)),
    "rank, white noise": ("rank", normal),
    "rank, heavy tails": ("rank", lambda rng: rng.standard_cauchy(2000)),
    "median, heavy tails": ("median", lambda rng: rng.standard_cauchy(1000)),
    "mean, heavy tails": ("mean", lambda rng: rng.standard_t(2, 1000)),
    "mean, a daily cycle": ("mean", daily_cycle),
    "mean, rounded timings": ("mean", lambda rng: 12 + (rng.random(500) < 0.01)),
    "rank, rounded timings": ("rank", lambda rng: 12 + (rng.random(500) < 0.01)),
    "mean, correlated columns": ("mean", lambda rng: rng.normal(size=(400, 1)) + 0.3 * rng.normal(size=(400, 30))),
}


def staircase_case(levels, length):
    """The model, the series, its true changes, and how near each must be found."""
    changes = np.arange(1, len(levels)) * length
    return "mean", lambda rng: rng.normal(np.repeat(levels, length)), changes, length / 4


CHANGES = {
    "20 steps": staircase_case(np.arange(20) * 3, 100),
    "levels 0, 1, 100, 101": staircase_case([0, 1, 100, 101], 500),
    "a bump in a cycle": ("mean", lambda rng: daily_cycle(rng) + np.repeat([0, 2, 0], [300, 100, 272]), [300, 400], 12),
    "median, a short last segment": ("median", lambda rng: rng.normal(np.repeat([100, 200], [300, 5])), [300], 0),
}


def default_penalty(report):
    cases = {name: (*case, [], 0) for name, case in NOISES.items()} | CHANGES
    for name in selected(cases):
        model, make, changes, within = cases[name]
        series = [make(np.random.default_rng(seed)) for seed in range(sized(100, 2))]
        found = [result.changes for result in pardp.change_points_many(series, model=model)]
        is_right = [len(each) == len(changes) and (abs(each - changes) <= within).all() for each in found]
        report.add(f"{name}: share with just the true changes", np.mean(is_right), at_least=0.95)


if __name__ == "__main__":
    main(__doc__, rivals, growth, models, many, many_by_default, median, counts, default_penalty)
