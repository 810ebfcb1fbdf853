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
