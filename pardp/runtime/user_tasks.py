"""Sending a user's own task to the workers, for `pardp.Team`.

A cost function is sent once in a call, because it must not change. A task is sent anew with every fork, so that it sees
the values which its names have at that moment. It is pickled by value, together with whatever it names. Shared arrays
go by reference, and everything else arrives in a worker as a copy.

A write to such a copy would be lost, and the user would get a wrong result without an error. Two guards prevent that.
Copies of arrays are read-only. And when a worker has finished its jobs, it checks that the copied arrays, lists,
dictionaries, sets and variables are as they arrived. The check covers arrays too because `ufunc.at` ignores that an
array is read-only.
"""

import functools
import io
import operator
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from types import BuiltinMethodType, CellType, FunctionType, MethodType
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.runtime import shipping
from pardp.runtime.segments import Segments

LOST_ARRAY = (
    "a task wrote to an array that is not shared, so the write would have been lost in a worker process:"
    " make the array with team.array, team.empty or team.full"
)
LOST_OBJECT = (
    "a task changed a {}, but a worker process has only a copy of it, so the change would have been lost:"
    " return the value from the task, or write it to an array from team.array"
)


class _PickledResult(NamedTuple):
    pickled: bytes


class OutgoingTask:
    """The caller's side of a task. Calling it calls `function`, and a worker unpickles it as an `_ArrivedTask`.

    `users_objects` are the things of the user's that `function` holds, such as the user's own function.
    """

    def __init__(self, function: Callable[..., Any], users_objects: list[Any], segments: Segments) -> None:
        self._function = function
        self._users_objects = users_objects
        self._segments = segments
        self._pickler: _TaskPickler | None = None
        self._copies: list[Array] | None = None

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def bytes_to_copy(self) -> int:
        """The number of bytes that a fork of this task has to copy. A task that cannot be pickled has none."""
        with suppress(Exception):
            pickler = self._pickled()
            return len(pickler.file.getvalue()) + sum(array.nbytes for array in pickler.large_arrays)
        return 0

    def export_result(self, result: Any) -> Any:
        """A result that was computed in the caller needs no pickling."""
        return result

    def import_result(self, result: Any) -> Any:
        """Undo `export_result`, of whichever process."""
        if type(result) is not _PickledResult:
            return result
        return _ResultUnpickler(io.BytesIO(result.pickled), self._pickled().classes).load()

    def _pickled(self) -> "_TaskPickler":
        if self._pickler is None:
            pickler = _TaskPickler(self._segments)
            pickler.dump((self._function, self._users_objects))
            # A second pickle in the same stream can refer back to the first, so these are the very same classes.
            pickler.dump(pickler.classes.copy())
            self._pickler = pickler
        return self._pickler

    def __reduce__(self) -> tuple[Any, ...]:
        pickler = self._pickled()
        if self._copies is None:
            copies = [self._segments.empty(array.shape, array.dtype) for array in pickler.large_arrays]
            for copy, array in zip(copies, pickler.large_arrays, strict=True):
                self._segments.threads.copy(copy, array)
            self._copies = copies
        return _ArrivedTask, (pickler.file.getvalue(), self._copies)


class _TaskPickler(shipping.UserCodePickler):
    def __init__(self, segments: Segments) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file)
        self.large_arrays: list[Array] = []  # those that are not shared. They travel through shared memory
        self.classes: list[type] = []
        self._segments = segments

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, type):
            self.classes.append(item)
        if not isinstance(item, np.ndarray):
            return super().reducer_override(item)
        if type(item) in (np.ndarray, np.memmap):
            if reduced := shipping.reduce_shared_array(item, self._segments):
                return reduced
            if item.nbytes >= shipping.SHARE_FROM_BYTES and not item.dtype.hasobject:
                self.large_arrays.append(item)
                return _large_array, (len(self.large_arrays) - 1,)
        return _small_array, (_NumPysOwnPickle(item),)


class _NumPysOwnPickle:
    """Is unpickled as a copy of `array`. The wrapper keeps the pickler from replacing that array a second time."""

    def __init__(self, array: Array) -> None:
        self.array = array

    def __reduce__(self) -> Any:
        return self.array.__reduce__()


# While a worker unpickles a task, these hold the shared copies of its large arrays, and all its unshared arrays.
_large_arrays: list[Array] = []
_unshared_arrays: list[Array] = []


