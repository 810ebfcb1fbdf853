import itertools
import tracemalloc

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp


def agree(a, b, workers=1):
    """Check `lcs` and `lcs_of_matches` by every method against the brute-force length, and check their edits."""
    pairs = [(i, j) for j in range(len(b)) for i in range(len(a)) if a[i] == b[j]]
    # Listed matches take far longer than sequences do, so of many matches only those with a prefix of `b` are listed.
    stop = pairs[250][1] if len(pairs) > 250 else len(b)
    some = [(i, j) for i, j in pairs if j < stop]
    whole, part = oracles.lcs_length(a, b), oracles.lcs_length(a, b[:stop])
    for method in METHODS:
        result = pardp.lcs(a, b, method=method, workers=workers)
        chain = pardp.lcs_of_matches(*np.array(some + some[:2], int).reshape(-1, 2).T, method=method, workers=workers)
        for each, matches, length in ((result, pairs, whole), (chain, some, part)):
            assert each.length == len(each.a_indices) == length
            assert set(zip(each.a_indices, each.b_indices, strict=True)) <= set(matches)
            assert (np.diff(each.a_indices) > 0).all() and (np.diff(each.b_indices) > 0).all()
            assert method != "cordon" or each.stats.rounds == length
        if method == "cordon" and len(pairs) < 300:
            assert result.stats.frontiers.tolist() == oracles.sizes(oracles.lcs_frontiers(pairs))
        done = (0, 0)
        for tag, i1, i2, j1, j2 in result.opcodes():
            assert (i1, j1) == done and (list(a[i1:i2]) == list(b[j1:j2])) == (tag == "equal")
            assert (i1 == i2, j1 == j2) == (tag == "insert", tag == "delete")
            done = (i2, j2)
        assert done == (len(a), len(b)) and result.ratio == (2 * whole / sum(done) if sum(done) else 1)


def test_every_small_pair(tiny):
    words = ["".join(letters) for n in range(5) for letters in itertools.product("ab", repeat=n)]
    for a, b in itertools.product(words, repeat=2):
        agree(a, b)


@given(seed=st.integers(0, 2**32), letters=st.sampled_from([2, 4, 30]), edits=st.integers(0, 20))
def test_edited_sequences(workers, seed, letters, edits):
    rng = np.random.default_rng(seed)
    a = rng.integers(0, letters, rng.integers(0, 70))
    b = a.tolist()
    for _ in range(edits):
        at = rng.integers(0, len(b) + 1)
        b[at : at + rng.geometric(0.3) - 1] = rng.integers(0, letters, rng.geometric(0.3) - 1).tolist()
    agree(a, b, workers)


@pytest.mark.parametrize(
    ("a", "b", "length"),
    [
        ("y" + "ab" * 100, "x" + "ab" * 100, 200),
        ("XYa1b2c3d", "a4b5c6dXY", 4),
        (["a"], [97], 0),
        ([-1], [-2], 0),
        ([1, np.nan, 2**53 + 1], [1.0, np.nan, 2.0**53], 1),
        (b"\0\xff", bytearray(b"\xff"), 1),
        ("\ud800\U0001f600", ["\U0001f600"], 1),
    ],
)
def test_cases_that_trip_other_tools(a, b, length):
    assert [pardp.lcs(a, b, method=method).length for method in METHODS] == [length] * 3


def test_swapped_ends_take_linear_memory():
    a = list(range(100_000))
    tracemalloc.start()
    length = pardp.lcs(a, [a[-1], *a[1:-1], a[0]]).length
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert length == 99_998 and peak < 400 * len(a)


def test_the_cordon_method_lists_no_matches():
    a, b = np.random.default_rng(0).integers(0, 4, (2, 1500))
    pardp.lcs(a[:999], b[:999], method="cordon", workers=1)
    tracemalloc.start()
    stats = pardp.lcs(a, b, method="cordon", workers=1).stats
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 8 * stats.frontiers.sum() == 8 * (a[:, None] == b).sum()


def test_too_many_matches_for_the_cordon_method():
    a, b = "ab" * 200_000, "ba" * 200_000
    with pytest.raises(pardp.TooLargeError, match=r'matching pairs.*method="auto"'):
        pardp.lcs(a, b, method="cordon")
    assert pardp.lcs(a, b).length == 399_999


def test_bad_input():
    with pytest.raises(TypeError, match=r"b\[1\] is not hashable"):
        pardp.lcs([1], [1, [2]])
    with pytest.raises(ValueError, match=r"j\[0\] is -1"):
        pardp.lcs_of_matches([0], [-1])
    with pytest.raises(TypeError, match=r"a\[0\] is bytes"):
        pardp.unified_diff([b"a"], ["a"])
