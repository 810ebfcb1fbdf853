"""pardp reads exactly the values that a container holds, or raises an error that says why it cannot."""

import datetime
import uuid

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pardp
from pardp.core import containers, times

pd, pl, pa = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))


class Subclass(pd.Series):
    pass


def arrow_forms(array):
    """The same values in each of Arrow's encodings, and as the other libraries hold them."""
    yield array
    yield pa.chunked_array([array[:1], array[1:]])
    yield list(array)
    yield pd.Series(array, dtype=pd.ArrowDtype(array.type))
    yield Subclass(array, dtype=pd.ArrowDtype(array.type))
    yield pl.from_arrow(array)
    for nulls in ("mask", "encode"):
        yield array.dictionary_encode(null_encoding=nulls)
    yield pa.RunEndEncodedArray.from_arrays(pa.array(range(1, len(array) + 1)), array)
    if pa.types.is_integer(array.type):
        nullable = pd.array(array.to_pylist(), str(array.type).title().replace("Ui", "UI"))
        yield from (nullable, pd.Series(nullable), Subclass(nullable), pd.Index(nullable))
    if pa.types.is_string(array.type):
        yield array.cast(pa.string_view())
        yield pd.Series(array.to_pylist(), dtype="string[python]")


def near_the_ends(least, greatest):
    """Values that differ only in their last digits, which any rounding would merge."""
    return st.sampled_from([least, least + 1, 0, 1, 2, greatest - 2, greatest - 1, greatest])


INTEGER_TYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 32, 64)]
VALUES_OF_TYPE = {name: near_the_ends(np.iinfo(name).min, np.iinfo(name).max) for name in INTEGER_TYPES} | {
    "bool": st.booleans(),
    "float32": st.sampled_from([-1.0, 0.5, 2.0**24 - 1, 2.0**24]),
    "float64": st.sampled_from([-1e308, 1e-320, 1.0, 1 + 2**-52]),
    "string": st.sampled_from(["", "a", "a\0", "a ", "é"]),
    "binary": st.sampled_from([b"", b"a", b"a\0"]),
    "timestamp[ns]": near_the_ends(-(2**62), 2**62),
    "timestamp[ms]": near_the_ends(-(2**45), 2**47),
    "duration[ns]": near_the_ends(-(2**62), 2**62),
    "time64[ns]": near_the_ends(0, 86400 * 10**9 - 1),
    "time64[us]": near_the_ends(0, 86400 * 10**6 - 1),
    "date32": near_the_ends(-700_000, 2_900_000),
}


@pytest.mark.parametrize("type_name", VALUES_OF_TYPE)
@settings(max_examples=6)
@given(data=st.data())
def test_items_are_equal_and_ordered_just_as_the_stored_values_are(type_name, data):
    values = data.draw(st.lists(VALUES_OF_TYPE[type_name], min_size=4, max_size=8))
    with_null = [*values[:2], None, *values[2:]]
    one, other = (pa.array(each, type_name) for each in (with_null, with_null[::-1]))
    for a, b in zip(arrow_forms(one), arrow_forms(other), strict=True):
        assert pardp.lcs(a, b).opcodes() == pardp.lcs(with_null, with_null[::-1]).opcodes(), type(a)
    for held in arrow_forms(pa.array(values, type_name)):
        if not (type_name == "time64[ns]" and isinstance(held, list)):  # its items mix times and durations
            assert pardp.lis(held).ranks.tolist() == pardp.lis(values).ranks.tolist(), type(held)


@pytest.mark.parametrize("type_name", INTEGER_TYPES)
def test_integers_beside_a_null_are_not_rounded(type_name):
    values = [np.iinfo(type_name).max, None, np.iinfo(type_name).max - 1]
    for held in arrow_forms(pa.array(values, type_name)):
        array, missing = containers.with_gaps(held)
        assert np.ma.array(array, mask=missing).tolist() == values, type(held)
        assert pardp.lcs(held, [values[0] - 2]).length == 0


def test_columns_of_signed_and_unsigned_integers_are_not_rounded():
    columns = {"a": np.array([2**62 + 1, 2**62 + 2]), "b": np.array([2**62 + 50, 2**62 + 51], np.uint64)}
    for table in (pd.DataFrame(columns), pl.DataFrame(columns), pa.table(columns)):
        assert containers.with_gaps(table)[0].T.tolist() == [each.tolist() for each in columns.values()]
    assert pardp.cluster(list(columns.values()), 2).labels.tolist() == [[0, 0], [1, 1]]


def test_times_of_day_keep_their_nanoseconds():
    early, late = (pa.array(ticks, pa.time64("ns")) for ticks in ([1, 2, 3], [4, 5, 6]))
    assert pardp.lcs(early, late).length == 0
    with pytest.raises(TypeError, match="nanoseconds"):
        pardp.lcs(pa.ListArray.from_arrays([0, 3], early), [1])


class NegatedView:
    """As PyTorch's `ifft(x).imag`: its memory holds the negated values, so only DLPack will export it."""

    def __init__(self, values):
        self.memory = -np.array(values)

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("Can't call numpy() on Tensor that has negative bit set")

    def __dlpack__(self, **options):
        return self.memory.__dlpack__(**options)

    def __dlpack_device__(self):
        return self.memory.__dlpack_device__()

    def tolist(self):
        return (-self.memory).tolist()


