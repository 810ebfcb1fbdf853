"""Every solver reads users' containers alike."""

import array
import collections
import datetime
import functools
import pickle

import numpy as np
import pytest

import pardp
from pardp.core import checks, containers

pd, pl, pa = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))

LEVELS = ["low", "mid", "high", "top"]
DAYS = np.array(["2024-01-01", "2024-02-01", "2024-03-01"], "datetime64[D]")


class Tensor:
    """As PyTorch's: its items are tensors that hash by identity, and NumPy cannot read it while it needs a gradient."""

    def __init__(self, values, bfloat16=False, gradient=False):
        self.values, self.bfloat16, self.gradient = (
            np.asarray(values, np.float32 if bfloat16 else None),
            bfloat16,
            gradient,
        )
        self.ndim = self.values.ndim

    def __array__(self, dtype=None, copy=None):
        if self.bfloat16 or self.gradient:
            raise TypeError("Got unsupported ScalarType BFloat16") if self.bfloat16 else RuntimeError("requires grad")
        return self.values

    def __dlpack__(self, **options):
        return self.__array__().__dlpack__(**options)

    def __len__(self):
        return len(self.values)

    def __iter__(self):
        return map(Tensor, self.values)

    def detach(self):
        return Tensor(self.values, self.bfloat16)

    def cpu(self):
        return self

    def float(self):
        return Tensor(self.values.astype(np.float32))

    def is_floating_point(self):
        return self.values.dtype.kind == "f"

    def element_size(self):
        return 2 if self.bfloat16 else self.values.itemsize

    def tolist(self):
        return self.values.tolist()


def speaking(inner, *protocol):
    """An object with nothing but these methods of `inner`."""

    def method(name):
        return lambda _, *given, **options: getattr(inner, name)(*given, **options)

    return type("Foreign", (), {name: method(name) for name in protocol})()


NULLABLE = {
    "tuple": tuple,
    "iterator": iter,
    "deque": collections.deque,
    "dict values": lambda values: dict(enumerate(values)).values(),
    "iterable": lambda values: speaking(values, "__iter__"),
    "objects": lambda values: np.array(values, object),
    "pandas nullable": lambda values: pd.Series(values, dtype="Int64"),
    "pandas array": lambda values: pd.array(values, "Int64"),
    "pandas category": lambda values: pd.Series(pd.array(values, "Int64"), dtype="category"),
    "pandas on Arrow": lambda values: pd.Series(values, dtype="int64[pyarrow]"),
    "polars": pl.Series,
    "polars Int128": lambda values: pl.Series(values, dtype=pl.Int128),
    "Arrow": pa.array,
    "Arrow chunks": lambda values: pa.chunked_array([values[:2], values[2:]]),
    "Arrow dictionary": lambda values: pa.chunked_array([pa.array(values).dictionary_encode()]),
    "Arrow scalars": lambda values: list(pa.array(values)),
    "Arrow's protocol": lambda values: speaking(pa.array(values), "__arrow_c_array__"),
    "Arrow's stream": lambda values: speaking(pa.chunked_array([values]), "__arrow_c_stream__"),
}
CONTAINERS = NULLABLE | {
    "array": np.array,
    "big-endian": lambda values: np.array(values, ">u2"),
    "unmasked": np.ma.array,
    "bfloat16": lambda values: np.array(values, pytest.importorskip("ml_dtypes").bfloat16),
    "xarray": lambda values: pytest.importorskip("xarray").DataArray(values),
    "pandas": lambda values: pd.Series(values, index=values[::-1]),
    "pandas index": pd.Index,
    "buffer": lambda values: array.array("h", values),
    "__array__": lambda values: speaking(np.array(values), "__array__"),
    "DLPack": lambda values: speaking(np.array(values), "__dlpack__", "__dlpack_device__"),
    "tensor": Tensor,
    "tensor items": lambda values: list(Tensor(values)),
    "bfloat16 tensor": functools.partial(Tensor, bfloat16=True),
    "tensor with a gradient": functools.partial(Tensor, gradient=True),
}
VALUES, OTHER = [3, 1, 2, 50, 51, 2], [1, 2, 9, 51]


def length(start, stop):
    return stop - start


