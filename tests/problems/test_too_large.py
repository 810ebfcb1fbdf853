"""Every solver of sequences, trees and graphs refuses a job that does not fit, before it allocates its tables."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from oracles import METHODS

import pardp

N = 2_000_000


def gap(start, stop):
    return 1 + stop - start


CALLS = {
    "lis": lambda line: partial(pardp.lis, line),
    "lcs": lambda line: partial(pardp.lcs, line, line),
    "lcs_of_matches": lambda line: partial(pardp.lcs_of_matches, line, line),
    "solve_dag": lambda line: partial(pardp.solve_dag, line, line[:-1], line[1:]),
    "tree_glws": lambda line: partial(pardp.tree_glws, line - 1, gap),
    "oat": lambda line: partial(pardp.oat, line),
    "obst": lambda line: partial(pardp.obst, line),
    "knuth_yao": lambda line: partial(pardp.knuth_yao, len(line), gap),
    "gap_distance": lambda line: partial(pardp.gap_distance, line, line, gap, gap),
    "align": lambda line: partial(pardp.align, "A" * N, "C" * N, gap=abs),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("solver", CALLS)
def test_a_job_beyond_the_free_memory_is_refused_early(monkeypatch, solver, method):
    call = CALLS[solver](np.arange(N))
    monkeypatch.setattr("pardp.runtime.limits.usable_memory", lambda: 40 << 20)
    tracemalloc.start()
    try:
        with pytest.raises(pardp.TooLargeError, match="needs about"):
            call(method=method, workers=1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 40 << 20
