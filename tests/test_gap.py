import itertools
import math
import re

import numpy as np
import oracles
import pytest
from Bio import SeqIO
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Seq import Seq
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp

seeds = st.integers(0, 2**32)


def logarithmic(start, stop):
    return 3 + 2 * np.log(stop - start)


def agree(a, b, delete, insert, shape, substitute=None, workers=1):
    expected = oracles.gap_distance(a, b, delete, insert, substitute)
    for method in METHODS:
        result = pardp.gap_distance(
            a, b, delete, insert, shape=shape, substitute=substitute, method=method, workers=workers
        )
        price, done = 0, (0, 0)
        for tag, i1, i2, j1, j2 in result.opcodes():
            assert (i1, j1) == done
            done = (i2, j2)
            if tag in ("delete", "insert"):
                price += delete(i1, i2) if tag == "delete" else insert(j1, j2)
                continue
            for i, j in zip(range(i1, i2), range(j1, j2), strict=True):
                assert (a[i] == b[j]) == (tag == "equal") and (substitute or tag == "equal")
                price += substitute(i, j) if substitute else 0
        assert done == (len(a), len(b)) and result.cost == expected == price
        if method == "cordon":
            edges = np.array(oracles.gap_edges(a, b, delete, insert, substitute), int).reshape(-1, 3)
            initial = [0] + [2**63 - 1] * ((len(a) + 1) * (len(b) + 1) - 1)
            frontiers = pardp.solve_dag(initial, *edges.T, method="cordon").stats.frontiers
            assert result.stats.frontiers.tolist() == frontiers[1:].tolist()


@pytest.mark.parametrize("shape", ["convex", "concave"])
def test_every_small_pair(tiny, shape):
    def gap(start, stop):
        return (stop - start) ** 2 + 1 if shape == "convex" else np.minimum(stop - start, 2) + 1

    words = ["".join(letters) for n in range(4) for letters in itertools.product("ab", repeat=n)]
    for a, b in itertools.product(words, repeat=2):
        agree(a, b, gap, gap, shape)


@pytest.mark.parametrize("shape", ["convex", "concave"])
@given(seed=seeds, n=st.integers(0, 13), m=st.integers(0, 13), substituting=st.booleans())
def test_costs_that_depend_on_position(shape, workers, seed, n, m, substituting):
    rng = np.random.default_rng(seed)
    down, across = oracles.monge_matrix(rng, n, shape), oracles.monge_matrix(rng, m, shape)
    pairs = rng.integers(-3, 9, (n, m))
    substitute = (lambda i, j: pairs[i, j]) if substituting else None
    a, b = rng.integers(0, 3, n), rng.integers(0, 3, m)
    agree(
        a,
        b,
        lambda start, stop: down[start, stop],
        lambda start, stop: across[start, stop],
        shape,
        substitute,
        workers,
    )


def test_integers_beyond_floats_stay_exact(tiny):
    def gap(start, stop):
        return 2**55 + (stop - start)

    agree("abcabc", "cabbcab", gap, gap, "concave")


@pytest.mark.parametrize("size", [1, 20, 200])
def test_unrelated_strings_take_three_rounds_at_most(size):
    assert pardp.gap_distance("a" * size, "b" * size, logarithmic, logarithmic, method="cordon").stats.rounds <= 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "m"), [(40, 40), (400, 12), (210, 210)])
def test_work_is_bounded(method, n, m):
    rng, calls = np.random.default_rng(0), []

    def counting(start, stop):
        calls.append(np.broadcast(start, stop).size)
        return logarithmic(start, stop)

    a, b = rng.integers(0, 4, n), rng.integers(0, 4, m)
    result = pardp.gap_distance(
        a,
        b,
        counting,
        counting,
        substitute=lambda i, j: counting(0 * i, 1 + (a[i] != b[j])) - 3,
        check=False,
        method=method,
    )
    assert result.stats.work == sum(calls) <= 20 * n * m * math.log2(n + m)


def rescored(result, gap, score):
    columns = zip(*(row.upper() for row in result.aligned), strict=True)
    gaps = [len(run) for row in result.aligned for run in re.findall("-+", row)]
    return sum(score(x, y) for x, y in columns if "-" not in (x, y)) - sum(map(gap, gaps))


