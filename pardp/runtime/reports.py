"""What a worker tells the caller besides results. Classes go by name, since the caller has the originals."""

import pickle
import sys
import traceback
import warnings
from contextlib import suppress
from dataclasses import dataclass
from types import MemberDescriptorType
from typing import Any

Lineage = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Refusal:
    """The worker cannot serve this call, and has begun no job."""

    reason: str


@dataclass(frozen=True)
class Notice:
    """A warning."""

    lineage: Lineage
    text: str
    file: str
    line: int

    def repeat(self) -> None:
        """Issue it as if from the same line here, so that the user's filters decide, and show it no more often."""
        spaces = (getattr(module, "__dict__", {}) for module in list(sys.modules.values()))
        home = next((each for each in spaces if each.get("__file__") == self.file), vars(sys.modules["__main__"]))
        warning = _instance(_nearest(self.lineage), (self.text,))
        registry = home.setdefault("__warningregistry__", {})
        warnings.warn_explicit(warning, type(warning), self.file, self.line, home.get("__name__"), registry)


class RemoteTraceback(Exception):
    """The cause of an exception that arose in a worker. Its text is the traceback there."""


class Failure:
    """An exception. Each part is pickled alone, so one that cannot travel costs no other."""

    def __init__(self, error: BaseException) -> None:
        self.lineage = lineage_of(type(error))
        self.text = _text(error) or ""
        self.traceback = "".join(traceback.format_exception(error))
        self.arguments = _pickled(error.__reduce__()[1] if isinstance(error, OSError) else error.args)
        slots = (
            name
            for kind in type(error).__mro__
            for name, member in vars(kind).items()
            if isinstance(member, MemberDescriptorType) and not name.startswith("__") and kind is not AttributeError
        )
        # An empty slot of a built-in exception reads as None, yet prints otherwise once it is set to that.
        filled = [name for name in slots if getattr(error, name, None) is not None or _is_own_slot(error, name)]
        self.attributes = {name: _pickled(getattr(error, name)) for name in (*vars(error), *filled)}

    def rebuild(self) -> BaseException:
        kind = _nearest(self.lineage)
        try:
            error = _instance(kind, pickle.loads(self.arguments))
        except Exception:
            error = _instance(kind, (self.text,))
        self._furnish(error)
        if _text(error) is None:  # its `__str__` needs something that was left behind
            error = _instance(type(kind.__name__, (kind,), {"__str__": BaseException.__str__}), (self.text,))
            self._furnish(error)
        return error  # type: ignore[no-any-return]

    def _furnish(self, error: BaseException) -> None:
        for name, value in self.attributes.items():
            with suppress(Exception):
                setattr(error, name, pickle.loads(value))
        error.__cause__ = RemoteTraceback("\n" + self.traceback)


def lineage_of(kind: type) -> Lineage:
    return tuple((each.__module__, each.__name__) for each in kind.__mro__)


def _nearest(lineage: Lineage) -> Any:
    """The first class of `lineage` that this process knows."""
    known: dict[tuple[str, str], type[BaseException]] = {}
    unvisited: list[type[BaseException]] = [BaseException]
    for kind in unvisited:
        known[kind.__module__, kind.__name__] = kind
        unvisited += type.__subclasses__(kind)
    return next(known[name] for name in lineage if name in known)


def _instance(kind: Any, arguments: tuple[Any, ...]) -> Any:
    """A user's constructor may take other arguments than it stores, so only a built-in one is run."""
    for base in (each for each in kind.__mro__ if each.__module__ == "builtins" and each is not object):
        with suppress(Exception):
            error = base.__new__(kind, *arguments)
            with suppress(Exception):
                base.__init__(error, *arguments)
            return error
    return Exception(*arguments)


def _is_own_slot(error: BaseException, name: str) -> bool:
    return hasattr(error, name) and getattr(type(error), name).__objclass__.__module__ != "builtins"


def _text(error: BaseException) -> str | None:
    try:
        return str(error)
    except Exception:
        return None


def _pickled(value: object) -> bytes:
    """Empty if it cannot be done."""
    try:
        return pickle.dumps(value)
    except Exception:
        return b""
