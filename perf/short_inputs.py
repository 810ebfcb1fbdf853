"""Every public solver at everyday sizes, beside the tool that its users would otherwise take.

Each figure is pardp's time over its peer's, so a figure below 1 means that pardp is faster. Every call of pardp has a
fixed cost, which a compiled tool does not have. Where no other tool solves the problem, the peer is the sequential
method. Use `--only` to choose jobs.
"""

import difflib
import math
import textwrap
from functools import partial

import ckmeans
import ckwrap
import numpy as np
from align import PROTEIN, PROTEIN_SCORING, protein_aligner, random_text
from change_points import kernel_cpd, staircase, with_penalty
from glws import PostOffice
from harness import agreeing, by_methods, main, race, selected, sized, some, yardstick
from inputs import edited
from rapidfuzz.distance import LCSseq, Levenshtein
from sequences import bisect_loop

import pardp
from pardp._compare import optimum_of
from pardp._workloads import WORKLOADS

SIZES = (100, 1000, 10_000)
# The table of these problems has n x n cells. At 10,000 items, their sequential methods would take minutes.
QUADRATIC_SIZES = dict.fromkeys(("gap_distance", "obst", "knuth_yao"), (100, 300, 1000))


def rng():
    return np.random.default_rng(1)


# Each job takes a size. It returns a call of pardp and a call of the peer, which must give the same number.
def classes(k):
    def job(n):
        values = rng().normal(size=max(n, k))
        return lambda: pardp.cluster(values, k).sizes.max(), lambda: max(map(len, ckmeans.ckmeans(values, k)))

    return job


def medians(n):
    values = rng().normal(size=n)
    return lambda: pardp.cluster(values, 5, center="median").cost, lambda: ckwrap.ckmedians(values, 5).withinss.sum()


def changes(n):
    values = staircase(n, max(n // 200, 2))
    return lambda: with_penalty(values)().changes.sum(), lambda: sum(kernel_cpd(values))


def diff(n):
    old, new = ([f"line {number}\n" for number in each] for each in edited(rng(), rng().permutation(n)))
    # difflib's diff need not be a shortest one, but the lines that it adds exceed those it removes by the same number.
    return [
        lambda differ=differ: sum((line[0] == "+") - (line[0] == "-") for line in differ(old, new))
        for differ in (pardp.unified_diff, difflib.unified_diff)
    ]


def common_words(n):
    a, b = ([f"word{number}" for number in each] for each in edited(rng(), rng().zipf(1.2, n) % 50_000, 0.05))
    return lambda: pardp.lcs(a, b).length, lambda: (len(a) + len(b) - len(LCSseq.editops(a, b))) // 2


def proteins(n):
    generator, peer = rng(), protein_aligner("global")
    a, b = (random_text(generator, PROTEIN, n) for _ in "ab")
    return lambda: pardp.align(a, b, **PROTEIN_SCORING).score, lambda: peer.align(a, b)[0].score


def peptides(n):
    generator, peer = rng(), protein_aligner("local")
    query, *targets = (random_text(generator, PROTEIN, length) for length in generator.integers(30, 90, n + 1))
    ours = partial(pardp.align_scores, query, targets, mode="local", **PROTEIN_SCORING)
    return lambda: ours().sum(), lambda: sum(peer.score(query, target) for target in targets)


def names(n):
    generator = rng()
    query, *targets = (random_text(generator, PROTEIN, length) for length in generator.integers(6, 18, n + 1))
    ours = partial(pardp.align_scores, query, targets, match=0, gap_open=1, gap_extend=1)
    return lambda: -ours().sum(), lambda: sum(Levenshtein.distance(query, target) for target in targets)


def paragraph(n):
    text = " ".join("x" * length for length in rng().integers(1, 9, n))
    return [lambda wrap=wrap: sum(len(line.split()) for line in wrap(text, 70)) for wrap in (pardp.wrap, textwrap.wrap)]


def increasing(n):
    values = rng().permutation(n)
    return lambda: pardp.lis(values).length, partial(bisect_loop, values)


def offices(n):
    problem = PostOffice(n, offices=10)
    return problem.cost, problem.in_c


JOBS = {
    "cluster, k = 5, ckmeans": classes(5),
    "cluster, k = 8, ckmeans": classes(8),
    "cluster, k = 16, ckmeans": classes(16),
    "cluster, medians, k = 5, ckwrap": medians,
    "change_points, KernelCPD": changes,
    "unified_diff, difflib": diff,
    "lcs of words, RapidFuzz": common_words,
    "align of unrelated proteins, Biopython": proteins,
    "align_scores of peptides, Biopython": peptides,
    "align_scores of names, RapidFuzz": names,
    "wrap, textwrap": paragraph,
    "lis, a bisect loop": increasing,
} | ({"glws, a C loop": offices} if yardstick() else {})


def beside(report, label, contenders, check):
    times = race(contenders, check, repeats=15, budget=0.5)
    ours, peer = times.values()
    report.add(f"{label}: pardp / peer", ours / peer, seconds=times)


def other_tools(report):
    for name in selected(JOBS):
        for n in some(SIZES):
            contenders = dict(zip(("pardp", "peer"), JOBS[name](sized(n)), strict=True))
            beside(report, f"{name}, {n:,}", contenders, agreeing())


def sequential_method(report):
    """The paper's problems, on the command's input with about 10 rounds."""
    for name in selected([name for name in WORKLOADS if name not in ("cluster", "align")]):
        for n in some(QUADRATIC_SIZES.get(name, SIZES)):
            contenders = by_methods(WORKLOADS[name].make(sized(n), 10), "auto", "sequential")
            beside(report, f"{name}, {n:,}", contenders, agreeing(lambda result: math.fsum(optimum_of(result))))


if __name__ == "__main__":
    main(__doc__, other_tools, sequential_method)
