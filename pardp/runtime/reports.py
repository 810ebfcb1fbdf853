"""The messages, other than results, that a worker process sends to the caller.

The *caller* is the process in which the user called pardp. This code runs only when a call uses workers. A worker
builds one of three messages, and the caller acts on it:

- A `Refusal` says that the worker cannot take part in this call.
- A `WarningReport` describes a warning that was issued in the worker. The caller issues it again.
- An `ErrorReport` describes an exception that was raised in the worker. The caller raises it again.

A user's exception or warning should arrive as an instance of the user's own class, so that `except` clauses and
warning filters match it. Pickling it would not achieve that, because the worker may have only a copy of that class. So
a report holds the names of the class and of its bases, and the caller uses the first of those classes that it has.
"""

import pickle
import sys
import traceback
import warnings
from contextlib import suppress
from dataclasses import dataclass
from types import MemberDescriptorType
from typing import Any

# The module and the name of a class and of each of its bases, nearest first.
Ancestry = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Refusal:
    """The worker cannot take part in this call, and has begun none of its work, so the caller does that work itself.

    `worker.py` refuses in two cases: it could not map a segment of shared memory, or a user's function could not be
    unpacked there or failed the check that follows the unpacking. `reason` says which, in words meant for the user.
    """

    reason: str


@dataclass(frozen=True)
class WarningReport:
    ancestry: Ancestry
    text: str
    file: str
    line: int

    def repeat(self) -> None:
        """Issue the warning in the caller, as if from the same line, so that the user's filters apply as usual."""
        namespaces = (getattr(module, "__dict__", {}) for module in list(sys.modules.values()))
        of_that_file = (namespace for namespace in namespaces if namespace.get("__file__") == self.file)
        origin = next(of_that_file, vars(sys.modules["__main__"]))
        warning = _instantiate(_find_class(self.ancestry), (self.text,))
        # Python notes in this registry which warnings it has shown, so that it shows each of them only once.
        registry = origin.setdefault("__warningregistry__", {})
        warnings.warn_explicit(warning, type(warning), self.file, self.line, origin.get("__name__"), registry)


class RemoteTraceback(Exception):
    """The `__cause__` of an exception that arose in a worker. Its text is the traceback there."""


class ErrorReport:
    """An exception. Each attribute is pickled by itself, so that one which cannot be pickled loses no other."""

    def __init__(self, error: BaseException) -> None:
        self.ancestry = ancestry_of(type(error))
        self.text = _text(error) or ""
        self.traceback = "".join(traceback.format_exception(error))
        # An `OSError` keeps its file name out of `args`.
        self.arguments = _pickled(error.__reduce__()[1] if isinstance(error, OSError) else error.args)
        self.attributes = {name: _pickled(getattr(error, name)) for name in (*vars(error), *_filled_slots(error))}

    def rebuild(self) -> BaseException:
        """The exception, for the caller to raise."""
        kind = _find_class(self.ancestry)
        try:
            error = _instantiate(kind, pickle.loads(self.arguments))
        except Exception:
            error = _instantiate(kind, (self.text,))
        self._restore_attributes(error)
        if _text(error) is None:
            # Its `__str__` needs an attribute that could not be pickled. A subclass prints the worker's text instead.
            printable = type(kind.__name__, (kind,), {"__str__": BaseException.__str__})
            error = _instantiate(printable, (self.text,))
            self._restore_attributes(error)
        return error  # type: ignore[no-any-return]

    def _restore_attributes(self, error: BaseException) -> None:
        for name, value in self.attributes.items():
            with suppress(Exception):
                setattr(error, name, pickle.loads(value))
        error.__cause__ = RemoteTraceback("\n" + self.traceback)


def ancestry_of(kind: type) -> Ancestry:
    return tuple((each.__module__, each.__name__) for each in kind.__mro__)


def _find_class(ancestry: Ancestry) -> Any:
    """The first class of `ancestry` that this process has."""
    by_name: dict[tuple[str, str], type[BaseException]] = {}
    all_classes: list[type[BaseException]] = [BaseException]
    for kind in all_classes:  # the list grows as the loop runs
        by_name[kind.__module__, kind.__name__] = kind
        all_classes += type.__subclasses__(kind)
    return next(by_name[name] for name in ancestry if name in by_name)


def _instantiate(kind: Any, arguments: tuple[Any, ...]) -> Any:
    """An instance with these `args`. A user's constructor may expect others, so only a built-in one is run."""
    built_in_bases = [each for each in kind.__mro__ if each.__module__ == "builtins" and each is not object]
    for base in built_in_bases:
        with suppress(Exception):
            error = base.__new__(kind, *arguments)
            with suppress(Exception):
                base.__init__(error, *arguments)
            return error
    return Exception(*arguments)


def _filled_slots(error: BaseException) -> list[str]:
    """The names of the attributes that the exception keeps outside its `__dict__`, and that have a value."""
    names = []
    for kind in type(error).__mro__:
        if kind is AttributeError:  # its slot `obj` can hold any object, of any size
            continue
        for name, member in vars(kind).items():
            if not isinstance(member, MemberDescriptorType) or name.startswith("__") or not hasattr(error, name):
                continue
            # An empty slot of a built-in exception reads as None, but setting it to None would change the message.
            if getattr(error, name) is not None or kind.__module__ != "builtins":
                names.append(name)
    return names


def _text(error: BaseException) -> str | None:
    """`str(error)`, or None if that fails."""
    try:
        return str(error)
    except Exception:
        return None


def _pickled(value: object) -> bytes:
    """The pickle of `value`, or no bytes if it has none."""
    try:
        return pickle.dumps(value)
    except Exception:
        return b""
