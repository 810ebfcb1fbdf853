"""One fixed set of inputs, chosen for being what people bring. `routes.py` and `cliffs.py` go through it.

A *job* is a solver with some options. It runs on every input of its kind, at each of its sizes.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from harness import DATA, sized, some

import pardp
from pardp._workloads import post_office


def real(folder, pattern):
    return sorted((DATA / folder).glob(pattern))


def out_of_place(rng, values, share):
    places = rng.choice(len(values), int(share * len(values)), replace=False)
    values[places] = values[rng.permutation(places)]
    return values


# Each input is a function of a generator and a size. Real data is cut or repeated to that size.
COLUMNS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "uniform": lambda rng, n: rng.random(n),
    "heavy tail": lambda rng, n: rng.lognormal(0, 2, n),
    "8-bit": lambda rng, n: rng.normal(128, 40, n).clip(0, 255).round(),
    "ratings": lambda rng, n: rng.integers(1, 11, n) * 1.0,
    "mostly zero": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.1),
    "sentinels": lambda rng, n: np.where(rng.random(n) < 0.003, -9999, rng.normal(size=n)),
    "evenly spaced": lambda rng, n: np.arange(n) * 1.0,
    "sorted": lambda rng, n: np.sort(rng.normal(size=n)),
    "nearly sorted": lambda rng, n: out_of_place(rng, np.sort(rng.random(n)), 0.01),
    "rising, with noise": lambda rng, n: np.arange(n) + 20 * rng.normal(size=n),
    "falling, with noise": lambda rng, n: 20 * rng.normal(size=n) - np.arange(n),
    "random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "repeated": lambda rng, n: np.resize(rng.normal(size=1440), n),
} | {file.stem: lambda rng, n, file=file: np.resize(np.loadtxt(file), n) for file in real("numbers", "*.txt")}


def edited(rng, items, share=0.01):
    """The items, and a copy in which that share of the places lose a few items or gain a few."""
    kept = np.ones(len(items), bool)
    places = rng.choice(len(items), max(int(share * len(items)), 2), replace=False)
    kept[np.minimum(places[::2, None] + np.arange(3), len(items) - 1)] = False
    return items, np.insert(items[kept], np.minimum(places[1::2], kept.sum()), rng.choice(items, len(places) // 2))


def words(file, n):
    return [
        np.resize(file.with_name(file.name.replace(".a.", side)).read_text("utf-8").split(), n).tolist()
        for side in (".a.", ".b.")
    ]


def genes(file, n):
    return ["".join(record.split("\n")[1:]).upper()[:n] for record in file.read_text().split(">")[1:]]


def letters(pair):
    return ["".join(np.array(list("ACGT"))[each]) for each in pair]


TEXTS = {
    "edited lines": lambda rng, n: edited(rng, rng.permutation(n)),
    "edited words": lambda rng, n: edited(rng, rng.zipf(1.2, n) % 50_000),
    "moved sections": lambda rng, n: (np.arange(n), rng.permutation(np.arange(n).reshape(20, -1)).ravel()),
    "shuffled lines": lambda rng, n: (np.arange(n), rng.permutation(n)),
    "unrelated words": lambda rng, n: rng.zipf(1.2, (2, n)) % 50_000,
    "unrelated bytes": lambda rng, n: rng.integers(0, 256, (2, n)),
    "a log, and its sorted copy": lambda rng, n: (np.arange(n) % 5, np.sort(np.arange(n) % 5)),
} | {file.name.split(".")[0]: lambda rng, n, file=file: words(file, n) for file in real("texts", "*.a.txt")}

GENES = {
    "close": lambda rng, n: letters(edited(rng, rng.integers(0, 4, n))),
    "distant": lambda rng, n: letters(edited(rng, rng.integers(0, 4, n), 0.2)),
    "unrelated": lambda rng, n: letters(rng.integers(0, 4, (2, n))),
    "repeats": lambda rng, n: letters(edited(rng, np.resize(rng.integers(0, 4, 7), n))),
} | {file.stem: lambda rng, n, file=file: genes(file, n) for file in real("seqs", "[mr]*.fasta")}


def forest(file, n):
    """Copies of a real tree under one root."""
    parents, lengths = np.loadtxt(file).T
    copies = np.arange(n) // len(parents) * len(parents)
    return np.where(np.resize(parents, n) < 0, 0, np.resize(parents, n) + copies).astype(int), np.resize(lengths, n)


TREES = {
    "path": lambda rng, n: (np.arange(n) - 1, rng.random(n)),
    "caterpillar": lambda rng, n: ((np.arange(n) - 1) // 2 * 2, rng.random(n)),
    "binary": lambda rng, n: ((np.arange(n) - 1) // 2, rng.random(n)),
    "bushy": lambda rng, n: ((rng.random(n) * np.arange(n)).astype(int), rng.random(n)),
    "river": lambda rng, n: (np.maximum(np.arange(n) - rng.integers(1, 9, n), 0), rng.random(n)),
} | {file.stem: lambda rng, n, file=file: forest(file, n) for file in real("trees", "*.txt")}


def grid(n):
    states = np.arange(int(n**0.5) ** 2).reshape(int(n**0.5), -1)
    moves = (states[:-1], states[1:]), (states[:, :-1], states[:, 1:]), (states[:-1, :-1], states[1:, 1:])
    return [np.concatenate(ends, axis=None) for ends in zip(*moves, strict=True)]


def earlier(rng, n, reach):
    targets = np.arange(1, n).repeat(3)
    return targets - 1 - (rng.random(len(targets)) * np.minimum(targets, reach)).astype(int), targets


GRAPHS = {
    "grid": lambda rng, n: grid(n),
    "dependencies": lambda rng, n: earlier(rng, n, n),
    "lattice": lambda rng, n: earlier(rng, n, 8),
}


def cluster(*given, rows=None, weighted=False, **options):
    def make(values):
        weights = {"weights": np.random.default_rng(2).lognormal(size=len(values))} if weighted else {}
        if rows:
            return partial(pardp.cluster, values.reshape(-1, rows), *given, axis=1, **options)
        return partial(pardp.cluster, values, *given, **weights, **options)

    return make


def penalized(classes):
    return lambda values: partial(pardp.cluster, values, penalty=len(values) * values.var() / classes**3)


def villages(values, length):
    """The post office, with a fee under which segments of typical gaps have that length."""
    points = np.sort(values)
    return len(points), post_office(points, np.sqrt(np.diff(points)).mean() ** 2 * length**2 / 4)


def offices(length, **options):
    return lambda values: partial(pardp.glws, *villages(values, length), **options)


def taxed(values):
    tax = np.ptp(values) / len(values) * (np.arange(len(values) + 1) % 3)
    return partial(pardp.glws, *villages(values, 10), transform=lambda value, j: value + tax[j])


def discounted(values):
    """Economies of scale, with a rebate for starting a lot where the value is high."""
    rebates = np.append((values - np.median(values)) / values.std(), 0) + 1
    return partial(pardp.glws, len(values), lambda j, i: (i - j) ** 0.5 - rebates[j], shape="concave")


def change_points(values):
    sums, fee = np.concatenate(([0], (values - values.mean()).cumsum())), 10 * values.var()
    return partial(
        pardp.glws, len(values), lambda j, i: fee - (sums[i] - sums[j]) ** 2 / (i - j), shape="any", max_length=200
    )


def with_changes(length):
    """The values as noise about levels that change every `length` values, on average."""

    def make(values):
        rng = np.random.default_rng(2)
        levels = rng.normal(0, 3, len(values) + 1)[(rng.random(len(values)) < 1 / length).cumsum()]
        return partial(pardp.change_points, levels + values / values.std(), penalty=2 * np.log(len(values)))

    return make


def exactly(k):
    return lambda values: partial(pardp.k_glws, len(values), k, villages(values, 0)[1])


def frequencies(solver):
    return lambda values: partial(solver, np.abs(values))


def align(gap, **options):
    return lambda pair: partial(pardp.align, *pair, gap=gap, **options)


def windows(pair):
    """Every stretch of 100 letters of one sequence, against every such stretch of the other."""
    a, b = ([each[start : start + 100] for start in range(0, len(each), 100)] for each in pair)
    return partial(pardp.align_scores, a, b, all_pairs=True, gap=affine, mode="local")


def depots(span, unit=False, **options):
    def make(tree):
        parents, lengths = tree
        parents[0] = -1
        fee = (span if unit else span * lengths.mean()) ** 2
        power = 0.5 if options else 2
        return partial(
            pardp.tree_glws, parents, lambda x, y: (y - x) ** power + fee, lengths=None if unit else lengths, **options
        )

    return make


def shortest_paths(edges):
    sources, targets = edges
    initial = np.where(np.arange(targets.max() + 1), np.inf, 0)
    return partial(pardp.solve_dag, initial, sources, targets, np.random.default_rng(2).integers(0, 9, len(sources)))


def convex_gaps(pair):
    def gap(start, stop):
        return 3 + (stop - start) ** 2

    return partial(pardp.gap_distance, *pair, gap, gap, shape="convex")


def logarithmic(length):
    return 3 + 2 * np.log(length)


def affine(length):
    return 4 + length


def falling_steps(n):
    return np.append(0, (100 - np.arange(n) * 100 // n).cumsum())


# Positions with no noise, each with a cost of a segment's extent. Many decisions then tie, or nearly tie.
SMOOTH = {
    f"{positions}, {shape}, {segments:,} segments": lambda rng, n, x=x, f=f, segments=segments: (x(n), f, segments)
    for positions, x in {
        "even": lambda n: 100 * np.arange(n + 1),
        "falling steps": falling_steps,
        "quadratic": lambda n: np.arange(n + 1) ** 2 // 1000,
    }.items()
    for shape, f in {
        "hinge": lambda extent, usual: np.maximum(extent - usual, 0) + 1,
        "square": lambda extent, usual: extent**2 + usual**2,
    }.items()
    for segments in (10, 90, 1000, 20_000)
}


def smooth_cost(given):
    x, shape, segments = given
    usual = int(x[-1]) // segments
    return partial(pardp.glws, len(x) - 1, lambda j, i: shape(x[i] - x[j], usual))


# A long path with all the other nodes as leaves at its end, and a fee for each segment.
BROOMS = {
    f"a handle of {share:.0%}, {kind} lengths, fee {fee:.0e}": lambda rng, n, share=share, lengths=lengths, fee=fee: (
        np.minimum(np.arange(n) - 1, int(share * n)),
        lengths(rng, n),
        fee,
    )
    for share in (0.01, 65_536 / 300_000, 0.9)
    for kind, lengths in {
        "heavy-tailed": lambda rng, n: np.minimum(rng.pareto(1.2, n), 1e4).astype(int),
        "uniform": lambda rng, n: rng.integers(1, 10, n),
    }.items()
    for fee in (10**4, 10**8)
}


def broom_cost(given):
    parents, lengths, fee = given
    return partial(pardp.tree_glws, parents, lambda x, y: (y - x) ** 2 + fee, lengths=lengths)


class Job(NamedTuple):
    inputs: dict
    sizes: tuple
    make: Callable  # from an input to a call


SMALL, MEDIUM, LARGE = 10_240, 204_800, 2_048_000
JOBS = {
    "cluster, k = 5": Job(COLUMNS, (2000, SMALL, LARGE), cluster(5)),
    "cluster, k = 16": Job(COLUMNS, (1000, SMALL), cluster(16)),
    "cluster, k = 32": Job(COLUMNS, (SMALL, MEDIUM), cluster(32)),
    "cluster, k = 255": Job(COLUMNS, (SMALL, MEDIUM), cluster(255)),
    "cluster, k = 2,000": Job(COLUMNS, (2 * SMALL,), cluster(2000)),
    "cluster, medians": Job(COLUMNS, (MEDIUM,), cluster(8, center="median")),
    "cluster, weights": Job(COLUMNS, (MEDIUM,), cluster(8, weighted=True)),
    "cluster, min_size": Job(COLUMNS, (MEDIUM,), cluster(min_size=5)),
    "cluster, k and min_size": Job(COLUMNS, (2000, 2 * SMALL), cluster(4, min_size=20)),
    "cluster, penalty": Job(COLUMNS, (MEDIUM,), penalized(50)),
    "cluster, axis": Job(COLUMNS, (MEDIUM // 2,), cluster(8, rows=256)),
    "glws, short segments": Job(COLUMNS, (SMALL, MEDIUM, LARGE // 2), offices(10)),
    "glws, medium segments": Job(COLUMNS, (MEDIUM,), offices(100)),
    "glws, long segments": Job(COLUMNS, (MEDIUM,), offices(1000)),
    "glws, min_length": Job(COLUMNS, (MEDIUM,), offices(10, min_length=8)),
    "glws, transform": Job(COLUMNS, (MEDIUM, LARGE // 2), taxed),
    "glws, concave": Job(COLUMNS, (MEDIUM, LARGE // 2), discounted),
    "glws, any shape": Job(COLUMNS, (SMALL,), change_points),
    "change_points, short segments": Job(COLUMNS, (SMALL, MEDIUM // 2), with_changes(30)),
    "change_points, long segments": Job(COLUMNS, (MEDIUM // 2,), with_changes(5000)),
    "k_glws, k = 8": Job(COLUMNS, (5 * SMALL,), exactly(8)),
    "k_glws, k = 200": Job(COLUMNS, (5 * SMALL,), exactly(200)),
    "lis": Job(COLUMNS, (MEDIUM, 2 * LARGE), lambda values: partial(pardp.lis, values)),
    "oat": Job(COLUMNS, (MEDIUM // 2,), frequencies(pardp.oat)),
    "obst": Job(COLUMNS, (1000,), frequencies(pardp.obst)),
    "lcs": Job(TEXTS, (5000, 60_000), lambda pair: partial(pardp.lcs, *pair)),
    "align": Job(GENES, (600, 3000), align(logarithmic)),
    "align, local": Job(GENES, (600,), align(logarithmic, mode="local")),
    "align, capped gaps": Job(GENES, (600,), align(lambda length: np.minimum(10 + 2 * length, 30), mode="local")),
    "align, affine": Job(GENES, (600, 3000), align(affine)),
    "align, affine, long": Job(GENES, (16_000,), align(affine)),
    "align_scores": Job(GENES, (3000,), windows),
    "gap_distance, convex": Job(GENES, (1000,), convex_gaps),
    "tree_glws": Job(TREES, (MEDIUM,), depots(10)),
    "tree_glws, long reach": Job(TREES, (MEDIUM,), depots(1000)),
    "tree_glws, unit lengths": Job(TREES, (MEDIUM,), depots(3, unit=True)),
    "tree_glws, concave": Job(TREES, (MEDIUM,), depots(1, shape="concave")),
    "glws, smooth costs": Job(SMOOTH, (MEDIUM,), smooth_cost),
    "tree_glws, brooms": Job(BROOMS, (300_000,), broom_cost),
    "solve_dag": Job(GRAPHS, (MEDIUM,), shortest_paths),
}


def calls_of(job):
    """The name, the size and the call, with one worker, of each of a job's inputs at each of its sizes."""
    inputs, sizes, make = JOBS[job]
    for size in some(sizes):
        for name in some(inputs):
            given = inputs[name](np.random.default_rng(1), sized(size, 2560 if size > 5000 else 100))
            yield name, size, partial(make(given), workers=1)
