import itertools
import math
import re
import tracemalloc
from functools import partial

import numpy as np
import oracles
import pytest
from alignments import MODES, biopython, relatives
from Bio import SeqIO
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Seq import Seq
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import METHODS

import pardp


def penalty(opening, power):
    return lambda length: opening + math.pow(length, power) / 2


def rescored(result, gaps, score):
    columns = zip(*(row.upper() for row in result.aligned), strict=True)
    charged = [
        gap(len(run)) for row, gap in zip(result.aligned[::-1], gaps, strict=True) for run in re.findall("-+", row)
    ]
    return sum(score(x, y) for x, y in columns if "-" not in (x, y)) - sum(charged)


def consistent(result, a, b):
    assert [row.replace("-", "") for row in result.aligned] == [a[slice(*result.a_range)], b[slice(*result.b_range)]]
    kinds = "".join(kind * int(count) for count, kind in re.findall(r"(\d+)(\D)", result.cigar))
    assert kinds == "".join("I" if x == "-" else "D" if y == "-" else "M" for x, y in zip(*result.aligned, strict=True))


penalties = st.builds(penalty, st.sampled_from([0, 1, 2.5, 2.5, math.inf]), st.sampled_from([0, 0.5, 1]))


@given(
    a=st.text("ACgt", max_size=12),
    b=st.text("acGT", max_size=12),
    gaps=st.tuples(penalties, penalties),
    mismatch=st.sampled_from([-1, -1, -math.inf]),
    mode=st.sampled_from(MODES),
)
@settings(max_examples=50)
def test_align(workers, mode, a, b, gaps, mismatch):
    def score(x, y):
        return 2 if x.upper() == y.upper() else mismatch

    delete, insert = (lambda start, stop, gap=gap: gap(stop - start) for gap in gaps)
    expected = -oracles.gap_distance(a, b, delete, insert, lambda i, j: -score(a[i], b[j]), mode)
    for method in METHODS:
        call = partial(pardp.align, a, b, gap=gaps, match=2, mismatch=mismatch, mode=mode, method=method)
        if expected == -math.inf:
            with pytest.raises(ValueError, match=f"there is no {mode} alignment"):
                call()
            continue
        result = call(workers=workers)
        assert result.score == pytest.approx(expected) == rescored(result, gaps, score)
        consistent(result, a, b)
        assert mode != "infix" or result.b_range == (0, len(b))
        assert mode not in ("local", "semiglobal") or expected > 0 or result.cigar == ""


@given(seed=st.integers(0, 2**32), mode=st.sampled_from(MODES), opening=st.integers(0, 4), slope=st.integers(0, 2))
@settings(max_examples=12)
def test_anchors_change_nothing_not_even_a_tie(tiny, seed, mode, opening, slope):
    rng = np.random.default_rng(seed)
    a, b = relatives(rng, 70, ["AC", "ACGT", "ACDEFGHIK"][seed % 3], rng.integers(0, 7), 12)
    a, b = (each[rng.integers(0, 25) * (rng.random() < 0.3) : 90 - rng.integers(0, 40)] for each in (a, b))
    matrix = {(x, y): int(rng.integers(1, 5) if x == y else rng.integers(-4, 2)) for x in a + b for y in set(a + b)}
    gaps = (lambda length: opening + slope * length + min(length, 4), lambda length: 2 * opening + slope * length)
    options = {"gap": gaps[:: (-1) ** (seed % 2)], "matrix": matrix if seed % 5 < 2 else None, "mode": mode}
    result, expected = (pardp.align(a, b, method=method, workers=1, **options) for method in ("auto", "sequential"))
    assert (str(result), type(result.score)) == (str(expected), int)


@pytest.mark.parametrize("mode", MODES)
def test_long_relatives_skip_most_cells(mode, monkeypatch):
    monkeypatch.setattr("pardp.applications.align.auto.PROOF_CELLS_PER_ROW", -6000)  # as if the rows were longer
    a, b = relatives(np.random.default_rng(1), 3000, "ACGT", 20, 60)
    b = b[:500] + b[1500:1800] + b[500:1500] + b[1800:]  # a moved block, which no narrow band holds
    b = b if mode == "global" else b[200:-200]
    result = pardp.align(a, b, gap=lambda length: 4 + length, mode=mode)
    assert result.stats.method == "anchors" and result.stats.work < 2.5 * len(a) * len(b)
    assert result.score == biopython(
        mode, match_score=1, mismatch_score=-1, open_gap_score=-5, extend_gap_score=-1
    ).score(a, b)
    consistent(result, a, b)