def _large_array(number: int) -> Array:
    return _small_array(_large_arrays[number].view())


def _small_array(array: Array) -> Array:
    array.flags.writeable = False
    _unshared_arrays.append(array)
    return array


class _ArrivedTask:
    """A worker's side of a task."""

    def __init__(self, pickled: bytes, large_arrays: list[Array]) -> None:
        _large_arrays[:] = large_arrays
        try:
            unpickler = pickle.Unpickler(io.BytesIO(pickled))
            self._function, users_objects = unpickler.load()
            self._classes: list[type] = unpickler.load()
            self._arrays = _unshared_arrays.copy()
        finally:
            _large_arrays.clear()
            _unshared_arrays.clear()
        self._checksums = list(map(_checksum, self._arrays))
        self._containers = _containers_within(users_objects, self._classes)
        shipping.checks_after_fork.append(self._require_unchanged)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._function(*arguments)
        except ValueError as error:
            if "read-only" in str(error):
                raise ValueError(LOST_ARRAY) from error
            raise

    def export_result(self, result: Any) -> Any:
        if result is None or type(result) in (int, float, bool):
            return result
        file = io.BytesIO()
        _ResultPickler(file, self._classes).dump(result)
        return _PickledResult(file.getvalue())

    def _require_unchanged(self) -> None:
        if list(map(_checksum, self._arrays)) != self._checksums:
            raise ValueError(LOST_ARRAY)
        for container, contents in self._containers:
            now = _contents(container)
            if len(now) != len(contents) or any(map(operator.is_not, now, contents)):
                is_variable = isinstance(container, CellType | FunctionType)
                raise ValueError(LOST_OBJECT.format("variable" if is_variable else type(container).__name__))


def _checksum(array: Array) -> int:
    plain = np.ascontiguousarray(array)
    return zlib.crc32(plain.tobytes() if plain.dtype.hasobject else plain.reshape(-1).view(np.uint8).data)


def _containers_within(roots: list[Any], classes: list[type]) -> list[tuple[Any, list[Any]]]:
    """Each copied object that can be reached from `roots` and that holds others, with what it holds now."""
    copied_classes = {kind for kind in classes if not _is_imported(kind)}
    walked = {tuple, CellType, FunctionType, MethodType, BuiltinMethodType, functools.partial} | copied_classes
    found, seen = [], set()
    waiting: list[Any] = [roots]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not (type(item) is FunctionType and _is_imported(item)):
            seen.add(id(item))
            contents = _contents(item)
            found.append((item, contents))
            waiting += [each for each in contents if type(each) in walked or isinstance(each, list | dict | set)]
    return found


def _is_imported(item: Any) -> bool:
    """Whether a function or a class is the worker's own, from a library, and not a copy of the user's."""
    module = sys.modules.get(item.__module__)
    if isinstance(item, FunctionType):
        return item.__globals__ is getattr(module, "__dict__", None)
    return getattr(module, item.__qualname__, None) is item


def _contents(item: Any) -> list[Any]:
    if isinstance(item, dict):
        return [*item.keys(), *item.values()]
    if isinstance(item, list | tuple | set):
        return list(item)
    if isinstance(item, CellType):
        with suppress(ValueError):  # the variable has no value yet
            return [item.cell_contents]
        return []
    if isinstance(item, FunctionType):
        named_globals = [value for name, value in item.__globals__.items() if not name.startswith("__")]
        return [*(item.__closure__ or ()), *(item.__defaults__ or ()), *named_globals]
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, BuiltinMethodType):  # such as a list's `append`
        return [item.__self__]
    if isinstance(item, functools.partial):
        return [item.func, item.args, item.keywords]
    return list(getattr(item, "__dict__", {}).values())


# A result may be an instance of one of the user's classes. The worker has a copy of that class, and the caller must
# get an instance of the original. So a result refers to the classes that came with the task by their numbers.


class _ResultPickler(shipping.UserCodePickler):
    def __init__(self, file: io.BytesIO, classes: list[type]) -> None:
        super().__init__(file)
        self._numbers = {id(kind): number for number, kind in enumerate(classes)}

    def persistent_id(self, item: Any) -> int | None:
        return self._numbers.get(id(item))


class _ResultUnpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, classes: list[type]) -> None:
        super().__init__(file)
        self._classes = classes

    def persistent_load(self, number: int) -> type:
        return self._classes[number]
