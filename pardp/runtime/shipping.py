"""Pickling a fork for the workers, so that only small things travel in its message.

Two kinds of object in a fork are replaced by references:

- An array in shared memory becomes its segment, offset, shape and strides. A worker makes a view of the same memory.
- A `Shipped` object, which holds a user's function, becomes its id. The first time that one is met, it is pickled by
  value into a `Parcel`, which the session sends to each worker once. `captured.py` handles the large arrays in it.

`Shipper` is the caller's side. The module's tables and the functions that read them are a worker's side.
"""

import copyreg
import io
import marshal
import pickle
import weakref
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from pardp._types import Array
from pardp.runtime.captured import CapturedArrays, Location, MappedFile, address
from pardp.runtime.libraries import users_module
from pardp.runtime.segments import Segments
from pardp.runtime.shipped import Shipped

# A captured array of fewer bytes than this is cheaper to send inside the pickle than through shared memory.
SHARE_FROM_BYTES = 1 << 16
# Most forks pass the same shared arrays as the one before, so each side caches the references of this many.
CACHED_VIEWS = 1024


class Parcel(NamedTuple):
    """A `Shipped` object on its way to the workers."""

    pickled: bytes
    locations: dict[int, Location]  # of the captured arrays that were left out of the pickle, by id


# What a worker holds of the current call.
mapped_bytes: dict[int | MappedFile, Array] = {}  # by a segment's key, or by file
shipped_objects: dict[int, Shipped] = {}  # by the id that the original has in the caller
_captured_locations: dict[int, Location] = {}
# What was unpickled for the current fork can list checks here, which run once this worker's jobs are done.
checks_after_fork: list[Callable[[], None]] = []


def unpack(parcel: Parcel) -> Shipped:
    _captured_locations.update(parcel.locations)
    copy: Shipped = pickle.loads(parcel.pickled)
    return copy


def release() -> None:
    """Drop all that this worker holds of the call."""
    _shared_view.cache_clear()
    shipped_objects.clear()
    mapped_bytes.clear()
    _captured_locations.clear()


# Unpickling calls the next four functions, in a worker, to turn references back into objects.


@lru_cache(maxsize=CACHED_VIEWS)
def _shared_view(key: int, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], dtype: Any) -> Array:
    return np.ndarray(shape, dtype, mapped_bytes[key], offset, strides)


def _captured_array(array_id: int, shape: tuple[int, ...], dtype: Any) -> Array:
    source, offset, strides = _captured_locations[array_id]
    if isinstance(source, MappedFile) and source not in mapped_bytes:
        mapped_bytes[source] = source.map()
    return np.ndarray(shape, dtype, mapped_bytes[source], offset, strides)


def _shipped_object(object_id: int) -> Shipped:
    return shipped_objects[object_id]


def _blank_module(name: str) -> ModuleType:
    return ModuleType(name)


def reduce_shared_array(array: Array, segments: Segments) -> tuple[Any, ...] | None:
    """How to pickle an array by reference, in the form that `__reduce__` returns. None if it is not shared."""
    segment = segments.holding(array)
    if segment is None or array.size == 0:
        return None
    return _shared_view, (segment.key, address(array) - segment.address, array.shape, array.strides, array.dtype)


def _reduce_dtype(dtype: np.dtype[Any]) -> Any:
    """Send a plain dtype by name. NumPy's pickle makes a copy of it, on which `ufunc.at` is thirty times as slow."""
    return (np.dtype, (dtype.char,)) if dtype.isnative and dtype.metadata is None else dtype.__reduce__()


_DTYPE_REDUCERS = {type(np.dtype(code)): _reduce_dtype for code in np.typecodes["AllInteger"] + "?fd"}


class _CachedView(NamedTuple):
    array: weakref.ref[Array]
    shape: tuple[int, ...]
    reduced: tuple[Any, ...]


