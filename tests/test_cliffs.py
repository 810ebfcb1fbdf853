"""Inputs that once took many times as long as their neighbours, pinned by counted work."""

from functools import partial

import numpy as np
import pytest
from oracles import post_office

import pardp
from pardp.problems.glws.auto import bands, convex_chunks
from pardp.problems.glws.auto.chunks import LengthEstimates

MODES = ["global", "local", "semiglobal", "infix"]


def dna(size):
    return ["".join(each) for each in np.random.default_rng(0).choice(list("ACGT"), (2, size))]


@pytest.mark.parametrize("mode", MODES)
def test_a_capped_gap_costs_what_a_nearly_affine_one_does(mode):
    align = partial(pardp.align, *dna(200), mode=mode)
    capped = partial(align, gap=lambda length: np.minimum(10 + 2 * length, 30))
    result, neighbour = capped(), align(gap=lambda length: 10 + 2 * length + min(length, 2))
    assert result.stats.method == "wavefront" and result.stats.work < 2 * neighbour.stats.work
    assert str(result) == str(capped(method="sequential"))


@pytest.mark.parametrize("mode", MODES)
def test_decisions_that_tie_at_a_distant_cap_do_not_stay_live(mode):
    call = partial(
        pardp.align, "A" * 250, "C" * 200, gap=lambda length: min(1 + length, 180), mismatch=0, mode=mode, workers=1
    )
    result = call()
    assert result.stats.method == "wavefront" and str(result) == str(call(method="sequential"))
    assert mode != "local" or result.stats.work < 4 * 250 * 200


def test_a_sweep_that_gives_up_falls_to_the_rounds():
    def gap(start, stop):
        return 2**55 + (stop - start)

    call = partial(pardp.gap_distance, *dna(130), gap, gap)
    result, expected = call(), call(method="sequential")
    assert result.stats.method == "cordon" and (result.cost, result.opcodes()) == (expected.cost, expected.opcodes())


@pytest.mark.parametrize("spacing", [300, 1000])
def test_concave_glws_with_rare_dips_keeps_to_the_rounds(spacing):
    n, rng = 100_000, np.random.default_rng(0)
    x, dips = rng.integers(1, 100, n + 1).cumsum(), np.where(rng.random(n + 1) < 1 / spacing, -300, 1)
    call = partial(pardp.glws, n, lambda j, i: np.sqrt(x[i] - x[j]) + dips[j], shape="concave")
    result, cordon = call(), call(method="cordon")
    assert result.stats.steps < 1.5 * cordon.stats.steps and result.stats.work < 1.5 * cordon.stats.work
    assert np.array_equal(result.decisions, call(method="sequential").decisions)


@pytest.mark.parametrize("kinds", [256, 2000])
def test_lcs_of_unlike_sequences_fills_its_table_about_once(kinds):
    a, b = np.random.default_rng(0).integers(0, kinds, (2, 20_000))
    result = pardp.lcs(a, b)
    assert result.stats.work < 1.25 * len(a) * len(b) and result.length == pardp.lcs(a, b, method="cordon").length


def test_concave_glws_that_never_converges_evaluates_fewer_pairs_alone_than_the_sequential_method():
    n, alone = 20_000, []
    rebates = np.random.default_rng(1).uniform(0, 0.9, n + 1) * (np.arange(n + 1) > 0) + 0.5

    def cost(j, i):
        alone.append(np.size(j) == np.size(i) == 1)
        return np.sqrt(i - j) - rebates[j]

    result = pardp.glws(n, cost, shape="concave")
    pairs_alone = sum(alone)
    expected = pardp.glws(n, cost, shape="concave", method="sequential")
    assert result.stats.method == "batched stack" and pairs_alone < 0.7 * expected.stats.work
    assert np.array_equal(result.decisions, expected.decisions)


def test_chunks_shorten_where_a_few_places_are_far_cheaper_to_cut():
    n = 60_000
    x, tolls = np.random.default_rng(0).exponential(50, n + 1).astype(np.int64).cumsum(), np.arange(n + 1) % 7 > 0

    def cost(j, i):
        return (x[i] - x[j]) ** 2 + 10**5 + 10**8 * tolls[j]

    result, expected = pardp.glws(n, cost), pardp.glws(n, cost, method="cordon")
    assert result.stats.method == "speculative" and result.stats.steps < n / 20
    assert np.array_equal(result.decisions, expected.decisions)


