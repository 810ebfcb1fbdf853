"""LIS beside a plain bisect loop, and LCS beside RapidFuzz and difflib."""

import difflib
from bisect import bisect_left
from functools import partial

import numpy as np
from harness import (
    DATA,
    agreeing,
    fitting,
    main,
    peak_memory,
    race,
    sized,
    yardstick,
)
from rapidfuzz.distance import LCSseq

import pardp

PAIRS = ("frankenstein.{}.txt", "moby_dick.{}.txt", "population.{}.csv")


def bisect_loop(values):
    """Like `lis`, it starts from the array and finds every item's rank."""
    tops, ranks = [], []
    for value in values.tolist():
        rank = bisect_left(tops, value)
        if rank == len(tops):
            tops.append(value)
        else:
            tops[rank] = value
        ranks.append(rank)
    return len(tops)


def increasing(report):
    n, rng = fitting(4_000_000, 200), np.random.default_rng(1)
    line = np.arange(n)
    swapped, places = line.copy(), rng.choice(n, n // 100, replace=False)
    swapped[places] = rng.permutation(places)
    inputs = {
        "noise on a falling line, narrow": (rng.integers(0, 35, n) - line, 4),
        "10 interleaved falling runs": (rng.integers(0, 10, n) * n - line, 4),
        "10 distinct values": (rng.integers(0, 10, n), 4),
        "noise on a falling line, wide": (rng.integers(0, 1600, n) - line, 0.8),
        "50 interleaved falling runs": (rng.integers(0, 50, n) * n - line, 0.8),
        "50 distinct values": (rng.integers(0, 50, n), 0.8),
        "300 interleaved falling runs": (rng.integers(0, 300, n) * n - line, 0.8),
        "a random permutation": (rng.permutation(n), 2.5),
        "sorted": (line, 0.8),
        "reversed": (line[::-1].copy(), 0.8),
        "1% out of place": (swapped, 0.8),
        "noise on a rising line": (rng.integers(0, 100, n) + line, 0.8),
        "wide noise on a rising line": (rng.integers(0, n // 30, n) + line, 0.8),
        "a sawtooth": (line % 300, 0.8),
        "a falling sawtooth": (line % 300 - line // 300 * 300, 0.8),
        "a falling line, then a permutation": (np.where(line < n // 100, -line, rng.permutation(n)), 0.8),
        "a falling line, then a sawtooth": (np.where(line < n // 100, -line, line % 300), 0.8),
        "a short sawtooth that drifts": (line % 70 * n - line // 7000, 0.8),
        "a random walk": (rng.integers(-100, 101, n).cumsum(), 0.8),
    }
    for name, (values, at_least) in inputs.items():
        contenders = {
            "pardp": lambda values=values: pardp.lis(values).length,
            "loop": partial(bisect_loop, values),
        }
        if name.startswith("300"):
            contenders["sequential"] = lambda values=values: pardp.lis(values, method="sequential").length
        if yardstick():
            contenders["C"] = lambda values=values: yardstick().lis(values, n, np.empty(n, np.int64))
        times = race(contenders, agreeing(tolerance=0), repeats=3, budget=2)
        label = f"lis, {name} ({contenders['pardp']():,}): loop / pardp"
        report.add(label, times["loop"] / times["pardp"], at_least=at_least, seconds=times)
        if "sequential" in times:
            report.add(f"lis, {name}: sequential / auto", times["sequential"] / times["pardp"])


def read(pair):
    return [(DATA / "texts" / pair.format(side)).read_text("utf-8")[: sized(10**9)] for side in "ab"]


def equal_items(opcodes):
    return sum(i2 - i1 for tag, i1, i2, _, _ in opcodes if tag == "equal")


def common(report):
    if not DATA.is_dir():
        print("  lcs: skipped, since PARDP_DATA names no folder of texts")
        return
    for pair, at_least in zip(PAIRS, (0.5, 3), strict=False):
        a, b = (text.split() for text in read(pair))
        contenders = {
            "pardp": lambda a=a, b=b: pardp.lcs(a, b).opcodes(),
            "RapidFuzz": partial(LCSseq.opcodes, a, b),
        }
        times = race(contenders, agreeing(equal_items, 0))
        report.add(
            f"lcs, {pair} by words: RapidFuzz / pardp",
            times["RapidFuzz"] / times["pardp"],
            at_least,
            seconds=times,
        )
    for pair in PAIRS:
        a, b = (text.splitlines() for text in read(pair))
        length = LCSseq.similarity(a, b)

        def check(name, opcodes, length=length):
            assert equal_items(opcodes) == length if name == "pardp" else equal_items(opcodes) <= length

        contenders = {
            "pardp": lambda a=a, b=b: pardp.lcs(a, b).opcodes(),
            "difflib": lambda a=a, b=b: difflib.SequenceMatcher(None, a, b).get_opcodes(),
        }
        times = race(contenders, check)
        report.add(f"lcs, {pair} by lines: difflib / pardp", times["difflib"] / times["pardp"], 1, seconds=times)
    setup = "from sequences import *; a, b = (text.split() for text in read(PAIRS[1]))"
    report.add("lcs, moby_dick by words: peak MB", peak_memory(setup, "pardp.lcs(a, b).opcodes()") / 1e6, at_most=300)


if __name__ == "__main__":
    main(__doc__, increasing, common)
