"""Telling the user's own modules from installed libraries.

A worker imports a library for itself. It cannot do that with the user's own module, because the program may have
assigned to the module's globals since importing it, and importing a script would run it again. Functions and classes
from the user's modules are therefore pickled by value, together with the globals that they use.
"""

import csv
import glob
import os
import sys
import sysconfig
from contextlib import suppress
from functools import cache, lru_cache
from types import FunctionType, ModuleType

# `sysconfig` imports a module when it is first asked. Here, that happens while the pool is being loaded.
STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def users_module(item: object) -> ModuleType | None:
    """The module that `item` is, or that defines it, if that module is the user's own. Otherwise None."""
    if isinstance(item, FunctionType | type):
        item = sys.modules.get(item.__module__)
    if not isinstance(item, ModuleType) or sys.modules.get(item.__name__) is not item:
        return None
    name, path = item.__name__, vars(item).get("__file__")
    if name.partition(".")[0] in ("pardp", "numpy"):
        return None
    if path is None:  # a namespace package has no file, and is the user's if any of its modules is
        members = (each for each in list(vars(item).values()) if isinstance(each, ModuleType))
        return item if any(each.__name__.startswith(f"{name}.") and users_module(each) for each in members) else None
    return item if path.endswith(".py") and not _is_library(name, path) else None


@cache
def _is_library(name: str, path: str) -> bool:
    """Whether the module is among the installed packages or in the standard library, or has an install record."""
    folders_on_the_way = {*path.split(os.sep), *os.path.realpath(path).split(os.sep)}
    if {"site-packages", "dist-packages"} & folders_on_the_way:
        return True
    root = _import_root(name, path)
    standard_roots = (STANDARD_LIBRARY, os.path.dirname(getattr(os, "__file__", None) or ""))
    if os.path.realpath(root) in map(os.path.realpath, filter(None, standard_roots)):
        return True
    # `pip install --target` can put a library into any folder, and lists its files in a RECORD there.
    records = tuple(glob.glob(os.path.join(glob.escape(root), "*.dist-info", "RECORD")))
    return os.path.relpath(path, root).replace(os.sep, "/") in _recorded_files(records)


def _import_root(name: str, path: str) -> str:
    """The folder of `sys.path` from which the module `name` was imported."""
    levels = name.count(".") + 1
    if os.path.basename(path) == "__init__.py":
        levels += 1
    root = os.path.abspath(path)
    for _ in range(levels):
        root = os.path.dirname(root)
    return root


@lru_cache
def _recorded_files(records: tuple[str, ...]) -> set[str]:
    files: set[str] = set()
    for record in records:
        with suppress(OSError, ValueError, csv.Error), open(record, encoding="utf-8", newline="") as lines:
            files.update(row[0] for row in csv.reader(lines) if row)
    return files
