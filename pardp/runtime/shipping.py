"""Pickling for the workers: shared arrays go by reference, users' functions by value, once a call."""

import copyreg
import io
import marshal
import pickle
import weakref
from functools import lru_cache
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from pardp._types import Array
from pardp.runtime.captured import Captured, File, Place, address
from pardp.runtime.libraries import users_module
from pardp.runtime.resident import Resident
from pardp.runtime.segments import Segments

# A captured array smaller than this travels inside the pickle.
SHARE_FROM_BYTES = 1 << 16
# Most forks pass the same arrays as the one before, so each side remembers this many.
VIEWS_REMEMBERED = 1024

# A resident's pickle, and the places of the arrays that it captures.
Parcel = tuple[bytes, dict[int, Place]]

# What a worker holds of the current call: bytes by segment key or by file, and residents by key.
attached: dict[int | File, Array] = {}
residents: dict[int, Resident] = {}
_places: dict[int, Place] = {}


def _reduce_dtype(dtype: np.dtype[Any]) -> Any:
    """NumPy's own pickle makes a copy of a type, on whose arrays `ufunc.at` is thirty times as slow."""
    return (np.dtype, (dtype.char,)) if dtype.isnative and dtype.metadata is None else dtype.__reduce__()


_DTYPE_REDUCERS = {type(np.dtype(code)): _reduce_dtype for code in np.typecodes["AllInteger"] + "?fd"}


@lru_cache(maxsize=VIEWS_REMEMBERED)
def _view(key: int, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], dtype: Any) -> Array:
    return np.ndarray(shape, dtype, attached[key], offset, strides)


def _captured(identity: int, shape: tuple[int, ...], dtype: Any) -> Array:
    source, offset, strides = _places[identity]
    if isinstance(source, File) and source not in attached:
        attached[source] = source.map()
    return np.ndarray(shape, dtype, attached[source], offset, strides)


def _resident(key: int) -> Resident:
    return residents[key]


def _blank_module(name: str) -> ModuleType:
    return ModuleType(name)


def unpack(parcel: Parcel) -> Resident:
    _places.update(parcel[1])
    resident: Resident = pickle.loads(parcel[0])
    return resident


def release() -> None:
    _view.cache_clear()
    for held in (residents, attached, _places):
        held.clear()


class Shipper:
    """The caller's side of one call."""

    def __init__(self, segments: Segments) -> None:
        self.residents: dict[int, tuple[Resident, Parcel]] = {}  # by id
        self._segments = segments
        self._captured = Captured(segments)
        self._views: dict[int, tuple[weakref.ref[Array], Any]] = {}  # by id: an array, and what it reduces to
        self._reducers: dict[type, Any] = {}
        self._kinds = -1  # how many kinds of resident the reducers cover

    def dumps(self, jobs: object) -> bytes:
        if self._kinds != len(Resident.kinds):
            # With a table by type, the pickler runs no Python for any other object.
            own = {np.ndarray: self._reduce_array, **dict.fromkeys(Resident.kinds, self._reduce_resident)}
            self._reducers, self._kinds = copyreg.dispatch_table | _DTYPE_REDUCERS | own, len(Resident.kinds)
        file = io.BytesIO()
        pickler = pickle.Pickler(file, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = self._reducers
        pickler.dump(jobs)
        return file.getvalue()

    def clear(self) -> None:
        self._captured, self._kinds = Captured(self._segments), -1
        for held in (self.residents, self._views, self._reducers):
            held.clear()

    def _reduce_array(self, array: Array) -> Any:
        known = self._views.get(id(array))
        if known is not None and known[0]() is array and known[1][1][2] == array.shape:
            return known[1]
        segment = self._segments.holding(array)
        if segment is None or array.size == 0:
            return array.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        reduced = _view, (segment.key, address(array) - segment.address, array.shape, array.strides, array.dtype)
        if len(self._views) >= VIEWS_REMEMBERED:
            self._views.clear()
        self._views[id(array)] = weakref.ref(array), reduced
        return reduced

    def _reduce_resident(self, resident: Resident) -> Any:
        if id(resident) not in self.residents:
            resident.prepare()
            file = io.BytesIO()
            pickler = _ResidentPickler(file, self._segments)
            pickler.dump(resident)
            self._captured.add(pickler.arrays)
            places = {id(array): self._captured.places[id(array)] for array in pickler.arrays}
            self.residents[id(resident)] = resident, (file.getvalue(), places)
        return _resident, (id(resident),)


class _ResidentPickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, segments: Segments) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.arrays: list[Array] = []  # those left out of the pickle
        self._segments = segments

    def reducer_override(self, item: Any) -> Any:
        if type(item) in (np.ndarray, np.memmap):
            large = item.nbytes >= SHARE_FROM_BYTES and not item.dtype.hasobject
            if not (large or (item.size and self._segments.holding(item))):
                return NotImplemented
            self.arrays.append(item)
            return _captured, (id(item), item.shape, item.dtype)
        if type(item) in _DTYPE_REDUCERS:
            return _reduce_dtype(item)
        if type(item) is CodeType:  # cloudpickle drops the name of its file, which warnings and tracebacks show
            return marshal.loads, (marshal.dumps(item),)
        module = users_module(item)
        if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return super().reducer_override(item)
        # Imported afresh, the module would lack whatever the program has assigned to it since.
        if item is module:
            return _blank_module, (module.__name__,), _contents(module)
        cloudpickle.register_pickle_by_value(module)
        try:
            return super().reducer_override(item)
        finally:
            cloudpickle.unregister_pickle_by_value(module)


def _contents(module: ModuleType) -> dict[str, Any]:
    """A module's globals, without the machinery that imported it."""
    machinery = ("__builtins__", "__loader__", "__spec__", "__warningregistry__")
    contents = {name: value for name, value in vars(module).items() if name not in machinery}
    if "__path__" in contents:
        contents["__path__"] = list(contents["__path__"])
    return contents
