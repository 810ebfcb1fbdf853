"""Pickling a fork for the workers, so that only small things travel in its message.

Two kinds of object in a fork are replaced by references:

- An array in shared memory becomes its segment, offset, shape and strides. A worker makes a view of the same memory.
- A `Shipped` object, which holds a user's function, becomes its id. The first time that one is met, it is pickled by
  value into a `Parcel`, which the session sends to each worker once. `captured.py` handles the large arrays in it.
  A user's task travels as a parcel too, but with every fork.

`Shipper` is the caller's side. The module's tables and the functions that read them are a worker's side.
"""

import copyreg
import io
import marshal
import pickle
import weakref
from collections.abc import Callable
from functools import lru_cache, partial
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from pardp._types import Array
from pardp.runtime.captured import CapturedArrays, Location, MappedFile, is_shared
from pardp.runtime.layout import BlockLayout, address
from pardp.runtime.libraries import users_module
from pardp.runtime.segments import Segments
from pardp.runtime.shipped import Shipped

# A captured array of fewer bytes than this is cheaper to send inside the pickle than through shared memory.
SHARE_FROM_BYTES = 1 << 16
# Most forks pass the same shared arrays as the one before, so each side caches the references of this many.
CACHED_VIEWS = 1024


class Parcel(NamedTuple):
    """Something that holds a user's function, on its way to the workers."""

    pickled: bytes
    locations: dict[int, Location]  # of the captured arrays that were left out of the pickle, by id


# What a worker holds of the current call.
mapped_bytes: dict[int | MappedFile, Array] = {}  # by a segment's key, or by file
shipped_objects: dict[int, Shipped] = {}  # by the id that the original has in the caller
# What was unpickled for the current fork can list checks here, which run once this worker's jobs are done.
checks_after_fork: list[Callable[[], None]] = []


class ParcelUnpickler(pickle.Unpickler):
    """`arrays` has the captured arrays that have been met so far, by the ids of their originals."""

    def __init__(self, parcel: Parcel) -> None:
        super().__init__(io.BytesIO(parcel.pickled))
        self.arrays: dict[int, Array] = {}
        self._locations = parcel.locations

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _captured_array.__name__):
            return partial(_captured_array, self._locations, self.arrays)
        return super().find_class(module, name)


def release() -> None:
    """Drop all that this worker holds of the call."""
    _shared_view.cache_clear()
    shipped_objects.clear()
    mapped_bytes.clear()


# Unpickling calls the next five functions, in a worker, to turn references back into objects.


@lru_cache(maxsize=CACHED_VIEWS)
def _shared_view(key: int, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], dtype: Any) -> Array:
    return np.ndarray(shape, dtype, mapped_bytes[key], offset, strides)


def _captured_array(
    locations: dict[int, Location], found: dict[int, Array], array_id: int, shape: tuple[int, ...], dtype: Any
) -> Array:
    source, offset, strides, _ = locations[array_id]
    if isinstance(source, MappedFile) and source not in mapped_bytes:
        mapped_bytes[source] = source.map()
    found[array_id] = np.ndarray(shape, dtype, mapped_bytes[source], offset, strides)
    return found[array_id]


def _shipped_object(object_id: int) -> Shipped:
    return shipped_objects[object_id]


def _blank_module(name: str) -> ModuleType:
    return ModuleType(name)


def _with_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _reduce_dtype(dtype: np.dtype[Any]) -> Any:
    """Send a plain dtype by name. NumPy's pickle makes a copy of it, on which `ufunc.at` is thirty times as slow."""
    return (np.dtype, (dtype.char,)) if dtype.isnative and dtype.metadata is None else dtype.__reduce__()


_CACHED_FUNCTION = type(_shared_view)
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
        self._captured = CapturedArrays(segments, private=True)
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
        self._captured = CapturedArrays(self._segments, private=True)
        self.originals.clear()
        self.parcels.clear()
        self._views.clear()

    def _reduce_array(self, array: Array) -> Any:
        cached = self._views.get(id(array))
        if cached is not None and cached.array() is array and cached.shape == array.shape:
            return cached.reduced
        segment = self._segments.holding(array)
        if segment is None or array.size == 0:
            return array.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        reduced = _shared_view, (segment.key, address(array) - segment.address, array.shape, array.strides, array.dtype)
        if len(self._views) >= CACHED_VIEWS:
            self._views.clear()
        self._views[id(array)] = _CachedView(weakref.ref(array), array.shape, reduced)
        return reduced

    def _reduce_shipped(self, original: Shipped) -> Any:
        if id(original) not in self.parcels:
            original.prepare()
            pickler = ParcelPickler(self._segments)
            pickler.dump(original)
            self.parcels[id(original)] = pickler.parcel(self._captured)
            self.originals[id(original)] = original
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
        if type(item) in (np.ndarray, np.memmap):
            return _reduce_array_by_value(item)
        if type(item) is _CACHED_FUNCTION and _is_users_own(item.__wrapped__):
            # Pickle would send only the name of a cached function, which a worker may not be able to look up.
            return _with_cache, (item.__wrapped__, item.cache_parameters())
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


def _is_users_own(function: Any) -> bool:
    is_nested = "<" in getattr(function, "__qualname__", "<")
    return is_nested or function.__module__ == "__main__" or users_module(function) is not None


def _reduce_array_by_value(array: Array) -> Any:
    """NumPy's own pickle keeps the layout and the type only of a contiguous array in the machine's byte order."""
    if array.dtype.hasobject or array.size == 0 or (array.flags.forc and array.dtype.isnative):
        return NotImplemented
    layout = BlockLayout([array])
    block = bytearray(layout.size)
    layout.fill(block)
    return np.ndarray, (array.shape, array.dtype, block, *layout.places[id(array)])


class ParcelPickler(UserCodePickler):
    """Leaves large and shared arrays out of the pickle. Those are copied, if need be, only when `parcel` is called."""

    def __init__(self, segments: Segments) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self._arrays_left_out: list[Array] = []
        self._segments = segments

    def reducer_override(self, item: Any) -> Any:
        if type(item) in (np.ndarray, np.memmap):
            is_large = item.nbytes >= SHARE_FROM_BYTES and not item.dtype.hasobject
            if is_large or is_shared(item, self._segments):
                self._arrays_left_out.append(item)
                return _captured_array, (id(item), item.shape, item.dtype)
        return super().reducer_override(item)

    def bytes_to_copy(self) -> int:
        unshared = [array for array in self._arrays_left_out if not is_shared(array, self._segments)]
        return self._file.tell() + BlockLayout(unshared).size

    def parcel(self, captured: CapturedArrays) -> Parcel:
        """What has been pickled so far. It is valid for as long as `captured` lasts."""
        captured.add(self._arrays_left_out)
        locations = {id(array): captured.locations[id(array)] for array in self._arrays_left_out}
        return Parcel(self._file.getvalue(), locations)


def _globals_of(module: ModuleType) -> dict[str, Any]:
    """A module's globals, without the machinery that imported it."""
    machinery = ("__builtins__", "__loader__", "__spec__", "__warningregistry__")
    contents = {name: value for name, value in vars(module).items() if name not in machinery}
    if "__path__" in contents:
        contents["__path__"] = list(contents["__path__"])
    return contents
