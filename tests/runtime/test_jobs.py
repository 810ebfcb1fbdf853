"""The rule that cuts work, and that the number of workers changes no value, decision or counter."""

import pickle
from dataclasses import fields
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

import pardp
from pardp._workloads import WORKLOADS
from pardp.runtime import jobs, scheduler

SIZES = {"gap_distance": 400, "obst": 1100, "knuth_yao": 1100, "k_glws": 30_000, "cluster": 30_000, "oat": 60_000}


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


def random(*arguments):
    return np.random.default_rng(0).integers(*arguments)


def unrelated_dna(size):
    a, b = ("".join("ACGT"[letter] for letter in letters) for letters in random(0, 4, (2, size)))
    return partial(pardp.align, a, b, gap=lambda length: 3 + 2 * np.log(length))


# Where the usual input would not fork: one that reaches a route which does.
FORKING = {
    ("lis", "auto"): lambda: partial(pardp.lis, random(0, 35, 600_000) - np.arange(600_000)),
    ("lcs_of_matches", "auto"): lambda: partial(
        pardp.lcs_of_matches, np.arange(600_000), random(0, 35, 600_000) + np.arange(600_000)[::-1]
    ),
    ("lcs", "auto"): lambda: partial(pardp.lcs, *random(0, 26, (2, 60_000))),
    ("gap_distance", "auto"): lambda: WORKLOADS["gap_distance"].make(2000, 3),
    ("align", "auto"): lambda: unrelated_dna(2000),
    ("align", "cordon"): lambda: unrelated_dna(30),
    ("oat", "auto"): lambda: partial(pardp.oat, random(1, 10**6, 700_000)),
    ("cluster", "auto"): lambda: WORKLOADS["cluster"].make(600_000, 3),
}


@pytest.mark.parametrize("method", ["cordon", "auto"])
@pytest.mark.parametrize("problem", WORKLOADS)
def test_the_number_of_workers_changes_nothing(monkeypatch, request, problem, method):
    if (problem, method) == ("align", "cordon"):  # its frontiers are too small to fork with the real constants
        request.getfixturevalue("tiny")
    monkeypatch.setattr(scheduler, "CALL_GRAIN", 0)
    usual = partial(WORKLOADS[problem].make, SIZES.get(problem, 150_000), 3)
    call = FORKING.get((problem, method), usual)()
    one, two, five = (call(method=method, workers=workers) for workers in (1, 2, 5))
    assert everything(one) == everything(two) == everything(five)
    assert two.stats.workers == 2 and five.stats.workers >= 2
