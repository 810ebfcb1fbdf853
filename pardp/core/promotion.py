"""How to pass one pair to a user's function, so that it computes what it does on int64 arrays.

Python's own numbers are fastest, and give the same values beside int64 and float64 data. But beside narrower data
they take its type: `x[i] * (i - j)` stays in int32, where on arrays it is int64. So they are used only if a walk over
all that the function can reach finds nothing narrow, and nothing that it cannot see into, or if the function only
indexes with them. Neither test calls it.
"""

import dis
import enum
import math
import operator
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from pardp.core.indexing import only_indexes

# A walk that has met this many objects has strayed into a library, and gives up.
MOST_OBJECTS = 500
# Before NumPy 2, a scalar beside a Python number promotes otherwise than an array does.
SCALARS_PROMOTE_AS_ARRAYS = int(np.__version__.partition(".")[0]) >= 2
# Before NumPy 2 on Windows, a Python integer becomes an int32.
INTEGERS_BECOME_INT64 = np.dtype(int).itemsize == 8

# Flags of a type. A class statement sets the first alone.
HEAP_TYPE, IMMUTABLE_TYPE = 1 << 9, 1 << 8
PLAIN_TYPES = (int, float, bool, complex, str, bytes, range, slice, type(None), type(Ellipsis))
# Their results are as wide as their arguments.
WIDE_FUNCTIONS = frozenset(
    map(
        id,
        (np.where, np.select, np.clip, np.round, np.take, np.searchsorted, np.interp, np.dot, np.sum, np.all, np.any),
    )
) | frozenset(map(id, (np.max, np.min, np.size, np.ndim, np.shape, np.isscalar, np.broadcast, np.errstate, np.ndarray)))
# These may narrow a type, or reach what no code names.
UNSEEN_NAMES = frozenset(("astype", "view", "dtype", "getattr", "eval", "globals", "vars"))
# `~True` is -2 in Python, and what an import brings is not to be seen.
UNSEEN_OPERATIONS = frozenset((dis.opmap["UNARY_INVERT"], dis.opmap["IMPORT_NAME"]))


class Passing(enum.IntEnum):
    """From the fastest to the most faithful."""

    PYTHON = 0
    SCALARS = 1  # NumPy's int64 and float64
    ARRAYS = 2  # of one item


def passing_for(function: object, returns: np.dtype[Any] | None) -> Passing:
    """`returns` is the type that the function has given on arrays, if that is known."""
    walk = _Walk(function)
    narrow = walk.narrow or (returns is not None and _is_narrow(returns))
    if narrow and not SCALARS_PROMOTE_AS_ARRAYS:
        return Passing.ARRAYS
    if INTEGERS_BECOME_INT64 and not (narrow or walk.blind):
        return Passing.PYTHON
    return Passing.PYTHON if not walk.own_indexing and only_indexes(function) else Passing.SCALARS


def _is_narrow(dtype: np.dtype[Any]) -> bool:
    if dtype.names:
        return any(_is_narrow(dtype[name].base) for name in dtype.names)
    return dtype.kind not in "bOSUT" and (dtype.kind == "u" or dtype.itemsize < 8)


def _is_ours(item: object) -> bool:
    """pardp's own functions are written for Python's numbers."""
    return str(getattr(item, "__module__", "")).startswith("pardp.")


class _Walk:
    """Follows closures, defaults, containers, and every global or attribute that any code on the way names."""

    def __init__(self, function: object) -> None:
        self.narrow = False
        self.blind = False
        self.own_indexing = False  # an index may reach a `__getitem__` that computes with it
        self._names = {"__call__", "__getitem__", "__getattr__"}
        # By id: the attributes of an object or a class, and the names already followed there.
        self._spaces: dict[int, tuple[Mapping[str, Any], set[str]]] = {}
        seen: dict[int, object] = {}
        unvisited = [function]
        while unvisited:
            if id(item := unvisited.pop()) not in seen:
                seen[id(item)] = item
                unvisited += self._parts(item)
            if len(seen) > MOST_OBJECTS:
                self.blind = self.own_indexing = True
                break
            if not unvisited:
                unvisited += self._attributes()

    def _parts(self, item: Any) -> list[Any]:
        if type(item) in PLAIN_TYPES or id(item) in WIDE_FUNCTIONS:
            return []
        if isinstance(item, np.ndarray | np.generic):
            self.narrow |= _is_narrow(item.dtype)
            self.blind |= item.dtype.hasobject
            return []
        if isinstance(item, np.dtype) or (isinstance(item, type) and issubclass(item, np.generic)):
            concrete = isinstance(item, np.dtype) or item in np.sctypeDict.values()
            self.narrow |= concrete and _is_narrow(np.dtype(item))
            return []
        if type(item) in (list, tuple, set, frozenset, dict) or isinstance(item, tuple):
            items = item.values() if isinstance(item, dict) else item
            return [] if set(map(type, items)).issubset(PLAIN_TYPES) else list(items)
        if isinstance(item, FunctionType):
            return self._of_function(item)
        if isinstance(item, MethodType):
            return [item.__func__, item.__self__]
        if isinstance(item, partial):
            return [item.func, item.args, item.keywords]
        if isinstance(item, staticmethod | classmethod | property):
            return [item.fget if isinstance(item, property) else item.__func__]
        if isinstance(item, BuiltinFunctionType):
            if not isinstance(item.__self__, ModuleType):
                return [item.__self__]
            self.blind |= item.__module__ not in (math.__name__, operator.add.__module__)
            return []
        if not isinstance(item, np.ufunc):
            self._hold(item)
        return [each for each in getattr(item, "__dict__", {}).values() if callable(each)] if _is_ours(item) else []

    def _hold(self, item: Any) -> None:
        if _is_ours(item):
            return
        self.own_indexing |= hasattr(type(item), "__getitem__")
        kinds = (item if isinstance(item, type) else type(item)).__mro__[:-1]
        for holder in (item, *kinds):
            with suppress(AttributeError, TypeError):
                self._spaces.setdefault(id(holder), (object.__getattribute__(holder, "__dict__"), set()))
        # An object that is implemented in C keeps data where no attribute shows it.
        in_python = all(kind.__flags__ & (HEAP_TYPE | IMMUTABLE_TYPE) == HEAP_TYPE for kind in kinds)
        self.blind |= not (in_python or isinstance(item, ModuleType | SimpleNamespace))

    def _of_function(self, function: FunctionType) -> list[Any]:
        parts: list[Any] = [function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                parts.append(cell.cell_contents)
        if _is_ours(function):
            return list(filter(callable, parts))
        for code in _codes(function.__code__):
            self._names.update(code.co_names)
            parts += [function.__globals__[name] for name in code.co_names if name in function.__globals__]
            keywords = {word for each in code.co_consts if isinstance(each, tuple) for word in each}
            self.blind |= not UNSEEN_NAMES.isdisjoint({*code.co_names, *keywords})
            self.blind |= not UNSEEN_OPERATIONS.isdisjoint(code.co_code[::2])
        return parts

    def _attributes(self) -> Iterator[Any]:
        for space, followed in self._spaces.values():
            names = (self._names - followed) & space.keys()
            followed |= names
            # A module's own `__getattr__` only explains what it lacks.
            yield from (space[name] for name in names if not (name.startswith("__") and "__spec__" in space))


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)
