"""Alignment with logarithmic gaps, beside Biopython: `python perf/align.py`."""

import math
import re
from functools import partial

import numpy as np
from Bio import SeqIO
from Bio.Align import PairwiseAligner
from harness import DATA, agreeing, main, peak_memory, race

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
    return [str(record.seq).upper() for record in SeqIO.parse(DATA / "seqs" / f"{name}.fasta", "fasta")]


def small(report):
    a, b = ("".join(letters) for letters in np.random.default_rng(1).choice(list("ACGT"), (2, 300)))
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


if __name__ == "__main__":
    main("align", small, genomes)
