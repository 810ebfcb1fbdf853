"""The same answers on this system, which may be Windows, and under the rules of macOS."""

import os
from pathlib import Path

import pytest
from trials import OPTIMUM, linux, python

import pardp
from pardp._workloads import WORKLOADS

SCRIPT = """
    import warnings
    warnings.simplefilter("error")
    villages = np.sort(np.random.default_rng(0).integers(0, 10**6, 500_000))
    sums = np.concatenate(([0], villages.cumsum()))
    def post_office(j, i):
        return sums[i] + sums[j] - sums[(i + j) // 2] - sums[(i + j + 1) // 2] + 1_250_000_000
    one, two = (pardp.glws(len(villages), post_office, method="cordon", workers=count) for count in (1, 2))
    print(sys.platform, two.stats.workers, two.stats.rounds, np.array_equal(one.values, two.values))

    scratch = np.zeros(N + 1, np.int64)
    def writing(j, i):
        lengths = i - j
        mine = scratch[: lengths.size].reshape(lengths.shape)
        mine[...] = lengths
        return mine**2 + N * N // 100
    result = pardp.glws(N, writing, method="cordon", workers=2)
    pardp.shutdown()
    print(result.values[-1], result.stats.workers)

    with pardp.Team(2) as team:
        out = team.full(2, 0)
        team.map(lambda item: out.put(item, sums[item + 1] > -1), [0, 1])
    print(out.sum(), team.stats().workers)
"""


@pytest.mark.parametrize("system", ["this", pytest.param("darwin", marks=linux)])
def test_the_post_office_a_cost_that_writes_to_what_it_captures_and_a_team(tmp_path, monkeypatch, system):
    if system == "darwin":
        (tmp_path / "sitecustomize.py").write_text("import macos; macos.impose()")
        monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{Path(__file__).parent}", prepend=os.pathsep)
    output, errors = python(SCRIPT).communicate(timeout=100)
    platform, *answers = output.split() or [None]
    assert (answers, errors) == (["2", "10", "True", str(OPTIMUM), "2", "2", "2"], "")
    assert system in ("this", platform)


@pytest.mark.parametrize("problem", WORKLOADS)
def test_a_short_run_of_each_solver(tiny, problem):
    size = 12 if problem in ("align", "gap_distance") else 60
    comparison = pardp.compare(WORKLOADS[problem].make(size, 4), workers=2)  # it raises if the methods differ
    assert len(comparison.stats) == 3
    assert problem != "glws" or comparison.stats["cordon"].workers == 2


def test_a_short_run_of_the_text_tools():
    assert pardp.wrap("one or four", 2**32 + 9) == ["one or four"]
    assert list(pardp.unified_diff(["a\n", "b\n"], ["a\n", "c\n"]))[-3:] == [" a\n", "-b\n", "+c\n"]
