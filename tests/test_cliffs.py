"""Inputs that once took many times as long as their neighbours, pinned by counted work."""

from functools import partial

import numpy as np
import pytest

import pardp

MODES = ["global", "local", "semiglobal", "infix"]


def dna(size):
    return ["".join(each) for each in np.random.default_rng(0).choice(list("ACGT"), (2, size))]


@pytest.mark.parametrize("mode", MODES)
def test_a_capped_gap_costs_what_an_affine_one_does(mode):
    align = partial(pardp.align, *dna(200), mode=mode)
    capped = partial(align, gap=lambda length: np.minimum(10 + 2 * length, 30))
    result, affine = capped(), align(gap=lambda length: 10 + 2 * length)
    assert result.stats.method == "wavefront" and result.stats.work < 2 * affine.stats.work
    assert str(result) == str(capped(method="sequential"))


@pytest.mark.parametrize("mode", MODES)
def test_decisions_that_tie_at_a_distant_cap_do_not_crowd_a_lane(mode):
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


def test_concave_glws_that_never_forgets_evaluates_few_pairs_alone():
    n, alone = 20_000, []
    rebates = np.random.default_rng(1).uniform(0, 0.9, n + 1) * (np.arange(n + 1) > 0) + 0.5

    def cost(j, i):
        alone.append(np.size(j) == np.size(i) == 1)
        return np.sqrt(i - j) - rebates[j]

    result = pardp.glws(n, cost, shape="concave")
    assert result.stats.method == "batched stack" and sum(alone) < n
    assert np.array_equal(result.decisions, pardp.glws(n, cost, shape="concave", method="sequential").decisions)


def test_lanes_shorten_where_a_few_places_are_far_cheaper_to_cut():
    n = 60_000
    x, tolls = np.random.default_rng(0).exponential(50, n + 1).astype(np.int64).cumsum(), np.arange(n + 1) % 7 > 0

    def cost(j, i):
        return (x[i] - x[j]) ** 2 + 10**5 + 10**8 * tolls[j]

    result, expected = pardp.glws(n, cost), pardp.glws(n, cost, method="sequential")
    assert result.stats.method == "speculative" and result.stats.steps < n / 15
    assert np.array_equal(result.decisions, expected.decisions)
