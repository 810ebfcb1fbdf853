"""`align_scores`, against Biopython and against `align`."""

import itertools
import math
import tracemalloc
from functools import partial

import numpy as np
import pytest
from alignments import MODES, affine_options, biopython, pick, random_text

import pardp

PROTEIN = "ACDEFGHIKLMNPQRSTVWY"
distances = partial(pardp.align_scores, match=0, gap_open=1, gap_extend=1)


@pytest.fixture
def in_lanes(monkeypatch):
    """Even a few pairs share their steps."""
    monkeypatch.setattr("pardp.applications.align.many.tiles.DIAGONAL_TIME", 0)


def texts(rng, letters, count, longest):
    return [random_text(rng, letters, rng.integers(0, longest + 1) * (rng.random() < 0.9)) for _ in range(count)]


@pytest.mark.parametrize("mode", MODES)
def test_each_score_is_that_of_align(workers, mode):
    rng = np.random.default_rng([MODES.index(mode), workers])
    for _ in range(12 if workers == 1 else 3):
        letters, longest, all_pairs = pick(rng, "AC", "ACGT", PROTEIN), pick(rng, 2, 8, 14), rng.random() < 0.5
        counts = rng.integers(1, 5, 2) if all_pairs else (9, 9)
        a, b = (texts(rng, letters, count, longest) for count in counts)
        options = affine_options(rng, letters, unit=pick(rng, 1, 1, 7, 0.1, math.pi, 10**4, 10**9)) | {"mode": mode}
        call = partial(pardp.align_scores, a, b, all_pairs=all_pairs, workers=workers, **options)
        pairs = itertools.product(a, b) if all_pairs else zip(a, b, strict=True)
        try:
            expected = [pardp.align(x, y, **options).score for x, y in pairs]
        except ValueError:
            with pytest.raises(ValueError, match="there is no"):
                call()
            continue
        scores = call()
        assert scores.shape == (tuple(counts) if all_pairs else (9,)) and scores.flags.owndata
        assert scores.ravel().tolist() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("mode", MODES)
def test_proteins_of_varied_lengths_score_as_in_biopython(mode):
    rng = np.random.default_rng(0)
    few, many = ([random_text(rng, PROTEIN, 1 + int(n)) for n in rng.lognormal(3, 0.8, count)] for count in (3, 60))
    blosum = pytest.importorskip("Bio.Align.substitution_matrices").load("BLOSUM62")
    peer = biopython(mode, substitution_matrix=blosum, open_gap_score=-10, extend_gap_score=-0.5)
    scores = partial(pardp.align_scores, matrix="BLOSUM62", gap_open=10, gap_extend=0.5, mode=mode)
    assert scores(few, many, all_pairs=True).tolist() == [[peer.score(x, y) for y in many] for x in few]
    assert scores(many, few[0]).tolist() == [peer.score(x, few[0]) for x in many]
    assert scores(many, many[::-1]).tolist() == list(map(peer.score, many, many[::-1]))


@pytest.mark.parametrize("limit", [2**7, 2**15, 2**31])
@pytest.mark.parametrize("mode", ["global", "local"])
def test_scores_at_the_limit_of_a_narrow_type_do_not_overflow(in_lanes, limit, mode):
    for length in (3, 4, 5, 7, 8, 9, 15, 16, 17):
        step = limit // 16
        same, other = "A" * length, "C" * length
        scores = partial(pardp.align_scores, same, [same, other, ""], mode=mode)
        lost = 0 if mode == "local" else -length * step
        assert scores(match=step, mismatch=0, gap_open=0, gap_extend=0).tolist() == [length * step, 0, 0]
        assert scores(match=0, mismatch=-3 * step, gap_open=step, gap_extend=step).tolist() == [0, 2 * lost, lost]


def test_padding_earns_nothing_even_if_every_pair_does(in_lanes, monkeypatch):
    monkeypatch.setattr("pardp.applications.align.many.tiles.PAIR_TIME", 10**9)  # so that all share one tile
    options = {"match": 2, "mismatch": 1, "gap_open": 0, "gap_extend": 0, "mode": "local"}
    assert pardp.align_scores("AAAA", ["C", "CCCCCC", ""], **options).tolist() == [1, 4, 0]
    assert pardp.align_scores(["AAAA", "A"], ["C", "CCCCCC"], **options).tolist() == [1, 1]


@pytest.mark.parametrize("method", ["auto", "cordon", "sequential"])
def test_any_other_gap_goes_pair_by_pair(workers, method):
    a, b = ["ACGTTTTTTCA", "", "GATTACA"], ["ACGCA", "TT"]
    options = {"gap": (lambda length: 2 + math.log(length), math.sqrt), "mode": "infix"}
    scores = pardp.align_scores(a, b, all_pairs=True, method=method, workers=workers, **options)
    assert scores.tolist() == [[pardp.align(x, y, **options).score for y in b] for x in a]


