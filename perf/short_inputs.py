"""Short inputs, on which pardp's fixed cost for each call makes it lose to the other tools."""

import textwrap
from functools import partial

import ckmeans
import numpy as np
from Bio.Align import PairwiseAligner
from harness import agreeing, main, race, sized
from rapidfuzz.distance import LCSseq

import pardp

RNG = np.random.default_rng(1)


def letters(alphabet, length):
    return "".join(RNG.choice(list(alphabet), length))


def beside(report, label, ours, peer, calls, check):
    """Both contenders make `calls` calls."""
    times = race({"pardp": ours, "peer": peer}, check, repeats=3, budget=3)
    report.add(f"{label}: pardp / peer", times["pardp"] / times["peer"], seconds=times)
    report.add(f"{label}: pardp's milliseconds a call", 1000 * times["pardp"] / calls)
    return times["pardp"] / calls


def strings(report):
    pairs = [(letters("abcdefghij", 12), letters("abcdefghij", 12)) for _ in range(sized(10_000))]

    def total(length_of):
        return sum(length_of(a, b) for a, b in pairs)

    ours = partial(total, lambda a, b: pardp.lcs(a, b).length)
    beside(report, "lcs of 12 letters, RapidFuzz", ours, partial(total, LCSseq.similarity), len(pairs), agreeing())


def paragraphs(report):
    texts = [" ".join("x" * length for length in RNG.integers(1, 9, 100)) for _ in range(sized(500))]

    def words(wrap):
        return sum(len(line.split()) for text in texts for line in wrap(text, 70))

    ours, peer = partial(words, pardp.wrap), partial(words, textwrap.wrap)
    beside(report, "wrap of 100 words, textwrap", ours, peer, len(texts), agreeing())


def clusters(report):
    for n in (100, 1000, 10_000):
        values = RNG.normal(size=n)
        ours, peer = lambda values=values: pardp.cluster(values, 8).sizes, partial(ckmeans.ckmeans, values, 8)
        beside(report, f"8 classes of {n:,} values, ckmeans", ours, peer, 1, agreeing(len))


def reads(report):
    """Unrelated DNA under affine gaps: a read against a gene, and two long sequences."""
    peer = PairwiseAligner(mode="local", match_score=1, mismatch_score=-1, open_gap_score=-3, extend_gap_score=-1)
    for lengths in ((1500, 100), (5000, 5000)):
        a, b = (letters("ACGT", sized(length)) for length in lengths)
        ours = partial(pardp.align, a, b, gap=lambda length: 2 + length, mode="local", workers=1)
        label = f"align of {len(a):,} x {len(b):,} bases, Biopython"
        check = agreeing(lambda result: result.score)
        seconds = beside(report, label, ours, lambda a=a, b=b: peer.align(a, b)[0], 1, check)
        report.add(f"{label}: pardp's nanoseconds a cell", 1e9 * seconds / len(a) / len(b))


if __name__ == "__main__":
    main(__doc__, strings, paragraphs, clusters, reads)
