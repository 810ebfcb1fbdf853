"""`pardp.Team`: the tutorial's knapsack beside a plain NumPy loop, and the time of one fork."""

import doctest
import timeit
from functools import partial

import numpy as np
from harness import CORES, HERE, agreeing, fitting, independent, main, race, sized

import pardp


def from_the_tutorial(name):
    """A function just as the tutorial defines it."""
    namespace = {"np": np, "pardp": pardp, "__name__": "__main__"}
    for example in doctest.DocTestParser().get_examples((HERE.parent / "docs" / "tutorial.md").read_text("utf-8")):
        if example.source.startswith("def "):
            exec(example.source, namespace)
    return namespace[name]


def instance():
    capacity, rng = fitting(10**7, 100), np.random.default_rng(1)
    items = sized(200)
    return rng.integers(1, capacity // 20, items).tolist(), rng.integers(1, 1000, items).tolist(), capacity


def plain_loop(weights, values, capacity):
    best = np.zeros(capacity + 1, np.int64)
    for weight, value in zip(weights, values, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    return best[-1]


def on_a_team(workers):
    return from_the_tutorial("cordon_knapsack")(*instance(), workers=workers)[0]


def knapsack(report):
    contenders = {"NumPy": partial(plain_loop, *instance()), "one": partial(on_a_team, 1)}
    with independent("from team import on_a_team; job = lambda: on_a_team(1)") as both:
        if CORES > 1:
            contenders |= {"two": partial(on_a_team, 2), "independent": both}
        times = race(contenders, agreeing(tolerance=0), repeats=3, budget=10)
    report.add("knapsack: one worker / a NumPy loop", times["one"] / times["NumPy"], at_most=1.2, seconds=times)
    if CORES > 1:
        gain, ceiling = times["one"] / times["two"], 2 * times["one"] / times["independent"]
        report.add(f"knapsack: two workers gain {gain:.2f} of {ceiling:.2f}", gain / ceiling, at_least=0.7)


def fork(report):
    with pardp.Team(2) as team:
        out, offset = team.full(2, 0), 5

        def task(item):
            out[item] = item + offset

        seconds = np.median(timeit.repeat(lambda: team.map(task, [0, 1]), number=1, repeat=sized(1000)))
    assert out.tolist() == [5, 6] and team.stats().workers == 2
    report.add("a fork of a small closure: median milliseconds", 1000 * seconds, at_most=1)


if __name__ == "__main__":
    main(__doc__, knapsack, fork)
