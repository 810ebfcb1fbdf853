"""Pickling for the workers: shared arrays go by reference, users' functions by value, once a call."""

import io
import pickle
import sys
import sysconfig
import traceback
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from pardp._types import Array
from pardp.runtime.resident import Resident
from pardp.runtime.segments import Segments

# A captured array smaller than this travels inside the pickle.
SHARE_FROM_BYTES = 1 << 16

# What a worker holds of the current call, by key.
attached: dict[int, Array] = {}
residents: dict[int, Resident] = {}


def _view(key: int, offset: int, shape: tuple[int, ...], strides: tuple[int, ...], dtype: Any) -> Array:
    return np.ndarray(shape, dtype, attached[key], offset, strides)


def _resident(key: int) -> Resident:
    return residents[key]


def _by_reference(segments: Segments, array: Array) -> Any:
    segment = segments.holding(array)
    if segment is None or array.size == 0:
        return NotImplemented
    offset = array.__array_interface__["data"][0] - segment.address
    dtype = array.dtype if array.dtype.names else array.dtype.str
    return _view, (segment.key, offset, array.shape, array.strides, dtype)


class Shipper:
    """The caller's side of one call."""

    def __init__(self, segments: Segments) -> None:
        self.segments = segments
        self.residents: dict[int, tuple[Resident, bytes]] = {}  # by id, with their pickles
        self.captured: dict[int, tuple[Array, Array]] = {}  # by id: the original and its shared copy

    def dumps(self, jobs: object) -> bytes:
        file = io.BytesIO()
        _JobPickler(file, self).dump(jobs)
        return file.getvalue()


class _JobPickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, shipper: Shipper) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._shipper = shipper

    def reducer_override(self, item: Any) -> Any:
        if type(item) is np.ndarray:
            return _by_reference(self._shipper.segments, item)
        if isinstance(item, Resident):
            if id(item) not in self._shipper.residents:
                file = io.BytesIO()
                _ResidentPickler(file, self._shipper).dump(item)
                self._shipper.residents[id(item)] = item, file.getvalue()
            return _resident, (id(item),)
        return NotImplemented


class _ResidentPickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, shipper: Shipper) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._shipper = shipper

    def reducer_override(self, item: Any) -> Any:
        segments, captured = self._shipper.segments, self._shipper.captured
        if type(item) in (np.ndarray, np.memmap) and not item.dtype.hasobject:
            if segments.holding(item) is None and item.nbytes >= SHARE_FROM_BYTES:
                if id(item) not in captured:
                    captured[id(item)] = item, segments.copy(item, private=True)
                item = captured[id(item)][1]
            return _by_reference(segments, item)
        module = _users_module(item)
        if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return super().reducer_override(item)
        # Imported afresh, the module would lack whatever the program has assigned to it since.
        cloudpickle.register_pickle_by_value(module)
        try:
            if item is module:
                return self.dispatch_table[ModuleType](item)
            return super().reducer_override(item)
        finally:
            cloudpickle.unregister_pickle_by_value(module)


def _users_module(item: object) -> ModuleType | None:
    """The module that is or defines `item`, if it is a source file of the user's and no library."""
    if isinstance(item, FunctionType | type):
        item = sys.modules.get(item.__module__)
    if not isinstance(item, ModuleType) or sys.modules.get(item.__name__) is not item:
        return None
    path = getattr(item, "__file__", None) or ""
    installed = "site-packages" in path or "dist-packages" in path
    if installed or not path.endswith(".py") or item.__name__.partition(".")[0] in ("pardp", "numpy"):
        return None
    return None if path.startswith(sysconfig.get_path("stdlib")) else item


class RemoteTraceback(Exception):
    """The cause of an exception that arose in a worker. Its text is the traceback there."""


class Failure:
    """An exception on its way from a worker. Its class goes by name, since the caller has the original."""

    def __init__(self, error: BaseException) -> None:
        self.lineage = [(kind.__module__, kind.__name__) for kind in type(error).__mro__]
        self.summary = f"{type(error).__name__}: {error}"
        self.traceback = "".join(traceback.format_exception(error))
        self.state = pickle.dumps(((str(error),), {}))
        with suppress(Exception):
            arguments = error.__reduce__()[1] if isinstance(error, OSError) else error.args
            self.state = pickle.dumps((arguments, vars(error)))

    def rebuild(self) -> BaseException:
        known: dict[tuple[str, str], type[BaseException]] = {}
        unvisited: list[type[BaseException]] = [BaseException]
        for kind in unvisited:
            known[kind.__module__, kind.__name__] = kind
            unvisited += type.__subclasses__(kind)
        kind = next(known[name] for name in self.lineage if name in known)
        try:
            arguments, attributes = pickle.loads(self.state)
        except Exception:
            arguments, attributes = (self.summary,), {}
        # A user's constructor may take other arguments than it stores, so only a built-in one is run.
        error = kind.__new__(kind, *arguments)
        with suppress(Exception):
            next(base for base in kind.__mro__ if base.__module__ == "builtins").__init__(error, *arguments)  # type: ignore[misc]
        vars(error).update(attributes)
        error.__cause__ = RemoteTraceback("\n" + self.traceback)
        return error