def test_a_read_is_placed_without_the_whole_table():
    genome = "".join(np.random.default_rng(0).choice(list("ACGT"), 200_000))
    read = genome[123_000:123_060] + "T" + genome[123_065:123_150]
    result = pardp.align(genome, read, gap=lambda length: 4 + length, mode="infix")
    assert result.a_range == (123_000, 123_150) and result.stats.steps < 20_000


def test_unrelated_sequences_take_no_whole_table(monkeypatch):
    a, b = ("".join(each) for each in np.random.default_rng(0).choice(list("ACGT"), (2, 1500)))
    call = partial(pardp.align, a, b, gap=lambda length: 3 + min(length, 9), workers=1)
    expected = call()
    monkeypatch.setattr("pardp.problems.gap.auto.traceback.TABLE_BYTES", 1 << 16)
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert str(result) == str(expected) and peak < 4 * len(a) * len(b)  # half of the table alone


@pytest.mark.parametrize("method", METHODS)
def test_free_ends_forbidden_moves_and_words(method):
    align = partial(pardp.align, gap=lambda length: 4 + length, method=method)
    assert [align("TTTTTTGACGTCAGGTTTTTT", "CACGTCAGC", mode=mode).score for mode in MODES[2:]] == [5, 5]
    assert [align("AAAACGTCAG", "CGTCAGTTT", mode=mode).score for mode in MODES] == [-9, 6, 6, -1]
    assert align("AAAA", "CCC", mode="semiglobal").a_range == (0, 0)
    gapless = align("GGACTTGACTAGG", "GACTA", mode="local", gap=lambda length: math.inf)
    assert (gapless.score, type(gapless.score), gapless.a_range) == (5, int, (6, 11))
    words = align(["the", "red", "fox"], ("the", "fox"), gap=lambda length: 1 + length)
    assert (words.score, words.aligned) == (0, (["the", "red", "fox"], ["the", None, "fox"]))
    assert str(words).splitlines()[2:] == ["a 0 the red fox 3", "    |       |", "b 0 the -   fox 2"]
    assert align(["The"], ["the"]).score == -1 and align(np.arange(400), range(1, 9), mode="infix").a_range == (1, 9)


def test_matrices_as_people_hold_them():
    nested = {"A": {"A": 2, "C": 5}, "C": {"A": -math.inf, "C": 1}}
    for matrix in (nested, pytest.importorskip("pandas").DataFrame(nested).T):
        assert [pardp.align(a, b, gap=lambda length: 9, matrix=matrix).score for a, b in ("Ac", "CA")] == [5, -18]
    codons = substitution_matrices.load("SCHNEIDER")
    assert pardp.align(["AAA"], ["AAG"], gap=lambda length: 9, matrix=codons).score == codons["AAA", "AAG"]


def test_doubtful_input_gets_a_warning():
    with pytest.warns(pardp.PardpWarning, match=r"b\[1\] is '-'"):
        assert pardp.align("AC", "A-C", gap=lambda length: 1).score == 1
    with pytest.warns(pardp.PardpWarning, match=r"a\[0\] is None"):
        pardp.align([None], [1], gap=lambda length: 1)
    matrix = {("A", "A"): 5, ("a", "a"): 1}
    with pytest.warns(pardp.PardpWarning, match="letter case is ignored"):
        assert pardp.align("a", "a", gap=lambda length: 1, matrix=matrix).score == 5
    assert pardp.align(["a"], ["a"], gap=lambda length: 1, matrix=matrix).score == 1


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("ACGT\nACGT\n", r"b\[4\] is a line break"),
        (b"acguacgu\r\n", r"b\[8\] is a line break"),
        ("ATG GCN TAA", r"b\[3\] is a space"),
        ("        1 gatcctccat atacaacggt\n       21 atctccacct", r"b\[0\] is a space"),
        (">sp|P69905 Hemoglobin alpha\nMVLSPADKTNVKAAWGKVGA\nHAGEY\n", r"b\[0\] begins a header"),
        (">oxytocin\nCYIQNCPLG\n", r"b\[0\] begins a header"),
        (">glutathione, reduced\r\necg", r"b\[0\] begins a header"),
        (">start codon\nATG", r"b\[0\] begins a header"),
        ("MVLSPADKTN VKAAWGKVGA HAGEY", r"b\[10\] is a space"),
    ],
)
def test_a_files_layout_gets_a_warning(text, fault):
    with pytest.warns(pardp.PardpWarning, match=fault):
        pardp.align("ACGTACGT", text, gap=lambda length: 1)


@pytest.mark.parametrize("kind", [str, str.encode, Seq])
def test_a_string_against_a_list_of_reads_gets_a_warning(kind):
    gene = "ACGTTGCA" * 5
    reads = [kind(gene[start : start + 10]) for start in range(20)]
    with pytest.warns(pardp.PardpWarning, match=r"b\[0\] has 10 letters"):
        pardp.align(gene, reads, gap=lambda length: 1)
    with pytest.warns(pardp.PardpWarning, match=r"a\[0\] has 10 letters"):
        pardp.align(tuple(reads), kind(gene), gap=lambda length: 1)
    assert pardp.align(gene, list(gene), gap=lambda length: 1).score == len(gene)