def test_the_workers_share_the_pairs_and_a_bar_counts_them(tiny, monkeypatch, capsys):
    forks, fork_join = [], pytest.importorskip("pardp.runtime.session").Session.fork_join
    monkeypatch.setattr("pardp.runtime.session.Session.fork_join", lambda *given: forks.append(1) or fork_join(*given))
    names = texts(np.random.default_rng(0), PROTEIN, 12, 10)
    scores = distances(names, names, all_pairs=True, workers=2, progress=True)
    assert forks and "144/144" in capsys.readouterr().err
    assert np.array_equal(scores, distances(names, names, all_pairs=True, workers=1))


def test_collections_as_people_hold_them(in_lanes):
    a, b, expected = ["kitten", "Flaw", ""], ["sitting", "LAWN", "ab"], [-3, -2, -2]
    for held in (tuple, iter, np.array, partial(map, str.encode), lambda names: dict(enumerate(names)).values()):
        scores = distances(held(a), held(b))
        assert scores.tolist() == expected and scores.dtype == np.int64
    assert distances(a, b, ignore_case=False).tolist() == [-3, -4, -2]
    assert distances([["to", "be"], ("or",)], [["To", "be"], np.array(["or", "not"])]).tolist() == [-1, -1]
    assert distances(np.array([[1, 2, 3], [4, 5, 6]]), [range(1, 4), [4, 6]]).tolist() == [0, -1]
    assert distances([[math.nan, 1]], [[math.nan, 1.0]]).tolist() == [-1]
    wide = "".join(map(chr, range(0x4E00, 0x4E00 + 300)))
    assert distances(wide, [wide[1:], wide[256:] + wide[:256]]).tolist() == [-1, -88]


def test_columns_of_tables():
    pandas, polars = pytest.importorskip("pandas"), pytest.importorskip("polars")
    names = pandas.Series(["ab cd", "ef"])
    assert distances(names, polars.Series(["ab", "ef"])).tolist() == [-3, 0]
    assert distances(names.str.split(), polars.Series([["ab"], ["ef"]])).tolist() == [-1, 0]
    with pytest.raises(ValueError, match="different orders"):
        distances(names, names[::-1])
    with pytest.raises(TypeError, match=r"b\[1\] must be a sequence"):
        distances(names, pandas.Series(["ab", None]))


def test_shapes():
    assert distances("ab", "b").tolist() == [-1] and distances("ab", ["b", ""], all_pairs=True).tolist() == [[-1, -2]]
    assert distances([], []).shape == distances("ab", []).shape == (0,)
    assert distances([], [["a"]], all_pairs=True).shape == (0, 1) and distances([""], [""]).tolist() == [0]


def test_memory_stays_near_that_of_the_result(monkeypatch):
    monkeypatch.setattr("pardp.phases.instances.PARTS_PER_FORK", 4)  # as if the result were 64 times as large
    names = texts(np.random.default_rng(0), PROTEIN, 1600, 4)
    tracemalloc.start()
    scores = distances(names, names, all_pairs=True, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * scores.nbytes


@pytest.mark.parametrize(
    ("error", "text", "options"),
    [
        (ValueError, "a has 2 sequences and b has 3.*all_pairs=True", {"b": ["A", "C", "G"]}),
        (ValueError, r"'G', at b\[1\]\[2\]", {"b": ["", "ACg"], "matrix": {"A": {"A": 1, "C": 0}, "C": {"C": 1}}}),
        (ValueError, r"no global alignment of a\[1\] and b\[1\]", {"gap_open": math.inf}),
        (ValueError, r"of a\[0\] and b: ", {"b": "CA", "gap_open": math.inf, "match": 0.5}),
        (TypeError, r"b\[1\] must be a sequence", {"b": ["A", None]}),
        (TypeError, r"b\[0\] is text, but b\[1\] is not", {"b": ["A", ["C"]]}),
        (TypeError, r"a\[1\]\[1\] is not hashable", {"a": [["A"], ["A", ["C"]]]}),
        (TypeError, "b must be a sequence", {"b": {"A", "C"}}),
        (OverflowError, "scale", {"match": 2**52}),
        (pardp.TooLargeError, "200,000 x 200,000 scores", {"a": ["A"] * 200_000, "b": ["C"] * 200_000, "all_pairs": 1}),
    ],
)
def test_an_error_names_its_cause(error, text, options):
    with pytest.raises(error, match=text):
        distances(**{"a": ["A", "AC"], "b": ["C", "CAA"]} | options)


def test_a_warning_names_its_sequence():
    with pytest.warns(pardp.PardpWarning, match=r"b\[1\]\[4\] is a line break") as caught:
        distances("ACGT", ["ACGT", "ACGT\n", "ACGA\n"])
    assert len(caught) == 1
    with pytest.warns(pardp.PardpWarning, match=r"a is text, but b\[0\]\[0\] has 3 letters"):
        distances(["the cat"], [["the", "cat"]])
