import os
import signal

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker
from hypothesis import given, settings
from hypothesis import strategies as st
from test_cluster import awkward

import pardp


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def same(result, values, k, **options):
    expected = pardp.cluster(values, k, **options)
    assert isinstance(result.labels, da.Array) and np.array_equal(result.labels.compute(), expected.labels)
    assert np.array_equal(result.breaks, expected.breaks) and np.array_equal(result.sizes, expected.sizes)
    assert (result.cost, result.explained) == pytest.approx((expected.cost, expected.explained), rel=1e-9)
    assert result.centers == pytest.approx(expected.centers)


@pytest.mark.filterwarnings("ignore:k=.* only")
@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), n=st.integers(2, 40), k=st.integers(1, 6))
def test_awkward_values_in_chunks(tiny, monkeypatch, seed, n, k):
    monkeypatch.setattr("pardp.applications.cluster.solve.by_pruning.chunked.MOST_GATHERED", 6)
    monkeypatch.setattr("pardp.applications.cluster.solve.by_pruning.chunked.FAN_IN", 2)
    values = awkward(np.random.default_rng(seed), n)
    result = pardp.cluster(da.from_array(values, chunks=n // 3 + 1), k)
    assert result.cost == pytest.approx(pardp.cluster(values, k, workers=1).cost, rel=1e-9, abs=0)
    assert np.bincount(result.labels.compute()).tolist() == result.sizes.tolist()


def test_a_cluster_gives_the_in_memory_answer(client, monkeypatch):
    monkeypatch.setattr("pardp.applications.cluster.solve.by_pruning.chunked.MOST_GATHERED", 2000)
    values = np.random.default_rng(0).lognormal(size=60_000)
    values[::1000] = np.nan
    same(
        pardp.cluster(da.from_array(values[:, None], chunks=20_000), 7, nan_policy="omit"),
        values,
        7,
        nan_policy="omit",
    )
    with pytest.raises(ValueError, match=r"values.blocks\[0\]\[0\] is nan"):
        pardp.cluster(da.from_array(values), 7)


def test_a_worker_killed_part_way(client, tmp_path, monkeypatch):
    monkeypatch.setattr("pardp.applications.cluster.solve.by_pruning.chunked.MOST_GATHERED", 2000)
    values = np.random.default_rng(1).normal(size=40_000)

    def read(chunk):
        """Kills its own worker at the seventh read of any chunk, which is in the second pass."""
        for number in range(100):
            try:
                (tmp_path / str(number)).touch(exist_ok=False)
                break
            except FileExistsError:
                continue
        if number == 6:
            get_worker()
            os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    before = set(client.run(os.getpid).values())
    same(pardp.cluster(da.from_array(values, chunks=10_000).map_blocks(read, meta=values[:0]), 5), values, 5)
    client.wait_for_workers(2)
    assert set(client.run(os.getpid).values()) != before


def test_many_instances_on_a_cluster(client):
    assert [each.length for each in client.gather(client.map(pardp.lcs, ["abc", "xy"], ["bc", "z"]))] == [
        2,
        0,
    ]
    assert client.submit(pardp.glws, 400_000, lambda j, i: (i - j) ** 2 + 10**9).result().stats.workers == 1


@pytest.mark.parametrize(
    "option",
    [
        {"center": "median"},
        {"weights": [1]},
        {"min_size": 2},
        {"method": "cordon"},
        {"k": None, "penalty": 1},
    ],
)
def test_an_option_that_needs_all_the_values_is_refused(option):
    with pytest.raises(ValueError, match=f"{[*option][-1]} is not available for a Dask array"):
        pardp.cluster(da.ones(4), **{"k": 2} | option)


def test_no_other_solver_computes_a_dask_array_silently():
    for solve in (pardp.lis, pardp.oat, lambda weights: pardp.cluster([1, 2], 2, weights=weights)):
        with pytest.raises(TypeError, match=r"Dask.*compute\(\)"):
            solve(da.ones(2))