@pytest.mark.parametrize(("match", "mismatch"), [(2, 3), (1, 1), (0, 1), (-1, 0)])
def test_scores_of_the_wrong_sign_get_a_warning(match, mismatch):
    with pytest.warns(pardp.PardpWarning, match="sign"):
        pardp.align("AC", "AG", gap=lambda length: 9, match=match, mismatch=mismatch)


def test_a_small_reward_for_a_mismatch_gets_none():
    assert pardp.align("AC", "AG", gap=lambda length: 9, match=3, mismatch=1).score == 4


@pytest.mark.parametrize("method", METHODS)
def test_a_penalty_may_modify_its_argument_and_take_one_length_or_only_arrays(method):
    def for_one_length(length):
        length += 3
        return math.sqrt(length) if length > 0 else 0

    def for_arrays(length):
        length += 3
        return np.sqrt(length.astype(float))

    for gap in (for_one_length, for_arrays):
        assert pardp.align("ACGTTTTTTCA", "ACGCA", gap=gap, method=method).score == 5 - 3


def test_prose_gets_none():
    for text in (
        "a cat at a tag",
        "THE FAT CAT SAT STILL AND WAITED\n",
        "> Quoted\nmanagement statements",
        "bad hat\n",
        " ",
    ):
        assert pardp.align(text, text, gap=lambda length: 1).score == len(text)


def test_cases_that_trip_other_tools():
    result = pardp.align(b"ACGTTTTTTCA", Seq("acgCA"), match=2, mismatch=-2, gap=lambda length: 2 + np.log(length))
    assert result.score == pytest.approx(6.208240531) and result.aligned[1] == "acg------CA"
    assert str(result).splitlines()[2:] == ["a  0 ACGTTTTTTCA 11", "     |||      ||", "b  0 acg------CA 5"]
    assert pardp.align("GATC", "GATC", match=2, gap=lambda length: 5 + length).score == 8


@pytest.mark.parametrize("mode", MODES)
def test_scores_equal_biopythons(data, mode):
    a, b = (record.seq[:70] for record in SeqIO.parse(data / "seqs" / "globin_human_alpha_beta.fasta", "fasta"))
    blosum = substitution_matrices.load("BLOSUM62")
    peer = PairwiseAligner(mode="local" if mode == "local" else "global", substitution_matrix=blosum)
    free_in_a, free_in_b = ((0, len(a)) * (mode == "semiglobal"), (0, len(b)) * (mode in MODES[2:]))
    peer.insertion_score = lambda at, length: (-9 - 3 * math.log(length)) * (at not in free_in_a)
    peer.deletion_score = lambda at, length: (-9 - 3 * math.log(length)) * (at not in free_in_b)
    expected = peer.score(a, b)
    for method in METHODS:
        result = pardp.align(a, b, gap=lambda length: 9 + 3 * math.log(length), matrix=blosum, mode=mode, method=method)
        assert result.score == pytest.approx(expected)
    a, b = (record.seq.upper() for record in SeqIO.parse(data / "seqs" / "rrna16s_ecoli_bsubtilis.fasta", "fasta"))
    peer = biopython(mode, match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2)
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
        (TypeError, "a must be a sequence", {"a": 5}),
        (TypeError, r"a\[0\] is not hashable", {"a": [["A"]]}),
        (
            ValueError,
            r"'U', at a\[1\]: replace it .* such as 'X'",
            {"a": "AU", "matrix": substitution_matrices.load("BLOSUM62")},
        ),
        (ValueError, "items such as 'AAA'.*as lists", {"matrix": substitution_matrices.load("SCHNEIDER")}),
        (ValueError, "'A' against 'C'.*-inf", {"matrix": {(x, x): 1 for x in "ACG"}}),
        (ValueError, r"gap\(3\) is inf, but gap\(1\) is finite", {"gap": lambda length: math.inf if length > 2 else 1}),
        (ValueError, r"gap\[1\]\(1\) must be finite", {"gap": (abs, lambda length: math.nan)}),
        (ValueError, "two as", {"gap": (abs,)}),
        (ValueError, "match must be finite", {"match": math.inf}),
        (pardp.TooLargeError, "needs about", {"a": "A" * 400_000, "b": "C" * 400_000, "method": "sequential"}),
    ],
)
def test_bad_input(error, text, options):
    with pytest.raises(error, match=text):
        pardp.align(**{"a": "ACG", "b": "AC", "gap": lambda length: length} | options)
