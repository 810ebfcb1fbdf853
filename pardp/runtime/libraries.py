"""Telling the user's own modules, which travel by value, from libraries, which a worker imports."""

import csv
import glob
import os
import sys
import sysconfig
from contextlib import suppress
from functools import cache, lru_cache
from types import FunctionType, ModuleType


def users_module(item: object) -> ModuleType | None:
    """The module that is or defines `item`, if it is the user's own."""
    if isinstance(item, FunctionType | type):
        item = sys.modules.get(item.__module__)
    if not isinstance(item, ModuleType) or sys.modules.get(item.__name__) is not item:
        return None
    name, path = item.__name__, vars(item).get("__file__")
    if name.partition(".")[0] in ("pardp", "numpy"):
        return None
    if path is None:  # a namespace package is the user's if any of its modules is
        members = (each for each in list(vars(item).values()) if isinstance(each, ModuleType))
        return item if any(each.__name__.startswith(f"{name}.") and users_module(each) for each in members) else None
    return item if path.endswith(".py") and not _is_library(name, path) else None


@cache
def _is_library(name: str, path: str) -> bool:
    real = os.path.realpath(path)
    if {"site-packages", "dist-packages"} & {*path.split(os.sep), *real.split(os.sep)}:
        return True
    # The folder that it was imported from.
    root = os.path.abspath(path)
    for _ in range(name.count(".") + 1 + (os.path.basename(path) == "__init__.py")):
        root = os.path.dirname(root)
    standard = (sysconfig.get_path("stdlib"), os.path.dirname(getattr(os, "__file__", None) or ""))
    if os.path.realpath(root) in map(os.path.realpath, filter(None, standard)):
        return True
    records = tuple(glob.glob(os.path.join(glob.escape(root), "*.dist-info", "RECORD")))
    return os.path.relpath(path, root).replace(os.sep, "/") in _installed(records)


@lru_cache(maxsize=8)
def _installed(records: tuple[str, ...]) -> set[str]:
    """The files that an installer has put in one folder, as `pip install --target` does."""
    files: set[str] = set()
    for record in records:
        with suppress(OSError, ValueError, csv.Error), open(record, encoding="utf-8", newline="") as lines:
            files.update(row[0] for row in csv.reader(lines) if row)
    return files