SOLVERS = {
    "lis": lambda held: pardp.lis(held()).ranks.tolist(),
    "lcs": lambda held: (pardp.lcs(held(), held()).length, pardp.lcs(OTHER, held()).b_indices.tolist()),
    "align": lambda held: pardp.align(held(), OTHER, gap=lambda length: length).aligned,
    "gap_distance": lambda held: pardp.gap_distance(held(), OTHER, length, length).opcodes(),
    "cluster": lambda held: pardp.cluster(held(), 2).centers.tolist(),
    "cluster's rows": lambda held: pardp.cluster([held(), VALUES], 2).centers.tolist(),
    "oat": lambda held: pardp.oat(held()).cost,
    "obst": lambda held: pardp.obst(held()).cost,
    "tree_glws": lambda held: pardp.tree_glws(range(-1, 5), length, lengths=held()).values.tolist(),
    "solve_dag": lambda held: pardp.solve_dag(held(), [0] * 6, [3, 4] * 3, held()).values.tolist(),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_solver_reads_every_container_as_a_list(container):
    for name, solve in SOLVERS.items():
        assert solve(lambda: CONTAINERS[container](VALUES)) == solve(lambda: VALUES), name


@pytest.mark.parametrize("container", NULLABLE)
def test_a_null_is_none_and_rounds_no_integer(container):
    values = [2**60 + 1, 2**60 + 2, None, 2**60 + 50, 2**60 + 51]
    held = functools.partial(NULLABLE[container], values)
    matching = 4 if container == "pandas category" else 5  # that shows its null as NaN
    assert pardp.lcs(held(), held()).length == pardp.lcs(held(), values).length == matching
    assert pardp.cluster(held(), 2, nan_policy="omit").labels.tolist() == [0, 0, -1, 1, 1]
    for solve in (pardp.oat, lambda held: pardp.lcs_of_matches(held, range(5)), lambda held: pardp.cluster(held, 2)):
        with pytest.raises((TypeError, ValueError), match=r"\[2\] is (missing|nan|None)"):
            solve(held())
    with pytest.raises((TypeError, ValueError), match=r"values\[2\] is missing|comparable"):
        pardp.lis(held())


@pytest.mark.parametrize("held", [np.array, pd.Series, pl.Series, pa.array, pd.Categorical])
def test_columns_of_text(held):
    old, new = ["b\n", "a\n", "c\n"], ["a\n", "c\n"]
    assert list(pardp.unified_diff(held(old), held(new)))[3:] == ["-b\n", " a\n", " c\n"]
    assert pardp.lcs(held(old), new).length == pardp.lis(held(old)).length == 2


@pytest.mark.parametrize("kind", [np.int64, np.float64])
def test_a_plain_array_is_neither_copied_nor_passed_over(kind):
    endless = np.broadcast_to(kind(1), 2**59)  # no copy of this fits, and no pass over it ends
    for found in (containers.flat("a", endless)[0], containers.items("a", endless), containers.with_gaps(endless)[0]):
        assert found is endless
    assert checks.numbers("a", values := np.ones(3, kind)) is values


def test_masks_and_nulls_at_any_depth():
    row, masked = [1, 2, 3, 50, 51], np.ma.masked_equal([1, 2, -9999, 50, 51], -9999)
    nulls = [1, 2, None, 50, 51]
    for other in (masked, list(masked), pl.Series(nulls), pa.array(nulls), pd.array(nulls)):
        for rows in ([row, other], (other, row), [[row], [other]], [np.array([row]), [other]]):
            assert pardp.cluster(rows, 2, nan_policy="omit").centers.tolist() == pytest.approx([1.8, 50.5])
    for table in (pa.table, pl.DataFrame, pd.DataFrame):
        assert pardp.cluster(table({"a": row, "b": nulls}), 2, nan_policy="omit").sizes.tolist() == [5, 4]
    with pytest.raises(ValueError, match=r"values\[1, 2\] is missing"):
        pardp.cluster([row, masked], 2)
    with pytest.raises(ValueError, match=r"a\[2\] is masked"):
        pardp.lcs(masked, row)


def test_nan_and_nat_are_no_nulls_and_match_nothing():
    blank = pd.Series(pd.to_datetime(["2024-01-01", None]))
    for held in (blank, blank.dt.tz_localize("UTC"), pl.Series([1.0, np.nan]), pd.arrays.SparseArray([1.0, np.nan])):
        assert pardp.lcs(held, held).length == 1


def test_periods_are_clustered_by_their_starts():
    months = pd.PeriodIndex(["2020-01", "2020-02", None, "2024-01"], freq="M")
    for held in (months, pd.Series(months), list(months)):
        result = pardp.cluster(held, 2, nan_policy="omit")
        assert result.labels.tolist() == [0, 0, -1, 1] and result.centers[0] == np.datetime64("2020-01-16T12")
    assert pardp.lcs(months, [months[1]]).length == 1


@pytest.mark.parametrize("kind", [pl.Datetime("ns"), pl.Datetime("ns", "Asia/Tokyo"), pl.Duration("ns"), pl.Time])
def test_nanoseconds_count(kind):
    early, late = (pl.Series(ticks).cast(kind) for ticks in ([1, 2, 3, 4, 1000], [5, 6, 7, 8, 1000]))
    assert pardp.lcs(early, late).length == pardp.lcs(early, late[4:].to_list()).length == 1
    assert pardp.lcs(early, early).length == pardp.lis(early).length == 5
    if kind != pl.Time:
        assert pardp.lcs(early, early.to_arrow()).length == pardp.lcs(early, early.to_pandas()).length == 5


def test_a_time_with_a_zone_equals_only_others_with_one():
    local = pd.Series(DAYS.astype("M8[ns]")).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for held in (local, pl.from_pandas(local), pa.array(local)):
        assert pardp.lcs(held, [each.to_pydatetime() for each in local]).length == 3
        assert pardp.lcs(held, DAYS).length == 0


def test_what_has_no_order_or_is_not_here_is_refused():
    for held in ({1, 2}, {1: 2}, 5, np.int64(5), Tensor(5)):
        with pytest.raises(TypeError, match="values must be a sequence"):
            pardp.lis(held)
    with pytest.raises(ValueError, match=r"a must be one-dimensional, but has shape \(1, 2\)"):
        pardp.lcs(Tensor([[1, 2]]), [1])
    with pytest.raises(TypeError, match=r"values.compute\(\)"):
        pardp.lis(pytest.importorskip("xarray").DataArray([1.0, 2, 9, 10]).chunk(2))


def test_an_ordered_dictionary_keeps_its_order():
    levels = pa.array(pd.Categorical(LEVELS, LEVELS, ordered=True))
    in_chunks = pa.chunked_array([pa.array(pd.Categorical(LEVELS[:2], LEVELS[:2], ordered=True)), levels[2:]])
    for held in (levels, in_chunks, pd.Series(levels, dtype=pd.ArrowDtype(levels.type))):
        assert pardp.lis(held).length == 4
    with pytest.raises(ValueError, match=r"values\[1\] is missing"):
        pardp.lis(pa.array(pd.Categorical(["low", None], LEVELS, ordered=True)))
    with pytest.raises(ValueError, match="order their categories differently"):
        pardp.lis(pa.chunked_array([levels, pa.array(pd.Categorical(LEVELS, LEVELS[::-1], ordered=True))]))


def test_an_ordered_category_keeps_its_order():
    levels = pd.Categorical(LEVELS, LEVELS, ordered=True)
    for form in (
        levels,
        pd.Series(levels),
        pd.CategoricalIndex(levels),
        pd.Categorical([3, 2, 1, 0], [3, 2, 1, 0], True),
    ):
        assert pardp.lis(form).length == 4
    assert pardp.lis(levels.as_unordered()).length == 3
    with pytest.raises(ValueError, match=r"values\[1\] is missing"):
        pardp.lis(pd.Categorical(["low", None], LEVELS, ordered=True))


def test_a_polars_enum_keeps_its_order():
    assert pardp.lis(pl.Series(LEVELS, dtype=pl.Enum(LEVELS))).length == 4
    with pytest.raises(ValueError, match=r"values\[1\] is missing"):
        pardp.lis(pl.Series(["low", None], dtype=pl.Enum(LEVELS)))


def test_equal_times_match_whatever_their_unit():
    seconds = DAYS.astype("M8[s]")
    for other in (
        seconds,
        list(seconds),
        DAYS.astype("M8[M]"),
        DAYS.astype("M8[ns]"),
        pd.Series(seconds),
        DAYS.tolist(),
    ):
        assert pardp.lcs(DAYS, other).length == pardp.lcs(other, DAYS).length == 3
    assert pardp.lcs([(day, 1) for day in DAYS], [(day, 1) for day in seconds]).length == 3
    assert pardp.lcs(DAYS - DAYS[0], seconds - seconds[0]).length == 3
    assert pardp.lcs(DAYS - DAYS[0], [datetime.timedelta(31)]).length == 1


def test_unequal_times_do_not():
    blank = np.array(["NaT"], "M8[D]")
    assert pardp.lcs(blank, blank).length == pardp.lcs(DAYS, DAYS.astype("M8[s]") + np.timedelta64(1, "s")).length == 0
    assert pardp.lcs(DAYS, DAYS.view("m8[D]")).length == 0


def test_an_unpickled_array_is_read_with_numpys_own_type():
    found, _ = containers.flat("values", pickle.loads(pickle.dumps(np.arange(5.0))))
    assert found.dtype is np.dtype(float) and found.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Enum(["a", "a\0"])], ids=str)
def test_polars_strings_are_neither_padded_nor_trimmed(kind):
    for values in (["a", "a\0"], ["a", None, "a\0"]):
        found = containers.items("a", pl.Series(values, dtype=kind))
        assert list(found) == values and getattr(found, "dtype", np.dtype(object)) == np.dtype(object)
    assert pardp.lis(pl.Series(["a", "a\0"], dtype=kind)).length == 2


@pytest.mark.parametrize("kind", [None, object, "category"])
def test_a_missing_string_that_pandas_shows_as_nan_matches_nothing(kind):
    held = pd.Series(["a", np.nan, "b"], dtype=kind)
    assert pardp.lcs(held, held).length == pardp.lcs(held.tolist(), held.tolist()).length == 2


@pytest.mark.parametrize("values", [[[1, 2], [1, 3]], [{"a": [1]}, {"a": [2]}]])
def test_arrows_lists_and_structs_compare_as_values(values):
    assert pardp.lcs(pa.array(values), pa.array(values[1:])).a_indices.tolist() == [1]
