import itertools
import math
from datetime import date

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp

KINDS = ["few values", "falling", "rising", "permutation", "falling runs in turn", "interleaved falling runs"]


def agree(values, workers=1):
    """Check every method, strict or not, against the brute-force ranks."""
    items = values.tolist() if isinstance(values, np.ndarray) else list(values)
    for strict in (True, False):
        ranks = oracles.lis_ranks(items, strict)
        for method in METHODS:
            result = pardp.lis(values, strict=strict, method=method, workers=workers)
            assert result.ranks.tolist() == ranks and result.length == len(result.indices) == max(ranks, default=0)
            assert (np.diff(result.indices) > 0).all()
            assert oracles.lis_ranks([items[i] for i in result.indices], strict) == list(range(1, result.length + 1))
            assert method != "cordon" or result.stats.rounds == result.length


def patterned(rng, n, kind, width):
    noise, line = rng.integers(0, width, n), np.arange(n)
    return {
        "few values": noise,
        "falling": noise - line,
        "rising": noise + line,
        "permutation": rng.permutation(n),
        "falling runs in turn": line * width // n * n - line,
        "interleaved falling runs": noise * n - line,
    }[kind]


def test_every_small_sequence():
    for n in range(6):
        for values in itertools.product(range(3), repeat=n):
            agree(values)


@given(seed=st.integers(0, 2**32), n=st.integers(1, 200), kind=st.sampled_from(KINDS), width=st.integers(1, 12))
def test_patterns(workers, seed, n, kind, width):
    agree(patterned(np.random.default_rng(seed), n, kind, width) * [1, 0.5][seed % 2], workers)


@pytest.mark.parametrize("strict", [True, False])
def test_few_ranks_take_the_rounds_and_can_fork(strict):
    n = 400_000
    values = np.random.default_rng(0).integers(0, 35, n) - np.arange(n)
    result = pardp.lis(values, strict=strict, workers=2)
    assert (result.stats.method, result.stats.rounds, result.stats.workers) == ("cordon", result.length, 2)
    assert np.array_equal(result.ranks, pardp.lis(values, strict=strict, method="sequential").ranks)


def test_a_rising_run_that_the_sample_misses_does_not_take_a_round_for_each_item():
    n, run_length = 400_000, 3000
    values = np.random.default_rng(0).integers(0, 35, n) - np.arange(n)
    values[n // 2 : n // 2 + run_length] = np.arange(run_length)
    result = pardp.lis(values, workers=1)
    assert result.length >= run_length > 2 * result.stats.rounds
    assert np.array_equal(result.ranks, pardp.lis(values, method="sequential").ranks)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("strict", [True, False])
def test_routes_as_tuned(kind, strict):
    values = patterned(np.random.default_rng(0), 400_000, kind, 20)
    assert np.array_equal(*(pardp.lis(values, strict=strict, method=method).ranks for method in ("auto", "sequential")))


@pytest.mark.parametrize(
    "choices",
    [
        [2**53, 2**53 + 1, 2.0**53, 0.5],
        [2**70, 2**70 + 1, -1, 2**63],
        np.array([-(2**63), 1 - 2**63, 2**63 - 2, 2**63 - 1]),
        np.array([0, 2**63, 2**64 - 2, 2**64 - 1], ">u8"),
        np.array([-np.inf, -1.5, -0.0, 0.0, 5e-324, np.inf]),
        np.array([2**60, 2**60 + 1, 0], "M8[ns]"),
        [date(2024, 6, 17), date(2024, 6, 21)],
        ["a", "a\0", "b", ""],
        [(1, "b"), (1, "a"), (0, "z")],
    ],
)
def test_items_keep_their_exact_order(tiny, choices):
    picks = np.random.default_rng(0).integers(0, len(choices), 90)
    agree(choices[picks] if isinstance(choices, np.ndarray) else [choices[pick] for pick in picks])


def test_a_stale_link():
    assert (
        pardp.lis([4, 4, 7, 1, 2, 2, 3]).length,
        pardp.lis([4, 4, 7, 1, 2, 2, 3], strict=False).length,
    ) == (3, 4)


@pytest.mark.parametrize("n", [20_000, 200_000])
@pytest.mark.parametrize("kind", ["falling", "permutation"])
def test_cordon_work_is_n_log_k(n, kind):
    result = pardp.lis(patterned(np.random.default_rng(0), n, kind, 30), method="cordon", workers=1)
    assert n <= result.stats.work <= 12 * n * math.log2(result.length)
    assert result.stats.steps <= result.length * math.log2(n)


@pytest.mark.parametrize("method", METHODS)
def test_unordered_items_are_refused(method):
    for values in (
        [1, np.nan],
        np.array([1, np.nan]),
        np.array([1, "NaT"], "M8[s]"),
        [(1, 2.0), (1, np.nan)],
    ):
        with pytest.raises(ValueError, match=r"values\[1\]"):
            pardp.lis(values, method=method)
    with pytest.raises(TypeError, match="comparable"):
        pardp.lis([1, "a"], method=method)