def test_a_refusal_is_not_bypassed_through_raw_memory():
    assert pardp.lis(NegatedView([1.0, 2, 4, 8])).length == 4
    assert pardp.cluster(NegatedView([[1.0, 2], [8, 9]]), 2).centers.tolist() == [1.5, 8.5]


def test_a_real_tensor_with_a_pending_negation():
    tensor = pytest.importorskip("torch").fft.ifft(pytest.importorskip("torch").tensor([1.0, 2, 4, 8, 16])).imag
    assert pardp.lis(tensor).ranks.tolist() == pardp.lis(tensor.tolist()).ranks.tolist()


def test_a_refusal_stands_if_the_other_way_may_round():
    class Refusing(NegatedView):
        def tolist(self):
            return [datetime.time(0)] * 2

    with pytest.raises(TypeError, match=r"refuses to become a NumPy array .*negative bit"):
        pardp.lcs(Refusing([1, 2]), [1])


@pytest.mark.parametrize("name", ["dtype", "mask", "detach", "tolist", "to_pylist", "type", "chunks", "data"])
def test_a_label_may_be_named_like_an_attribute(name):
    for dtype in ("int64", "Int64"):
        frame = pd.DataFrame({name: [1, 2, 10, 11]}, dtype=dtype)
        assert pardp.cluster(frame, 2).labels.ravel().tolist() == [0, 0, 1, 1]
        series = pd.Series([1, 2, 10, 11], [name, "is_floating_point", "pyarrow_dtype", "as_py"], dtype)
        assert pardp.lis(series).length == pardp.lcs(series, series).length == 4


IN_2020 = [pd.Timestamp("2020-01-01").as_unit("ns"), pd.Timestamp("2020-01-02").as_unit("ns")]
IN_9999 = datetime.datetime(9999, 12, 31)


def test_dates_in_two_units_stay_within_range():
    numpy_times = [*map(times.numpy_time, [*IN_2020, IN_9999])]
    for values in ([*IN_2020, IN_9999], numpy_times):
        result = pardp.cluster(values, 2)
        assert result.labels.tolist() == [0, 0, 1] and result.centers[1] == np.datetime64(IN_9999)
        assert pardp.lis(values).length == 3
    columns = {"near": np.array(numpy_times[:2]), "far": np.array([numpy_times[2]] * 2)}
    for table in (pd.DataFrame(columns), pl.DataFrame(columns), pa.table(columns)):
        assert pardp.cluster(table, 2).labels.tolist() == [[0, 1], [0, 1]]
    assert pardp.cluster(list(columns.values()), 2).labels.tolist() == [[0, 0], [1, 1]]


@pytest.mark.filterwarnings("ignore:values span more")
def test_dates_that_no_unit_holds_exactly_get_a_warning():
    with pytest.warns(pardp.PardpWarning, match=r"rounded down to datetime64\[us\]"):
        assert pardp.cluster([IN_2020[0] + pd.Timedelta(1, "ns"), IN_2020[1], IN_9999], 2).labels.tolist() == [0, 0, 1]


def test_the_longest_durations_and_the_last_dates_of_python():
    durations = [datetime.timedelta(1), datetime.timedelta(2), datetime.timedelta(999_999_999)]
    assert containers.with_gaps(durations)[0].tolist() == durations
    west = datetime.timezone(datetime.timedelta(hours=-5))
    assert times.numpy_time(datetime.datetime(9999, 12, 31, 23, tzinfo=west)) == np.datetime64("10000-01-01T04")


def test_times_with_a_zone_are_instants():
    pd, pa, pl = map(pytest.importorskip, ("pandas", "pyarrow", "polars"))
    in_utc = pd.Series(pd.date_range("2023-10-28 22:00", periods=6, freq="h", tz="UTC"))
    in_berlin = in_utc.dt.tz_convert("Europe/Berlin")  # 2:00 comes twice

    def forms(column):
        plain = [each.to_pydatetime() for each in column]
        return column, list(column), plain, pa.array(column), pl.Series(column)

    for berlin in forms(in_berlin):
        assert pardp.lis(berlin).length == 6
        assert [pardp.lcs(berlin, utc).length for utc in forms(in_utc)] == [6] * 5
    plain = forms(in_berlin)[2]
    assert pardp.lcs(plain[2:3], plain[3:4]).length == 0 and pardp.lis([(each, 0) for each in plain]).length == 6
    assert pardp.lcs(list(enumerate(plain)), list(enumerate(in_utc))).length == 6
    assert pardp.lcs(plain, [each.replace(tzinfo=None) for each in plain]).length == 0


def test_columns_of_uuids_and_of_lists():
    pa, pl = map(pytest.importorskip, ("pyarrow", "polars"))
    keys = [uuid.UUID(int=5), None, uuid.UUID(int=2)]
    column = pa.array([each and each.bytes for each in keys], pa.uuid())
    assert pardp.lcs(column, keys).length == pardp.lcs(pa.chunked_array([column]), keys).length == 3
    lists = [[2, 1], [1, 9, 9], [2], [2, 0], []]
    for make in (pa.array, pl.Series):
        assert pardp.lis(make(lists)).ranks.tolist() == pardp.lis(lists).ranks.tolist() == [1, 1, 2, 3, 1]
        assert pardp.lcs(make(lists), list(map(tuple, lists))).length == 5
        with pytest.raises(ValueError, match=r"values\[1\] is missing"):
            pardp.lis(make([[1], None]))