@pytest.mark.parametrize("mode", ["global", "local"])
@given(
    a=st.text("ACgt", max_size=14),
    b=st.text("acGT", max_size=14),
    opening=st.sampled_from([0, 1, 2.5]),
    power=st.sampled_from([0, 0.5, 1]),
)
def test_align(workers, mode, a, b, opening, power):
    def gap(length):
        return opening + math.pow(length, power) / 2

    def cost(start, stop):
        return gap(stop - start)

    expected = -oracles.gap_distance(
        a, b, cost, cost, lambda i, j: -2 if a[i].upper() == b[j].upper() else 1, mode == "local"
    )
    for method in METHODS:
        result = pardp.align(a, b, gap=gap, match=2, mode=mode, method=method, workers=workers)
        assert result.score == pytest.approx(expected) == rescored(result, gap, lambda x, y: 2 if x == y else -1)
        assert [row.replace("-", "") for row in result.aligned] == [
            a[slice(*result.a_range)],
            b[slice(*result.b_range)],
        ]
        kinds = "".join(kind * int(count) for count, kind in re.findall(r"(\d+)(\D)", result.cigar))
        assert kinds == "".join(
            "I" if x == "-" else "D" if y == "-" else "M" for x, y in zip(*result.aligned, strict=True)
        )


def test_cases_that_trip_other_tools():
    result = pardp.align(b"ACGTTTTTTCA", Seq("acgCA"), match=2, mismatch=-2, gap=lambda length: 2 + np.log(length))
    assert result.score == pytest.approx(6.208240531) and result.aligned[1] == "acg------CA"
    assert str(result).splitlines()[2:] == ["a  0 ACGTTTTTTCA 11", "     |||      ||", "b  0 acg------CA 5"]
    assert pardp.align("GATC", "GATC", match=2, gap=lambda length: 5 + length).score == 8


@pytest.mark.parametrize("mode", ["global", "local"])
def test_scores_equal_biopythons(data, mode):
    a, b = (record.seq for record in SeqIO.parse(data / "seqs" / "globin_human_alpha_beta.fasta", "fasta"))
    blosum = substitution_matrices.load("BLOSUM62")
    peer = PairwiseAligner(mode=mode, substitution_matrix=blosum, gap_score=lambda _, length: -9 - 3 * math.log(length))
    expected = peer.score(a, b)
    for method in METHODS:
        result = pardp.align(a, b, gap=lambda length: 9 + 3 * math.log(length), matrix=blosum, mode=mode, method=method)
        assert result.score == pytest.approx(expected)
    a, b = (record.seq.upper() for record in SeqIO.parse(data / "seqs" / "rrna16s_ecoli_bsubtilis.fasta", "fasta"))
    peer = PairwiseAligner(mode=mode, match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2)
    assert pardp.align(a, b, gap=lambda length: 5 + 2 * length, match=2, mismatch=-3, mode=mode).score == peer.score(
        a, b
    )


@pytest.mark.parametrize(
    ("error", "text", "options"),
    [
        (ValueError, r"'J', at b\[2\]", {"b": "ACj", "matrix": substitution_matrices.load("BLOSUM62")}),
        (ValueError, r"'G', at a\[2\]", {"matrix": dict.fromkeys(itertools.product("ac", repeat=2), 1)}),
        (ValueError, r"gap\(1\) is -2.*negative", {"gap": lambda length: -2 * length}),
        (ValueError, r"not concave.*gap\(2\)", {"gap": lambda length: length**2}),
        (ValueError, r"not concave", {"gap": np.log}),
        (TypeError, "gap must be a function", {"gap": 3}),
        (TypeError, "a must be a string", {"a": ["A"]}),
        (pardp.TooLargeError, "needs about", {"a": "A" * 400_000, "b": "C" * 400_000}),
    ],
)
def test_bad_input(error, text, options):
    with pytest.raises(error, match=text):
        pardp.align(**{"a": "ACG", "b": "AC", "gap": lambda length: length} | options)
