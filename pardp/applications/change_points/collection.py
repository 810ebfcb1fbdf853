"""Read many series from a sequence, a mapping, a data frame or a pandas groupby."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pardp._errors import TooLargeError
from pardp.applications.change_points.series import Series, column_names, read_series
from pardp.applications.change_points.times import POSITIONS, index_times, read_times
from pardp.core import containers
from pardp.core.columns import declared, library, of_table
from pardp.core.reals import is_single

# These are what bad input raises.
INPUT_ERRORS = (TypeError, ValueError, OverflowError, TooLargeError)


class Collection(NamedTuple):
    """`keys` is a range for series that came in a sequence."""

    keys: Sequence[Any]
    members: list[Series]


def read_collection(given: Any, times: Any, weights: Any, model: str) -> Collection:
    keys, unchecked = _read_groups(given, times, weights) if _is_groupby(given) else _read_each(given, times, weights)
    members: list[Series] = []
    latest = checked = POSITIONS  # times that several series share are checked once
    try:
        for series in unchecked:
            if series.times is not latest:
                latest, checked = series.times, series.times.checked(model)
            members.append(series if checked is latest else series._replace(times=checked))
    except INPUT_ERRORS as error:
        raise naming(keys[len(members)], error) from None
    return Collection(keys, members)


def naming(key: Any, error: Exception) -> Exception:
    """The same error, with the series that caused it."""
    kind = next(each for each in INPUT_ERRORS if isinstance(error, each))
    return kind(f"in series {key!r}, {error}")


def _is_groupby(given: Any) -> bool:
    return library(given) == "pandas" and hasattr(type(given), "ngroups")


def _read_groups(groupby: Any, times: Any, weights: Any) -> tuple[Sequence[Any], Iterator[Series]]:
    """Read the long table once, which is many times as quick as asking pandas for each group."""
    whole = read_series(*(_table_of(each) if _is_groupby(each) else each for each in (groupby, times, weights)))
    if containers.in_another_order(groupby.obj.iloc[:, :1] if groupby.obj.ndim == 2 else groupby.obj, times):
        raise ValueError("times has its rows in another order than the groupby: sort the table before you group it")
    groups = groupby.indices
    return list(groups), (whole.of_rows(np.asarray(rows, np.int64)) for rows in groups.values())


def _table_of(groupby: Any) -> Any:
    """The column or the columns that were selected, without those that hold the keys."""
    table = groupby.obj
    return table if table.ndim == 1 else table[groupby.shift(0).columns]


def _read_each(given: Any, times: Any, weights: Any) -> tuple[Sequence[Any], Iterator[Series]]:
    is_frame = library(given) == "pandas" and given.ndim == 2
    if is_frame and weights is None and not of_table(given):  # its columns are the rows of one plain array
        keys, items = _distinct_names("series", given), list(given.to_numpy().T)
    else:
        keys, items = _keys_and_items("series", given)
    all_times, all_weights = _one_for_each("times", times, keys), _one_for_each("weights", weights, keys)
    if times is None and is_frame:
        all_times = [index_times(given)] * len(keys)
    return keys, map(read_series, items, all_times, all_weights)


def _keys_and_items(name: str, given: Any) -> tuple[Sequence[Any], list[Any]]:
    if isinstance(given, Mapping):
        return list(given), list(given.values())
    if library(given) != "xarray" and column_names(given) is not None:
        names = _distinct_names(name, given)
        return names, [given[each] for each in names]
    if library(given) == "polars" and declared(given, "agg") is not None:
        raise TypeError(f"{name} is a group_by of polars: pass a column of lists, from .agg(column)[column]")
    container = containers.ordered(name, given)  # this refuses a set, and reads an iterator only once
    items = list(given if library(given) == "xarray" else container)
    return range(len(items)), items


def _distinct_names(name: str, table: Any) -> Sequence[Any]:
    names = column_names(table) or ()
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise ValueError(f"{name} has several columns that are called {repeated!r}: rename them")
    return names


def _one_for_each(name: str, given: Any, keys: Sequence[Any]) -> list[Any]:
    """The times or the weights of each series. A flat sequence serves them all, and a mapping goes by key."""
    if given is None:
        return [None] * len(keys)
    own_keys, items = _keys_and_items(name, given)
    if not isinstance(own_keys, range):
        by_key = dict(zip(own_keys, items, strict=True))
        for key in keys:
            if key not in by_key:
                raise ValueError(f"{name} has nothing for series {key!r}: give it the same keys as the series")
        return [by_key[key] for key in keys]
    if items and items[0] is not None and (is_single(items[0]) or declared(items[0], "as_py")):
        shared = items if isinstance(given, Iterator) else given
        return [read_times(shared) if name == "times" else shared] * len(keys)
    if len(items) != len(keys):
        raise ValueError(f"{name} must hold one sequence for each of the {len(keys)} series, not {len(items)}")
    return items
