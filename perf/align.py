"""Alignments beside Biopython: one pair and many with affine gaps, and long sequences with logarithmic gaps.

parasail, PyOpal and jiwer are timed too, where they are installed.
"""

import importlib
import math
import re
import time
from functools import partial

import numpy as np
from Bio import SeqIO
from Bio.Align import PairwiseAligner, substitution_matrices
from harness import (
    CORES,
    DATA,
    agreeing,
    by_methods,
    main,
    peak_memory,
    race,
    sized,
)
from inputs import edited, words

import pardp

SCORES = {"match_score": 1, "mismatch_score": -1}
PROTEIN = "ACDEFGHIKLMNPQRSTVWY"
PROTEIN_SCORING = {"matrix": "BLOSUM62", "gap_open": 11, "gap_extend": 1}
EDIT_DISTANCE = {"match": 0, "mismatch": -1, "gap_open": 1, "gap_extend": 1}


def installed(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"  {name}: skipped, since it is not installed")
        return None


def random_text(rng, letters, length):
    return "".join(rng.choice(list(letters), length))


def protein_aligner(mode):
    matrix = substitution_matrices.load("BLOSUM62")
    return PairwiseAligner(mode=mode, substitution_matrix=matrix, open_gap_score=-11, extend_gap_score=-1)


def one_pair(report):
    """Whole calls on unrelated sequences with affine gaps, beside Biopython's `align(a, b)[0]`."""
    rng = np.random.default_rng(1)
    for label, letters, lengths, modes, at_least in (
        ("proteins of 300", PROTEIN, (300, 300), ("global", "local"), 0.67),
        ("proteins of 1,000", PROTEIN, (1000, 1000), ("global", "local"), 1.5),
        ("a read of 100 bases on 1,500", "ACGT", (1500, 100), ("infix", "local"), 1.5),
        ("5,000 bases", "ACGT", (5000, 5000), ("global", "local"), 3),
    ):
        a, b = (random_text(rng, letters, sized(length)) for length in lengths)
        for mode in modes:
            options, peer = PROTEIN_SCORING, protein_aligner("local" if mode == "local" else "global")
            if letters != PROTEIN:
                options = {"gap_open": 3, "gap_extend": 1}
                peer = PairwiseAligner(mode=peer.mode, **SCORES, open_gap_score=-3, extend_gap_score=-1)
            if mode == "infix":
                peer.end_deletion_score = 0
            contenders = {"pardp": partial(pardp.align, a, b, mode=mode, **options)}
            contenders["Biopython"] = lambda a=a, b=b, peer=peer: peer.align(a, b)[0]
            times = race(contenders, agreeing(lambda result: result.score), repeats=30, budget=2)
            ratio = times["Biopython"] / times["pardp"]
            report.add(f"{label}, {mode}: Biopython / pardp", ratio, at_least=at_least, seconds=times)


def search(report):
    """The local scores of a query of 300 residues against 4,000 proteins, whose lengths are log-normal about 300."""
    rng = np.random.default_rng(1)
    query = random_text(rng, PROTEIN, sized(300))
    targets = [random_text(rng, PROTEIN, sized(int(n))) for n in rng.lognormal(math.log(300), 0.6, sized(4000))]
    ours, peer = partial(pardp.align_scores, query, targets, mode="local", **PROTEIN_SCORING), protein_aligner("local")
    contenders = {"pardp": ours, "pardp on one core": partial(ours, workers=1)}
    contenders["Biopython"] = lambda: [peer.score(query, target) for target in targets]
    if parasail := installed("parasail"):
        profile = parasail.profile_create_16(query, parasail.blosum62)
        contenders["parasail"] = lambda: [parasail.sw_striped_profile_16(profile, t, 11, 1).score for t in targets]
    if pyopal := installed("pyopal"):
        hits = partial(pyopal.align, query, targets, "BLOSUM62", gap_open=11, gap_extend=1, algorithm="sw", threads=1)
        contenders["PyOpal"] = lambda: [hit.score for hit in hits()]
    times = race(contenders, agreeing(lambda scores: np.dot(scores, np.arange(len(targets)))), repeats=8, budget=8)
    for name in list(contenders)[1:]:
        at_least = 15 if name == "Biopython" and CORES > 1 else None
        seconds = {each: times[each] for each in ("pardp", name)}
        report.add(f"search, {CORES} cores: {name} / pardp", times[name] / times["pardp"], at_least, seconds=seconds)


def word_errors(report):
    """10,000 sentences of 5 to 35 words, of which a tenth are misheard. Both contenders start from the strings."""
    if not (jiwer := installed("jiwer")):
        return
    rng, spoken, heard = np.random.default_rng(1), [], []
    for length in rng.integers(5, 36, sized(10_000)):
        said, edited_copy = edited(rng, rng.zipf(1.2, length) % 50_000, 0.1)
        spoken.append(" ".join(f"w{word}" for word in said))
        heard.append(" ".join(f"w{word}" for word in edited_copy))

    def error_rate():
        references, hypotheses = [each.split() for each in spoken], [each.split() for each in heard]
        return -pardp.align_scores(references, hypotheses, **EDIT_DISTANCE).sum() / sum(map(len, references))

    times = race({"pardp": error_rate, "jiwer": partial(jiwer.wer, spoken, heard)}, agreeing(), repeats=9)
    report.add("word error rate: jiwer / pardp", times["jiwer"] / times["pardp"], at_least=2, seconds=times)


def editions(report):
    """Similar lists of words under the edit distance, beside the same with a reward for each match."""
    text = (np.random.default_rng(1).zipf(1.2, sized(20_000)) % 50_000).astype(str)
    pairs = {"5,000 words and themselves": [text[:5000].tolist()] * 2}
    pairs["20,000 words, 1% edited"] = [each.tolist() for each in edited(np.random.default_rng(2), text)]
    for file in sorted((DATA / "texts").glob("*.a.txt")):
        pairs[f"20,000 words of {file.name.split('.')[0]}"] = words(file, sized(20_000))
    for label, pair in pairs.items():
        call = partial(pardp.align, *pair, **EDIT_DISTANCE)
        times = race({"match=0": call, "match=2": partial(call, match=2)}, lambda *_: None, repeats=3)
        report.add(f"{label}: match=0 / match=2", times["match=0"] / times["match=2"], at_most=3, seconds=times)


def matrix_memory(report):
    n = sized(8000, 100)
    setup = f"from align import *; rng = np.random.default_rng(1); n = {n}"
    setup += "; names = [random_text(rng, PROTEIN, length) for length in rng.integers(4, 18, n)]"
    peak = peak_memory(setup, "pardp.align_scores(names, names, all_pairs=True, **EDIT_DISTANCE)")
    report.add(f"all pairs of {n:,} names: peak memory / the result's", peak / (8 * n * n), at_most=1.5)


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
    rng = np.random.default_rng(1)
    a, b = (random_text(rng, "ACGT", sized(300)) for _ in "ab")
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
    main(__doc__, one_pair, search, word_errors, editions, matrix_memory, small, convex_gaps, genomes, long, unrelated)
