"""The rows of affine gaps, and the anchors under any scores."""

import math
import tracemalloc
from collections import Counter
from functools import partial

import numpy as np
import pytest
from alignments import MODES, affine_options, biopython, pick, random_text, relatives

import pardp

EDIT_DISTANCE = {"match": 0, "mismatch": -1, "gap_open": 1, "gap_extend": 1}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("constants", ["as tuned", "tiny"])
def test_every_alignment_is_the_sequential_one(mode, constants, request):
    if constants == "tiny":
        request.getfixturevalue("tiny")
    rng, routes = np.random.default_rng([MODES.index(mode), len(constants)]), Counter()
    for _ in range(60 if constants == "tiny" else 25):
        letters = pick(rng, "A", "AC", "ACGT", "ACGT", "ACDEFGHIK")
        pair = relatives(rng, pick(rng, 0, 1, 5, 30, 30, 30), letters, rng.integers(0, 5), pick(rng, 2, 8))
        a, b = (each[pick(rng, 0, 0, 9) : pick(rng, 22, 99, 99)] for each in pair)
        options = affine_options(rng, letters, unit=pick(rng, 1, 1, 0.1, math.pi))
        call = partial(pardp.align, a, b, mode=mode, workers=1, **options)
        try:
            expected = call(method="sequential")
        except ValueError:
            with pytest.raises(ValueError, match="there is no"):
                call()
            continue
        result = call()
        assert (result.score, result.opcodes()) == (expected.score, expected.opcodes())
        assert type(result.score) is type(expected.score)
        routes[result.stats.method] += 1
    assert set(routes) == ({"rows", "anchors"} if constants == "tiny" else {"rows"})


@pytest.mark.parametrize("mode", MODES)
def test_scores_in_any_floats_equal_biopythons(mode):
    rng = np.random.default_rng(0)
    for _ in range(12):
        a, b = (random_text(rng, "ACGT", length) for length in rng.integers(1, 80, 2))
        match, loss, extension, surcharge = rng.uniform(0.1, 3, 4).round(pick(rng, 1, 20)) * pick(rng, 1, 1e-6, 1e6)
        opening = extension + surcharge
        result = pardp.align(a, b, match=match, mismatch=-loss, gap_open=opening, gap_extend=extension, mode=mode)
        peer = biopython(
            mode, match_score=match, mismatch_score=-loss, open_gap_score=-opening, extend_gap_score=-extension
        )
        assert result.stats.method == "rows" and result.score == pytest.approx(peer.score(a, b), rel=1e-12)


def test_decimal_scores_add_exactly_and_others_are_not_rounded():
    assert pardp.align("AAA", "AAA", match=0.1, gap_open=1, gap_extend=0.3).score == 0.3
    assert pardp.align("A" * 64, "A" * 64, match=math.pi, gap_open=9, gap_extend=1).score == 64 * math.pi


@pytest.mark.parametrize(("match", "mismatch"), [(1e-30, -1), (0.1, -1e300), (math.pi, -1e12)])
def test_scores_of_very_different_sizes_keep_their_digits(match, mismatch):
    options = {"match": match, "mismatch": mismatch, "gap_open": 2, "gap_extend": 1, "mode": "local"}
    assert pardp.align("TACGT", "GACGG", **options).score == pytest.approx(3 * match, rel=1e-15, abs=0)
    assert pardp.align_scores("TACGT", ["GACGG"] * 9, **options) == pytest.approx(3 * match, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("gap", "is_affine"),
    [
        (lambda length: 4 + length, True),
        (lambda length: 0.7 + 0.1 * length, True),
        (lambda length: 3, True),
        (lambda length: 4 + min(length, 39), False),
        (lambda length: 4 + length - 1e-9 * length**2, False),
        (lambda length: 50 - length, False),
    ],
)
def test_a_function_goes_by_rows_only_if_it_is_affine(gap, is_affine):
    assert (pardp.align("ACGT" * 10, "AGT", gap=gap).stats.method == "rows") == is_affine


def test_a_large_table_is_traced_in_little_memory(monkeypatch):
    rng = np.random.default_rng(0)
    a, b = random_text(rng, "ACGT", 1500), random_text(rng, "ACGT", 1200)
    call = partial(pardp.align, a, b, gap_open=5, gap_extend=1)
    expected = call()
    monkeypatch.setattr("pardp.applications.align.auto.row_traceback.BLOCK_CELLS", 1)
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.opcodes() == expected.opcodes() and peak < 1.2 * len(a) * len(b)  # The table has 8 bytes a cell.
    assert expected.stats.work < result.stats.work < 2 * expected.stats.work


@pytest.mark.parametrize("scores", [{}, {"match": 2}, {"mismatch": -math.inf}], ids=str)
def test_similar_words_skip_most_cells_under_any_scores(scores):
    words = np.random.default_rng(0).integers(0, 2000, 5000).tolist()
    edited = [*words[:1000], -1, *words[1001:3000], *words[3002:]]
    result = pardp.align(words, edited, **EDIT_DISTANCE | scores)
    assert result.matches == 4997 and result.stats.work < 0.15 * len(words) ** 2


def test_no_proof_runs_where_rows_are_faster():
    a, b = relatives(np.random.default_rng(0), 1000, "ACGT", 5, 3)
    stats = pardp.align(a, b, gap_open=5, gap_extend=1).stats
    assert stats.method == "rows" and stats.work < 1.02 * len(a) * len(b)