class Shipper:
    """Pickles the forks of one call, and collects the parcels that the workers need for them."""

    def __init__(self, segments: Segments) -> None:
        self.originals: dict[int, Shipped] = {}  # by id
        self.parcels: dict[int, Parcel] = {}  # by the id of the original
        self._segments = segments
        self._captured = CapturedArrays(segments)
        self._views: dict[int, _CachedView] = {}  # by the id of the array

    def dumps(self, fork: object) -> bytes:
        file = io.BytesIO()
        pickler = pickle.Pickler(file, pickle.HIGHEST_PROTOCOL)
        # With a table by type, the pickler runs no Python code for any other object, which keeps a fork quick.
        reducers: dict[type, Any] = copyreg.dispatch_table | _DTYPE_REDUCERS
        reducers[np.ndarray] = self._reduce_array
        reducers.update(dict.fromkeys(Shipped.subclasses, self._reduce_shipped))
        pickler.dispatch_table = reducers
        pickler.dump(fork)
        return file.getvalue()

    def clear(self) -> None:
        self._captured = CapturedArrays(self._segments)
        self.originals.clear()
        self.parcels.clear()
        self._views.clear()

    def _reduce_array(self, array: Array) -> Any:
        cached = self._views.get(id(array))
        if cached is not None and cached.array() is array and cached.shape == array.shape:
            return cached.reduced
        reduced = reduce_shared_array(array, self._segments)
        if reduced is None:
            return array.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        if len(self._views) >= CACHED_VIEWS:
            self._views.clear()
        self._views[id(array)] = _CachedView(weakref.ref(array), array.shape, reduced)
        return reduced

    def _reduce_shipped(self, original: Shipped) -> Any:
        if id(original) not in self.parcels:
            original.prepare()
            file = io.BytesIO()
            pickler = _ParcelPickler(file, self._segments)
            pickler.dump(original)
            self._captured.add(pickler.arrays_left_out)
            locations = {id(array): self._captured.locations[id(array)] for array in pickler.arrays_left_out}
            self.originals[id(original)] = original
            self.parcels[id(original)] = Parcel(file.getvalue(), locations)
        return _shipped_object, (id(original),)


class UserCodePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles by value the functions, classes and modules that are the user's own, as `libraries.py` explains."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)

    def reducer_override(self, item: Any) -> Any:
        if type(item) in _DTYPE_REDUCERS:
            return _reduce_dtype(item)
        if type(item) is CodeType:  # cloudpickle would drop the name of its file, which warnings and tracebacks show
            return marshal.loads, (marshal.dumps(item),)
        module = users_module(item)
        if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return super().reducer_override(item)
        if item is module:
            return _blank_module, (module.__name__,), _globals_of(module)
        cloudpickle.register_pickle_by_value(module)
        try:
            return super().reducer_override(item)
        finally:
            cloudpickle.unregister_pickle_by_value(module)


class _ParcelPickler(UserCodePickler):
    """Leaves large and shared arrays out of the pickle, and lists them."""

    def __init__(self, file: io.BytesIO, segments: Segments) -> None:
        super().__init__(file)
        self.arrays_left_out: list[Array] = []
        self._segments = segments

    def reducer_override(self, item: Any) -> Any:
        if type(item) not in (np.ndarray, np.memmap):
            return super().reducer_override(item)
        is_large = item.nbytes >= SHARE_FROM_BYTES and not item.dtype.hasobject
        is_shared = item.size > 0 and self._segments.holding(item) is not None
        if not (is_large or is_shared):
            return NotImplemented
        self.arrays_left_out.append(item)
        return _captured_array, (id(item), item.shape, item.dtype)


def _globals_of(module: ModuleType) -> dict[str, Any]:
    """A module's globals, without the machinery that imported it."""
    machinery = ("__builtins__", "__loader__", "__spec__", "__warningregistry__")
    contents = {name: value for name, value in vars(module).items() if name not in machinery}
    if "__path__" in contents:
        contents["__path__"] = list(contents["__path__"])
    return contents