def test_a_smooth_cost_takes_about_the_work_of_the_cordon_method():
    n = 200_000
    x = np.append(0, (100 - np.arange(n) * 100 // n).cumsum())
    call = partial(pardp.glws, n, lambda j, i: np.maximum(x[i] - x[j] - x[-1] // 90, 0) + 1)
    result, cordon = call(), call(method="cordon")
    assert result.stats.work < 2 * cordon.stats.work and result.stats.steps < 2 * cordon.stats.steps
    assert np.array_equal(result.decisions, cordon.decisions)


def test_speculation_goes_on_after_a_success_although_the_last_few_classes_look_evenly_spaced():
    n = 2_000_000
    result = pardp.cluster(np.random.default_rng(3).normal(size=n), min_size=5, workers=1)
    assert result.stats.method == "speculative" and result.stats.steps < 2000  # a pause for the sweep takes 78,000


def test_many_classes_of_uniform_values_need_only_prefix_sums(monkeypatch):
    monkeypatch.setattr("pardp.applications.cluster.solve.by_glws.HalvesCost", None)  # so that its use is an error
    result = pardp.cluster(np.random.default_rng(1).uniform(size=10**6), 255, workers=1)
    assert result.stats.method == "Lagrangian relaxation" and len(result.sizes) == 255


# The next tests mislead a route on purpose, and show that its budget bounds the work all the same.


def random_post_office(n, length):
    return post_office(np.random.default_rng(0).integers(0, 100 * n, n), 25 * length**2)


def test_chunks_that_expect_far_too_short_segments_stop_trying_every_decision(monkeypatch):
    n = 100_000
    call = partial(pardp.glws, n, random_post_office(n, 400), workers=1)
    expected = call(method="cordon")
    monkeypatch.setattr("pardp.problems.glws.auto.planning.SHORTEST_CHUNK", 10_000)
    monkeypatch.setattr("pardp.problems.glws.auto.planning.FEWEST_PASS_STATES", 1)
    monkeypatch.setattr(
        convex_chunks, "estimate_lengths", lambda _, table, now: LengthEstimates(np.array([now, n]), np.array([2]))
    )
    result = call()
    assert result.stats.method == "speculative" and result.stats.work < 250 * n  # without a budget, over 500 n
    assert np.array_equal(result.decisions, expected.decisions)


def test_bands_that_keep_failing_give_way_to_rounds(monkeypatch):
    n = 20_000
    call = partial(pardp.glws, n, random_post_office(n, 50), transform=lambda value, j: value - value // 10**6)
    expected = call(method="cordon")
    # Each band now assumes that no segment is shorter than its whole width, and so finalizes few of its states.
    monkeypatch.setattr(bands, "_guess_lengths", lambda table, now, oldest: (3000, 3000))
    result = call()
    assert result.stats.work < 2000 * n  # bands alone take over 3,000 n
    assert np.array_equal(result.decisions, expected.decisions)


def test_a_lagrangian_search_that_makes_no_progress_gives_way_to_the_layers(monkeypatch):
    call = partial(pardp.k_glws, 2000, 50, random_post_office(2000, 0), workers=1)
    expected = call(method="cordon")
    monkeypatch.setattr("pardp.problems.k_glws.auto.penalties.PenaltyChooser.choose", lambda chooser, last: None)
    monkeypatch.setattr("pardp.problems.k_glws.auto.penalties.PenaltyChooser._rounded", lambda *_: 10**12)
    monkeypatch.setattr("pardp.problems.k_glws.paths.MOST_DECISIONS", 0)  # so that it cannot end within windows
    monkeypatch.setattr("pardp.core.budget.ALLOWED_MULTIPLE", 0.1)
    result = call()
    assert (result.stats.method, result.path.tolist()) == ("layers", expected.path.tolist())


@pytest.mark.parametrize("multiple", [0, 0.002, 0.05])
class TestEveryRouteHandsOverExactly:
    """With a tiny budget, each route hands over at once or halfway, and the answer must not change."""

    @pytest.fixture(autouse=True)
    def tiny_budget(self, monkeypatch, multiple):
        monkeypatch.setattr("pardp.core.budget.ALLOWED_MULTIPLE", multiple)

    @pytest.mark.parametrize("length", [4, 30])
    def test_convex_glws(self, tiny, length):
        call = partial(pardp.glws, 1500, random_post_office(1500, length), workers=1)
        assert np.array_equal(call().values, call(method="sequential").values)

    def test_concave_glws(self):
        rebates = np.random.default_rng(1).integers(-10, 30, 20_001)
        call = partial(pardp.glws, 20_000, lambda j, i: np.minimum(5 * (i - j), 20) - rebates[j], shape="concave")
        assert np.array_equal(call().decisions, call(method="sequential").decisions)

    @pytest.mark.parametrize("center", ["mean", "median"])
    @pytest.mark.parametrize("axis", [None, 1])
    def test_cluster(self, center, axis):
        values = np.random.default_rng(0).normal(size=(12, 400))
        call = partial(pardp.cluster, values, 7, center=center, axis=axis, workers=1)
        assert call().cost == pytest.approx(call(method="cordon").cost, rel=1e-9)
