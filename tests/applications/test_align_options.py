"""Affine gaps, named matrices and the counts of an alignment, against Biopython."""

import math
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pardp

PROTEINS = st.text("ACDWY", min_size=1, max_size=12)


@pytest.mark.parametrize("mode", ["global", "local"])
@given(PROTEINS, PROTEINS, st.sampled_from([(10, 0.5), (3, 1), (2, 2), (4, 0)]))
def test_against_biopython(mode, a, b, penalties):
    bio = pytest.importorskip("Bio.Align")
    opening, extension = penalties
    matrix = bio.substitution_matrices.load("BLOSUM62")
    aligner = bio.PairwiseAligner(
        mode=mode, substitution_matrix=matrix, open_gap_score=-opening, extend_gap_score=-extension
    )
    result = pardp.align(a, b, matrix="blosum62", gap_open=opening, gap_extend=extension, mode=mode)
    assert result.score == aligner.score(a, b)
    if result.cigar:
        alignment = bio.Alignment([a, b], result.coordinates)
        counts = alignment.counts()
        assert (alignment[0], alignment[1]) == result.aligned
        assert (result.matches, result.mismatches, result.gaps) == (counts.identities, counts.mismatches, counts.gaps)
        assert result.identity == counts.identities / alignment.length


def test_an_empty_alignment():
    result = pardp.align("AA", "CC", gap_open=1, gap_extend=1, mode="local")
    assert (result.matches, result.gaps, result.identity, result.coordinates.shape) == (0, 0, 0, (2, 0))


def test_an_infinite_opening_forbids_gaps():
    assert pardp.align("ACGT", "CGTA", gap_open=math.inf, gap_extend=math.inf).cigar == "4M"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, TypeError, "needs a gap penalty"),
        ({"gap_open": 10}, TypeError, "both gap_open and gap_extend"),
        ({"gap": (10, 0.5)}, TypeError, "gap_open and gap_extend"),
        ({"gap": abs, "gap_extend": 1}, TypeError, "together"),
        ({"gap_open": -10, "gap_extend": -1}, ValueError, "gap_open is -10.*pass 10"),
        ({"gap_open": 1, "gap_extend": math.nan}, ValueError, "gap_extend"),
        ({"gap_open": 1, "gap_extend": 2}, pardp.NotMongeError, "gap_open=3"),
    ],
)
def test_bad_penalties(options, error, message):
    with pytest.raises(error, match=message):
        pardp.align("ACGT", "AGT", **options)


def test_an_unknown_matrix_lists_the_known_ones():
    pytest.importorskip("Bio")
    with pytest.raises(ValueError, match=r"BLOSUM63.*BLOSUM62"):
        pardp.align("A", "A", gap=abs, matrix="BLOSUM63")


def test_a_named_matrix_asks_for_biopython(monkeypatch):
    monkeypatch.setitem(sys.modules, "Bio.Align", None)
    with pytest.raises(ImportError, match="pip install biopython"):
        pardp.align("A", "A", gap=abs, matrix="BLOSUM62")
