"""GLWS on the post-office problem, beside the C loop."""

import math
from functools import partial
from unittest import mock

import numpy as np
from harness import (
    CORES,
    agreeing,
    by_methods,
    fitting,
    independent,
    main,
    peak_memory,
    race,
    sized,
    some,
    yardstick,
)

import pardp
from pardp.core import monge
from pardp.core.calling import UserFunction

# The check at every state may add a fifth to a call's time.
CHECKED = 1.2


class PostOffice:
    """Random or evenly spaced villages, with the fee that opens about `offices` offices."""

    def __init__(self, n, offices, even=False):
        points = np.arange(n) / n if even else np.sort(np.random.default_rng(1).random(n))
        self.n, self.fee = n, n / 4 / offices**2
        self.sums = np.concatenate(([0], points.cumsum()))

    def function(self):
        sums, fee = self.sums, self.fee

        def cost(j, i):
            both = i + j
            return sums[i] + sums[j] - sums[both >> 1] - sums[(both + 1) >> 1] + fee

        return cost

    def solve(self, method="auto", workers=None, **options):
        return pardp.glws(self.n, self.function(), method=method, workers=workers, **options)

    def cost(self, method="auto", workers=None):
        return self.solve(method, workers).cost

    def in_c(self):
        values, best = np.empty(self.n + 1), np.empty(self.n + 1, np.int64)
        yardstick().post_office(self.sums, self.n, self.fee, values, best)
        return values[-1]

    def check(self):
        # Each cost rounds at the size of the prefix sums, so near-ties break either way.
        return agreeing(lambda cost: cost + self.sums[-1], 1e-10)


def shallow(report):
    n = fitting(4_000_000, 300)
    for offices in some((10, 100)):
        job = PostOffice(n, offices)
        contenders = {"one": partial(job.cost, "cordon", 1), "cordon": partial(job.cost, "cordon")}
        if yardstick():
            contenders |= {"auto": job.cost, "C": job.in_c}
        setup = f"from glws import *; job = partial(PostOffice({n}, {offices}).cost, 'cordon', 1)"
        with independent(setup) as both:
            if CORES > 1:
                contenders |= {"two": partial(job.cost, "cordon", 2), "independent": both}
            times = race(contenders, job.check(), repeats=7, budget=10)
        if yardstick():
            report.add(
                f"{offices} offices: Cordon / C",
                times["cordon"] / times["C"],
                at_most=round(3 * CHECKED, 1),
                seconds=times,
            )
            report.add(f"{offices} offices: auto / C", times["auto"] / times["C"], at_most=2 * CHECKED)
        if CORES > 1:
            gain, ceiling = times["one"] / times["two"], 2 * times["one"] / times["independent"]
            report.add(
                f"{offices} offices: two workers gain {gain:.2f} of {ceiling:.2f}",
                gain / ceiling,
                at_least=0.75,
            )
        peak = peak_memory(f"from glws import *; job = PostOffice({n}, {offices})", "job.cost('cordon')")
        report.add(f"{offices} offices: peak bytes a state", peak / n, at_most=100)


def rounds(report):
    n = fitting(10**7, 300)
    for offices, at_most in ((10, 2), (1000, 2.5), (10_000, 7)) if yardstick() else ():
        job = PostOffice(n, offices)
        times = race({"cordon": partial(job.cost, "cordon"), "C": job.in_c}, job.check(), budget=10)
        report.add(f"{n:,} states, {offices:,} offices: Cordon / C", times["cordon"] / times["C"], None, at_most, times)


