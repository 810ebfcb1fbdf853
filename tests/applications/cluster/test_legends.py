"""The labels, the quantized values and the table of a clustering."""

import numpy as np
import pytest

import pardp

DAYS = np.array(["2024-03-01", "2024-03-03", "NaT", "2024-05-20"], "datetime64[ns]")


def class_means(values, labels):
    return np.array([values[labels == label].mean() if label >= 0 else np.nan for label in labels])


def cube():
    values = np.random.default_rng(0).normal(size=(3, 3, 6))  # With k = 3, two axes are as long as the centers.
    values[1, 2, 3] = values[0, 0, :] = np.nan
    return values


@pytest.mark.filterwarnings("ignore::pardp.PardpWarning")  # Some slices have fewer than k values.
@pytest.mark.parametrize("axis", [None, 0, 1, -1])
@pytest.mark.parametrize("lazy", [False, True])
def test_quantized_values_are_the_class_means(axis, lazy):
    values = cube()
    given = pytest.importorskip("dask.array").from_array(values, chunks=2) if lazy else values
    result = pardp.cluster(given, 3, axis=axis, nan_policy="omit")
    assert hasattr(result.quantized, "dask") == lazy and result.quantized.shape == values.shape
    arrays = [np.asarray(each) for each in (values, result.labels, result.quantized)]
    rows = [
        [each.ravel()] if axis is None else np.moveaxis(each, axis, -1).reshape(-1, each.shape[axis]) for each in arrays
    ]
    for row, labels, quantized in zip(*rows, strict=True):
        np.testing.assert_allclose(quantized, class_means(row, labels))


def test_dates_and_durations():
    result = pardp.cluster(DAYS, 2, nan_policy="omit")
    assert result.quantized.astype("datetime64[D]").astype(str).tolist() == [*["2024-03-02"] * 2, "NaT", "2024-05-20"]
    assert result.intervals("{:%m/%d}") == ["[03/01, 03/03]", "(03/03, 05/20]"]
    assert "2024-05-20" in str(result)
    durations = pardp.cluster(np.array([1, 2, 9], "timedelta64[h]"), 2)
    assert durations.intervals() == durations.intervals("{}") == ["[1 hours, 2 hours]", "(2 hours, 9 hours]"]


@pytest.mark.parametrize("template", [".1f", "{:d}", "{} to {}", "{name}", 2])
def test_a_bad_format_is_named(template):
    with pytest.raises((TypeError, ValueError), match=r"^format"):
        pardp.cluster([1, 2, 9], 2).intervals(template)


def test_a_long_table_shows_its_ends():
    result = pardp.cluster(np.arange(300), min_size=3)
    rows = [line.split() for line in str(result).splitlines()]
    assert len(rows) == 22 and rows[11] == ["..."] and "\n" not in repr(result)
    assert rows[1] == ["0", "[0,", "2]", "3", "1"] and rows[12] == ["90", "(269,", "272]", "3", "271"]


def test_the_default_format_tells_close_breaks_apart():
    result = pardp.cluster([1_000_000, 1_000_001, 1_000_002], 3)
    assert result.intervals() == ["[1000000, 1000000]", "(1000000, 1000001]", "(1000001, 1000002]"]
    assert [line.split()[-1] for line in str(result).splitlines()[1:]] == ["1000000", "1000001", "1000002"]


def test_a_format_that_hides_the_breaks_gets_a_warning():
    result = pardp.cluster([0.01, 0.02, 0.03], 3)
    with pytest.warns(pardp.PardpWarning, match="show more digits"):
        assert result.intervals("{:.1f}")[1:] == ["(0.0, 0.0]", "(0.0, 0.0]"]
