"""The default penalty of `change_points`. Cases with noise run as a batch, with a series for each seed."""

import json

import numpy as np
import pytest
from change_point_oracles import MODELS, staircase

import pardp


def share_right(make, changes=(), within=0, seeds=20, **options):
    series = [make(np.random.default_rng(seed)) for seed in range(seeds)]
    found = [result.changes for result in pardp.change_points_many(series, workers=1, **options)]
    return np.mean([len(each) == len(changes) and (abs(each - changes) <= within).all() for each in found])


def autocorrelated(rng, n):
    return np.convolve(rng.normal(size=n + 39), 0.6 ** np.arange(40), "valid")


@pytest.mark.parametrize(
    ("model", "noise"),
    [
        ("mean", lambda rng, n: rng.normal(size=n)),
        ("mean", autocorrelated),
        ("mean", lambda rng, n: rng.normal(size=(n, 3)) * [1, 100, 0.01]),
        ("trend", lambda rng, n: rng.normal(size=n) + np.arange(n)),
        ("variance", lambda rng, n: rng.normal(size=n)),
        ("variance", lambda rng, n: rng.normal(size=n).round()),
        ("counts", lambda rng, n: rng.poisson(rng.choice([0.05, 3, 1000]), n)),
        ("rank", lambda rng, n: rng.standard_cauchy(n)),
        ("mean", lambda rng, n: rng.standard_t(2, n)),
        ("mean", lambda rng, n: rng.normal(np.sin(2 * np.pi * np.arange(n) / 24), 0.02)),
        ("mean", lambda rng, n: 12 + (rng.random(n) < 0.01)),
        ("rank", lambda rng, n: 12 + (rng.random(n) < 0.01)),
        ("median", lambda rng, n: 12 + (rng.random(n // 2) < 0.45)),
        ("median", lambda rng, n: rng.standard_t(2, n // 2)),
    ],
)
def test_the_default_penalty_is_quiet_on_noise(model, noise):
    assert share_right(lambda rng: noise(rng, 500), model=model) >= 0.95


def test_correlated_columns_count_as_fewer():
    def columns(rng):
        return rng.normal(size=(100, 1)) + 0.3 * rng.normal(size=(100, 30))

    assert share_right(columns) >= 0.95
    assert share_right(lambda rng: columns(rng) + 3 * (np.arange(100)[:, None] >= 40), [40], 3) >= 0.95


@pytest.mark.parametrize(
    ("levels", "length", "noise"), [(range(0, 60, 3), 100, 1), *(([0, 1, 100, 101], 500, each) for each in (1, 0.1, 0))]
)
def test_the_default_penalty_finds_every_step(levels, length, noise):
    values = np.repeat(levels, length) + noise * np.random.default_rng(0).normal(size=2000)
    assert pardp.change_points(values).changes == pytest.approx(np.arange(length, 2000, length), abs=length / 20)


@pytest.mark.parametrize("model", ["mean", "median", "trend", "variance", "rank"])
def test_the_default_penalty_ignores_units_and_offsets(model):
    rng = np.random.default_rng(0)
    values = np.column_stack([staircase(rng, 200, 2), staircase(rng, 200, 2), np.zeros(200)])
    for given, moved in ((values, values * [1e-30, 1e6, 1] + [0, 1e15, 5]), (values[:, 0], 1e9 - 7 * values[:, 0])):
        changes = pardp.change_points(given, model=model).changes.tolist()
        assert changes and pardp.change_points(moved, model=model).changes.tolist() == changes


@pytest.mark.parametrize(("model", "jump", "noise"), [("mean", 100, 1), ("mean", 1, 0), ("variance", 100, 1)])
def test_the_default_penalty_finds_a_signal_that_switches_often(model, jump, noise):
    values = np.repeat([0, jump] * 5, 10) + np.random.default_rng(0).normal(0, noise, 100)
    assert pardp.change_points(values, model=model).changes.tolist() == list(range(10, 100, 10))


def daily_cycle(rng):
    return np.sin(2 * np.pi * np.arange(672) / 24) + rng.normal(0, 0.2, 672)


@pytest.mark.parametrize(
    ("model", "make", "changes", "within"),
    [
        ("mean", lambda rng: daily_cycle(rng) + np.repeat([0, 2, 0], [300, 100, 272]), [300, 400], 12),
        ("mean", lambda rng: rng.normal(np.repeat([0, 1], 182) - (np.arange(364) % 7 > 4), 0.1), [182], 7),
        ("mean", lambda rng: rng.normal(np.repeat([0, 20, 0], [100, 2, 100])), [100, 102], 0),
        ("mean", lambda rng: rng.normal(np.repeat([12, 13], 150), 0.3).round(), [150], 5),
        ("median", lambda rng: rng.normal(np.repeat([100, 200], [300, 5])), [300], 0),
        ("median", lambda rng: rng.standard_cauchy(200) + np.repeat([0, 6], 100), [100], 5),
        ("trend", lambda rng: rng.normal(abs(np.arange(100) % 10 - 5), 0.1), np.arange(5, 100, 5), 1),
    ],
)
def test_the_default_penalty_finds_changes_in_untidy_series(model, make, changes, within):
    assert share_right(make, changes, within, model=model) >= 0.95


def test_a_zigzag_has_a_change_at_every_corner():
    result = pardp.change_points(abs(np.arange(100) % 10 - 5), model="trend")
    assert (len(result.changes), len(result.outliers), result.cost) == (19, 0, pytest.approx(0))


@pytest.mark.parametrize("model", ["mean", "median", "trend", "rank"])
@pytest.mark.parametrize("place", [0, 5, 39])
def test_an_outlier_does_not_hide_a_step(model, place):
    values = np.repeat([0.0, 1], 20)
    values[place] = -20
    result = pardp.change_points(values, model=model)
    assert (result.changes.tolist(), result.outliers.tolist()) == ([20], [place])
    assert len(pardp.change_points(values, 1, model=model).outliers) == 0
    assert len(pardp.change_points(values, model=model, min_length=1).outliers) == 0


@pytest.mark.parametrize("model", MODELS)
def test_the_answer_is_the_optimum_for_its_penalty_without_its_outliers(model):
    rng = np.random.default_rng(0)
    values = rng.poisson(np.repeat([20, 60, 30], 50)).astype(float)
    values[[7, 90]], values[[3, 60]] = 900, np.nan
    options = {"model": model, "nan_policy": "omit"}
    if model in ("mean", "median"):
        options["weights"] = rng.uniform(1, 2, 150)
    chosen = pardp.change_points(values, **options)
    assert chosen.outliers.tolist() == ([] if model == "variance" else [7, 90]) and len(chosen.changes) >= 2
    values[chosen.outliers] = np.nan
    given = pardp.change_points(values, penalty=chosen.penalty, **options)
    assert str(given) == str(chosen) and given.cost == chosen.cost and np.array_equal(given.fitted, chosen.fitted)


@pytest.mark.parametrize(("model", "power"), [("mean", 2), ("median", 1)])
def test_noise_that_the_weights_foretell_is_no_outlier(model, power):
    rng = np.random.default_rng(0)
    deviations = rng.choice([1, 1, 1, 1, 1, 1, 1, 1, 50], 300)
    values = rng.normal(np.repeat([0, 3], 150), deviations)
    result = pardp.change_points(values, model=model, weights=1 / deviations**power)
    assert result.changes == pytest.approx([150], abs=2) and len(result.outliers) == 0


def test_a_number_of_changes_scales_the_columns_and_a_penalty_does_not():
    noise = np.random.default_rng(0).normal(size=(300, 2))
    values = (noise + 4 * (np.arange(300)[:, None] >= [100, 200])) * [1000, 1]
    for counts in (None, 2, range(5)):
        assert pardp.change_points(values, counts).changes.tolist() == [100, 200]
    assert pardp.change_points(values, penalty=2e7).changes.tolist() == [100]


def cover(marked, found, n):
    """Each marked segment's greatest intersection over union with a found one, averaged by length."""
    ours, theirs = np.array([0, *found, n]), np.array([0, *marked, n])[:, None]
    common = np.maximum(np.minimum(theirs[1:], ours[1:]) - np.maximum(theirs[:-1], ours[:-1]), 0)
    lengths = np.diff(theirs, axis=0)
    return (lengths * common / (lengths + np.diff(ours) - common)).max(axis=1).sum() / n


def test_the_changes_of_real_series_cover_those_that_people_marked(data):
    covers = []
    for series in json.loads((data / "series" / "labelled.json").read_text()).values():
        found = pardp.change_points(series["values"]).changes
        covers.append(np.mean([cover(marked, found, len(series["values"])) for marked in series["changes"]]))
    assert len(covers) == 12 and np.mean(covers) >= 0.72
