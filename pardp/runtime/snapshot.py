"""A snapshot of all that a task captures, by which a worker notices that the task has changed some of it.

The task reached the worker as a pickle, so whatever it captures can be pickled again, and any change shows in that
pickle. No type of container needs to be known. A snapshot is only ever compared with another from the same process,
and is never unpickled. It leaves out what Python itself fills in as a function runs, and also the contents of a
`functools.cache`.
"""

import io
import sys
import zlib
from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.runtime.layout import address_range, bytes_between
from pardp.runtime.shipping import UserCodePickler


class Snapshot(NamedTuple):
    objects: bytes
    arrays: list[int]  # a checksum of the items of each array


def take_snapshot(captured: Any, exempt: list[Array]) -> Snapshot:
    """The present state of `captured`, apart from the items of the `exempt` arrays."""
    file = io.BytesIO()
    pickler = _SnapshotPickler(file, exempt)
    pickler.dump(captured)
    return Snapshot(file.getvalue(), pickler.checksums)


class _SnapshotPickler(UserCodePickler):
    def __init__(self, file: io.BytesIO, exempt: list[Array]) -> None:
        super().__init__(file)
        self.checksums: list[int] = []
        self._exempt = set(map(id, exempt))

    def reducer_override(self, item: Any) -> Any:
        if item is int:  # everything below is pickled as an `int`, so this class must go by its name
            return NotImplemented
        if isinstance(item, FunctionType | type | ModuleType):
            return int, (id(item),), None if _is_imported(item) else _state_of_copy(item)
        if type(item) is CodeType or id(item) in self._exempt:
            return int, (id(item),)
        if type(item) is np.ndarray and item.size and not item.dtype.hasobject:
            self.checksums.append(zlib.crc32(bytes_between(*address_range(item)).data))
            return int, (), (item.shape, item.strides, item.dtype)
        return super().reducer_override(item)


def _is_imported(item: Any) -> bool:
    """Whether a function, a class or a module is the worker's own, from a library, and not a copy of the user's."""
    if isinstance(item, ModuleType):
        return sys.modules.get(item.__name__) is item
    module = sys.modules.get(item.__module__)
    if isinstance(item, FunctionType):
        return item.__globals__ is getattr(module, "__dict__", None)
    return getattr(module, item.__qualname__, None) is item


def _state_of_copy(item: Any) -> list[Any]:
    state: list[Any] = [_users_entries(vars(item))]
    if isinstance(item, FunctionType):
        variables = list(map(_contents, item.__closure__ or ()))
        state += [variables, item.__defaults__, item.__kwdefaults__, _users_entries(item.__globals__)]
    elif isinstance(item, type):
        state += item.__bases__
    return state


def _users_entries(namespace: Any) -> dict[str, Any]:
    """A namespace without Python's own bookkeeping, such as `__slotnames__` and `__warningregistry__`."""
    return {
        name: value
        for name, value in namespace.items()
        if isinstance(value, FunctionType) or not (name.endswith("__") or name == "_abc_impl")
    }


def _contents(cell: CellType) -> list[Any]:
    with suppress(ValueError):  # the variable has no value yet
        return [cell.cell_contents]
    return []
