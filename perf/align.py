"""Alignment with logarithmic gaps, beside Biopython."""

import math
import re
import time
from functools import partial

import numpy as np
from Bio import SeqIO
from Bio.Align import PairwiseAligner
from harness import (
    DATA,
    agreeing,
    by_methods,
    main,
    peak_memory,
    race,
    sized,
)

import pardp

SCORES = {"match_score": 1, "mismatch_score": -1}


def gap(length):
    return 3 + 2 * math.log(length)


def score(a, b, method="auto"):
    """Aligns, and prices the alignment afresh."""
    result = pardp.align(a, b, gap=gap, method=method)
    letters = sum(1 if x == y else -1 for x, y in zip(*result.aligned, strict=True) if "-" not in (x, y))
    gaps = sum(gap(len(run)) for row in result.aligned for run in re.findall("-+", row))
    assert math.isclose(result.score, letters - gaps)
    return result.score


def read(name):
    return [
        str(record.seq).upper()[: sized(10**6, 200)] for record in SeqIO.parse(DATA / "seqs" / f"{name}.fasta", "fasta")
    ]


def small(report):
    a, b = ("".join(letters) for letters in np.random.default_rng(1).choice(list("ACGT"), (2, sized(300))))
    peer = PairwiseAligner(**SCORES, gap_score=lambda _, length: -gap(length))
    times = race({"pardp": partial(score, a, b), "Biopython": lambda: peer.align(a, b)[0].score}, agreeing())
    report.add("300 x 300: Biopython / pardp", times["Biopython"] / times["pardp"], at_least=50, seconds=times)
    if DATA.is_dir():
        a, b = read("rrna16s_ecoli_bsubtilis")
        times = race({method: partial(score, a, b, method) for method in ("auto", "sequential")}, agreeing())
        report.add("16S pair: sequential / auto", times["sequential"] / times["auto"], at_least=8, seconds=times)


def genomes(report):
    if not DATA.is_dir():
        print("  genomes: skipped, since PARDP_DATA names no folder of sequences")
        return
    a, b = read("mito_human_orangutan")
    # This affine penalty is nowhere below the logarithmic one, so its score is a lower bound.
    peer, scores = PairwiseAligner(**SCORES, open_gap_score=-3, extend_gap_score=-2), {}
    times = race(
        {"pardp": partial(score, a, b), "Biopython": lambda: peer.align(a, b)[0].score},
        scores.__setitem__,
        2,
        30,
    )
    assert scores["pardp"] >= scores["Biopython"]
    report.add(
        "mitochondria: pardp / Biopython's affine",
        times["pardp"] / times["Biopython"],
        at_most=10,
        seconds=times,
    )
    peak = peak_memory("from align import *; a, b = read('mito_human_orangutan')", "score(a, b)")
    report.add("mitochondria: peak GB", peak / 1e9, at_most=2)


def relatives(n, gap_share):
    """DNA, and a copy with an edit at 1% of its places. That share of the edits are gaps of 1 to 100 letters."""
    rng = np.random.default_rng(1)
    n = sized(n, 400)
    a = rng.integers(0, 4, n).tolist()
    b = a.copy()
    for place in np.sort(rng.choice(n, n // 100, replace=False))[::-1].tolist():
        if rng.random() >= gap_share:
            place = min(place, len(b) - 1)
            b[place] = (b[place] + int(rng.integers(1, 4))) % 4
        elif rng.random() < 0.5:
            del b[place : place + int(rng.integers(1, 101))]
        else:
            b[place:place] = rng.integers(0, 4, rng.integers(1, 101)).tolist()
    return ["".join("ACGT"[letter] for letter in each) for each in (a, b)]


def long(report):
    peer = PairwiseAligner(**SCORES, open_gap_score=-3, extend_gap_score=-2)
    for share in (0.1, 0.5):
        short, longer, scores = relatives(10_000, share), relatives(100_000, share), {}
        contenders = {"Biopython": lambda short=short: peer.align(*short)[0].score}
        contenders |= {"10 kb": partial(score, *short), "100 kb": partial(score, *longer)}
        times = race(contenders, scores.__setitem__, 3, 5)
        assert scores["10 kb"] >= scores["Biopython"]
        for name, at_most in (("10 kb", 1.5), ("100 kb", 30)):
            label = f"{name}, {share:.0%} gaps: pardp / Biopython's affine on 10 kb"
            report.add(label, times[name] / times["Biopython"], at_most=at_most, seconds=times)
        peak = peak_memory(f"from align import *; a, b = relatives(100_000, {share})", "score(a, b)")
        report.add(f"100 kb, {share:.0%} gaps: peak GB", peak / 1e9, at_most=1)


def unrelated(report):
    setup = "from align import *; a = relatives(30_000, 0)[0]; b = a[::-1]"
    began = time.perf_counter()
    peak = peak_memory(setup, "score(a, b)")
    report.add("unrelated, 30 kb: peak GB", peak / 1e9, at_most=1, seconds={"in all": time.perf_counter() - began})


def convex_gaps(report):
    a, b = np.random.default_rng(1).integers(0, 4, (2, sized(1000)))
    call = partial(pardp.gap_distance, a, b, *[lambda start, stop: 3 + (stop - start) ** 2] * 2, shape="convex")
    times = race(by_methods(call, "auto", "sequential"), agreeing(lambda r: r.cost), 3)
    report.add("convex gaps, 1,000 x 1,000: sequential / auto", times["sequential"] / times["auto"], 5, seconds=times)


if __name__ == "__main__":
    main(__doc__, small, convex_gaps, genomes, long, unrelated)
