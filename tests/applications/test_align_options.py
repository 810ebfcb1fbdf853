"""Affine gaps, matrices, letter case and what an alignment reports."""

import math
import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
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


def test_only_two_cases_of_one_letter_are_equal():
    def distance(a, b, **options):
        return -pardp.align(a, b, match=0, gap_open=1, gap_extend=1, **options).score

    dotless_i, dotted_capital = "\N{LATIN SMALL LETTER DOTLESS I}", "\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}"
    assert distance(f"k{dotless_i}r", "kir") == distance(dotted_capital, "I") == 1
    assert distance("Straße λόγος", "STRAẞE ΛΌΓΟΣ") == 0
    assert distance("Kir", "kIr", ignore_case=False) == distance(b"Kir", b"kIr", ignore_case=False) == 2


def test_a_matrix_may_tell_the_cases_apart():
    matrix = {("A", "A"): 5, ("a", "a"): 1, ("a", "A"): -2}
    assert pardp.align("aAa", "aAA", gap=lambda length: 9, matrix=matrix, ignore_case=False).score == 4
    with pytest.raises(ValueError, match=r"no score for 'a', at a\[0\]"):
        pardp.align("a", "A", gap=abs, matrix={("A", "A"): 5}, ignore_case=False)


def test_integers_in_a_matrix_are_letters_and_not_positions():
    matrices = pytest.importorskip("Bio.Align.substitution_matrices")
    align = partial(pardp.align, gap_open=9, gap_extend=9, matrix=matrices.Array((1, 2, 3), 2, np.diag([10.0, 20, 30])))
    assert align([1, 2], [1, 2]).score == 30 and align([3], [3]).score == 30
    with pytest.raises(ValueError, match=r"no score for 0, at a\[0\]"):
        align([0], [1])
    with pytest.raises(ValueError, match="one row and one column for each letter"):
        align([1], [1], matrix=matrices.Array((1, 2, 3), 1))


@pytest.mark.parametrize("text", ["Jean-Luc", "MARY-ANN", "Nat-Tan", "ANNE-CATHERINE-WILLIAMS", "555-1234", "a-ha"])
def test_a_hyphen_in_a_name_gets_no_warning(text):
    assert pardp.align(text, text, gap=abs).score == len(text)


@pytest.mark.parametrize("text", ["acg-t", "MKT--AY", "MKTAYIAKQRQ-SFVKSHFSRQ", "ACGTTGCAR-ACGTTGCA"])
def test_a_gap_in_a_biological_sequence_gets_one(text):
    with pytest.warns(pardp.PardpWarning, match=rf"a\[{text.index('-')}\] is '-'"):
        pardp.align(text, "A", gap=abs)


@given(PROTEINS, PROTEINS, st.sampled_from(["global", "local", "infix"]))
def test_opcodes_turn_one_aligned_part_into_the_other(a, b, mode):
    result = pardp.align(a, b.lower(), gap_open=1, gap_extend=1, mode=mode)
    i, j = result.a_range[0], result.b_range[0]
    for tag, i1, i2, j1, j2 in result.opcodes():
        assert (i1, j1) == (i, j) and (i2, j2) != (i, j)
        equal = {x == y for x, y in zip(a[i1:i2], b[j1:j2], strict=tag in ("equal", "replace"))}
        assert tag == ("insert" if i1 == i2 else "delete" if j1 == j2 else "equal" if equal == {True} else "replace")
        assert len(equal) <= 1
        i, j = i2, j2
    assert (i, j) == (result.a_range[1], result.b_range[1])


@pytest.mark.parametrize("file", sorted((Path(__file__).parents[1] / "stored").glob("*.pickle")), ids=lambda x: x.stem)
def test_a_stored_alignment_has_opcodes(file):
    result = pickle.loads(pickle.loads(file.read_bytes())["align"][0])
    assert result.opcodes() == [("equal", 0, 2, 0, 2), ("delete", 2, 7, 2, 2), ("equal", 7, 11, 2, 6)]