def deep(report):
    n = fitting(4_000_000, 300)
    depths = (300, 1000, 2000, 3000, 5000, 10_000, 30_000, 100_000, 400_000, n // 3)
    for offices in some(depths) if yardstick() else ():
        job = PostOffice(n, offices)
        times = race({"auto": job.cost, "C": job.in_c}, job.check(), repeats=3)
        report.add(
            f"fee for {offices:,} offices: auto / C", times["auto"] / times["C"], at_most=5 * CHECKED, seconds=times
        )
    job = PostOffice(n // 4, n // 40, even=True)
    contenders = by_methods(partial(pardp.glws, job.n, job.function()), "auto", "sequential")
    times = race(contenders, agreeing(lambda result: result.cost + job.sums[-1], 1e-10), repeats=3)
    gain = times["sequential"] / times["auto"]
    report.add("even points, segments of 10: sequential / auto", gain, at_least=3 / CHECKED, seconds=times)


def cost_of(result):
    return result.cost


def checking(report):
    for offices in (10, 1000, 400_000):
        job = PostOffice(fitting(4_000_000, 300), offices)
        times = race({each: partial(job.solve, check=each) for each in (True, False)}, agreeing(cost_of), 7)
        report.add(f"{offices:,} offices: checked / unchecked", times[True] / times[False], None, CHECKED, times)


def guards(report):
    """What the checks of a user's function add, apart from its shape: the same cost, as a user's and as pardp's own."""
    for offices in (10, 1000, 100_000):
        job = PostOffice(sized(10**6), offices)
        trusted = UserFunction("cost", job.function(), trusted=True)
        with_checks = partial(job.solve, workers=1)

        def without_checks(job=job, trusted=trusted):
            with mock.patch.object(monge, "check_wrap_around"):
                return pardp.glws(job.n, trusted, workers=1)

        times = race({"with": with_checks, "without": without_checks}, agreeing(cost_of), 15)
        label = f"{offices:,} offices: with / without the guards of a cost"
        report.add(label, times["with"] / times["without"], at_most=1.05, seconds=times)


def concave(report):
    """A root of the length, less a rebate that some share of the states offer."""
    n, rng = sized(10**6), np.random.default_rng(1)
    for name, rebates in {
        "segments of a few": rng.uniform(-1, 3, n + 1),
        "segments of 3, regular": 4.0 * (np.arange(n + 1) % 3 == 0),
        "segments of 30": 30.0 * (rng.random(n + 1) < 1 / 30),
        "segments of 300": 100.0 * (rng.random(n + 1) < 1 / 300),
        "segments of 3,000": 300.0 * (rng.random(n + 1) < 1 / 3000),
        "segments of 100,000": 3000.0 * (rng.random(n + 1) < 1e-5),
        "one segment, many dead ends": rng.uniform(0, 0.9, n + 1) * (np.arange(n + 1) > 0) + 0.5,
    }.items():
        call = partial(pardp.glws, n, lambda j, i, rebates=rebates: (i - j) ** 0.5 - rebates[j], shape="concave")
        few = "few" in name or "regular" in name
        methods = ("auto", "sequential", "cordon")[: 2 if few or name.endswith(("of 30", "ends")) else 3]
        times = race(by_methods(call, *methods), agreeing(cost_of), 3, 2)
        report.add(
            f"concave, {name}: sequential / auto",
            times["sequential"] / times["auto"],
            3 if few else None,
            seconds=times,
        )
        if "cordon" in times:
            report.add(f"concave, {name}: auto / Cordon", times["auto"] / times["cordon"], at_most=1.5)


def transformed(report):
    for offices in (10**5, 3 * 10**5):
        job = PostOffice(sized(10**6), offices)
        cost, terms = job.function(), job.fee * np.random.default_rng(2).random(job.n + 1)
        contenders = {
            "transform": partial(job.solve, transform=lambda value, j, terms=terms: value + terms[j]),
            "folded": partial(pardp.glws, job.n, lambda j, i, cost=cost, terms=terms: cost(j, i) + terms[j]),
        }
        times = race(contenders, agreeing(lambda result, job=job: result.cost + job.sums[-1], 1e-10))
        report.add(
            f"fee for {offices:,} offices: transform / folded", times["transform"] / times["folded"], None, 2, times
        )


def many_offices(report):
    k = sized(1000, 50)
    job = PostOffice(100 * k, k)
    while (opened := len(job.solve().path) - 1) != k and abs(opened - k) > max(k // 100, 5):
        job.fee *= (opened / k) ** 2
    free = PostOffice(job.n, math.inf).function()

    def check(name, result):
        assert len(result.path) - 1 == (opened if name == "glws" else k)

    times = race({"k_glws": partial(pardp.k_glws, job.n, k, free), "glws": job.solve}, check)
    report.add(f"n = {job.n:,}, k = {k:,}: k_glws / glws", times["k_glws"] / times["glws"], at_most=15, seconds=times)


def any_shape(report):
    series = np.random.default_rng(1).normal(np.repeat(np.arange(sized(200, 4)) % 3, 100))
    sums, squares = (np.append(0, np.cumsum(series**power)) for power in (1, 2))

    def cost(j, i):
        return squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j) + 20

    call = partial(pardp.glws, len(series), cost, shape="any")
    times = race({each: partial(call, method=each) for each in ("auto", "cordon", "sequential")}, agreeing(cost_of), 3)
    report.add(
        f"any shape, {len(series):,} values: sequential / auto", times["sequential"] / times["auto"], seconds=times
    )


if __name__ == "__main__":
    main(__doc__, shallow, rounds, deep, checking, guards, concave, transformed, many_offices, any_shape)
