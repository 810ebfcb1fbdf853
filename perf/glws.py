"""GLWS on the post-office problem, beside the C loop: `python perf/glws.py`."""

from functools import partial

import numpy as np
from harness import CORES, agreeing, fitting, independent, main, peak_memory, race, yardstick

import pardp


class PostOffice:
    """Random or evenly spaced villages, with the fee that opens about `offices` offices."""

    def __init__(self, n, offices, even=False):
        points = np.arange(n) / n if even else np.sort(np.random.default_rng(1).random(n))
        self.n, self.fee = n, n / 4 / offices**2
        self.sums = np.concatenate(([0], points.cumsum()))

    def solve(self, method="auto", workers=None):
        sums, fee = self.sums, self.fee

        def cost(j, i):
            both = i + j
            return sums[i] + sums[j] - sums[both >> 1] - sums[(both + 1) >> 1] + fee

        return pardp.glws(self.n, cost, method=method, workers=workers)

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
    for offices in (10, 100):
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
            report.add(f"{offices} offices: Cordon / C", times["cordon"] / times["C"], at_most=3, seconds=times)
            report.add(f"{offices} offices: auto / C", times["auto"] / times["C"], at_most=2)
        if CORES > 1:
            gain, ceiling = times["one"] / times["two"], 2 * times["one"] / times["independent"]
            report.add(
                f"{offices} offices: two workers gain {gain:.2f} of {ceiling:.2f}",
                gain / ceiling,
                at_least=0.75,
            )
        peak = peak_memory(f"from glws import *; job = PostOffice({n}, {offices})", "job.cost('cordon')")
        report.add(f"{offices} offices: peak bytes a state", peak / n, at_most=100)


def deep(report):
    n = fitting(4_000_000, 300)
    for offices in (300, 1000, 2000, 3000, 5000, 10_000, 30_000, 100_000, 400_000, n // 3) if yardstick() else ():
        job = PostOffice(n, offices)
        times = race({"auto": job.cost, "C": job.in_c}, job.check(), repeats=3)
        report.add(f"fee for {offices:,} offices: auto / C", times["auto"] / times["C"], at_most=5, seconds=times)
    job = PostOffice(n // 4, n // 40, even=True)
    times = race({method: partial(job.cost, method) for method in ("auto", "sequential")}, job.check(), repeats=3)
    gain = times["sequential"] / times["auto"]
    report.add("even points, segments of 10: sequential / auto", gain, at_least=3, seconds=times)


if __name__ == "__main__":
    main("glws", shallow, deep)
