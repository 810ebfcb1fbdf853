"""The rule that cuts work, and that the number of workers changes no value, decision or counter."""

import pickle
from dataclasses import fields
from itertools import pairwise

import pytest

from pardp._workloads import WORKLOADS
from pardp.runtime import jobs, scheduler

SIZES = {"gap_distance": 400, "align": 120, "obst": 1100, "k_glws": 30_000, "cluster": 30_000, "oat": 60_000}


def test_large_phases_have_parts_for_many_workers_and_small_ones_stay_whole():
    assert [jobs.count_parts(items) for items in (0, 1, 5000)] == [1, 1, 1]
    for items in (10**4, 10**5, 10**6, 10**8):
        assert jobs.SHORTEST_PART <= items / jobs.count_parts(items) <= jobs.LONGEST_PART
    assert jobs.count_parts(2 * 10**5) >= 16 and jobs.count_parts(4 * 10**6) >= 96
    assert [jobs.count_workers(size, 96) for size in (100, jobs.FORK_GRAIN, 10**9)] == [1, 2, 96]
    for_13 = 85 * jobs.FORK_GRAIN
    assert [jobs.count_workers(for_13, 96, parts) for parts in (None, 5, 16, 32, 520)] == [13, 5, 16, 16, 13]


@pytest.mark.parametrize("workers", [2, 16, 1000])
@pytest.mark.parametrize("parts", [range(2), range(3, 40), range(10**5)])
def test_jobs_cover_the_parts_and_keep_every_worker_busy(parts, workers):
    cuts = jobs.cut_jobs(parts, workers)
    assert (cuts[0], cuts[-1]) == (parts.start, parts.stop) and all(one < other for one, other in pairwise(cuts))
    assert min(workers, len(parts)) <= len(cuts) - 1 <= jobs.MOST_JOBS


def everything(result):
    stats = result.stats
    kept = [pickle.dumps(getattr(result, each.name)) for each in fields(result) if each.name != "stats"]
    return kept, stats.method, stats.rounds, stats.steps, stats.work, stats.frontiers.tolist()


@pytest.mark.parametrize("method", ["cordon", "auto"])
@pytest.mark.parametrize("problem", WORKLOADS)
def test_the_number_of_workers_changes_nothing(monkeypatch, problem, method):
    monkeypatch.setattr(scheduler, "CALL_GRAIN", 0)
    call = WORKLOADS[problem].make(SIZES.get(problem, 150_000), 3)
    one, two, five = (call(method=method, workers=workers) for workers in (1, 2, 5))
    assert everything(one) == everything(two) == everything(five)
    assert method == "auto" or problem == "align" or (two.stats.workers == 2 and five.stats.workers >= 2)
