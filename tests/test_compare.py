"""Showing rounds: the table's ratios, the plots, and the command's depths."""

import json

import numpy as np
import pytest

import pardp
from pardp.__main__ import main
from pardp._workloads import WORKLOADS


@pytest.fixture
def comparison():
    return pardp.compare(pardp.glws, 1000, lambda j, i: (i - j) ** 2 + 10_000)


def test_the_table_gives_ratios_to_the_sequential_method(comparison):
    head, *rows = (line.split() for line in str(comparison).splitlines())
    base = comparison.stats["sequential"]
    for row, stats in zip(rows, comparison.stats.values(), strict=True):
        work, speed = (float(text.replace(",", "")) for text in row[-2:])
        assert work == pytest.approx(stats.work / base.work, abs=0.006)
        assert speed == pytest.approx(base.seconds / stats.seconds, abs=0.006)
    assert head[-2:] == ["work/seq", "speedup"]


def test_the_plot_shows_the_frontiers_and_the_counters(comparison):
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    assert comparison.plot(ax) is ax
    assert np.array_equal(ax.lines[0].get_ydata(), comparison.stats["cordon"].frontiers)
    for side, counter in zip(ax.figure.axes[1:], ("work", "steps", "seconds"), strict=True):
        assert [bar.get_height() for bar in side.patches] == [getattr(s, counter) for s in comparison.stats.values()]


def test_one_comparison_for_each_depth(capsys):
    main(["lis", "--size", "2000", "--depth", "3,20", "--json"])
    records = [each for each in json.loads(capsys.readouterr().out) if each["method"] == "cordon"]
    assert [(each["size"], each["depth"], each["rounds"]) for each in records] == [(2000, 3, 3), (2000, 20, 20)]


def test_a_size_may_have_an_exponent_and_the_depth_of_lcs_changes_no_match(capsys):
    main(["lcs", "--size", "1e3", "--depth", "3,200", "--json"])
    records = [each for each in json.loads(capsys.readouterr().out) if each["method"] == "cordon"]
    assert [(each["size"], each["rounds"]) for each in records] == [(1000, 3), (1000, 200)]
    for depth in (3, 200):
        a, b = WORKLOADS["lcs"].make(1000, depth).args
        assert (a[:, None] == b).sum() == 1000


def test_the_command_draws_a_picture(tmp_path):
    pytest.importorskip("matplotlib")
    main(["glws", "--size", "200", "--depth", "2,9", "--plot", str(tmp_path / "depth.svg")])
    assert "glws: rounds" in (tmp_path / "depth.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["--depth", "3,x"], "'x' is not a positive integer"),
        (["--size", "2.5"], "'2.5' is not a positive integer"),
        (["--plot", "depth.txt"], "no kind of picture"),
        (["--plot", "no/such/depth.png"], "there is no folder"),
    ],
)
def test_mistakes_are_refused_before_any_run(arguments, text, capsys):
    pytest.importorskip("matplotlib")
    with pytest.raises(SystemExit):
        main(arguments)
    printed = capsys.readouterr()
    assert text in printed.err and printed.out == ""


def test_one_comparison_for_each_size(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    main(["lis", "--size", "8,64,1e3", "--depth", "2,20", "--json", "--plot", str(tmp_path / "size.svg")])
    records = [each for each in json.loads(capsys.readouterr().out) if each["method"] == "cordon"]
    expected = [(8, 2), (8, 8), (64, 2), (64, 20), (1000, 2), (1000, 20)]
    assert [(each["size"], each["rounds"]) for each in records] == expected
    assert "lis, depth 20: work" in (tmp_path / "size.svg").read_text("utf-8")
