"""All that exists only so that the results which earlier releases pickled open whole.

A pickle names each class by a module, and holds the fields that the object had when it was stored. So a class that has
moved must still be found in its old module, and an object that lacks a newer field must get it while it is opened.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np

from pardp._types import Class

Fields = dict[str, Any]

# For each module that old pickles name: the classes that they look for in it, and the module that has each today.
MOVED = {
    "pardp.problems.dag": {"DAGResult": "pardp"},
    "pardp.problems.gap": {"GapResult": "pardp"},
    "pardp.problems.glws": {"GLWSResult": "pardp"},
    "pardp.problems.k_glws": {"KGLWSResult": "pardp"},
    "pardp.problems.lcs": {"LCSResult": "pardp", "MatchesResult": "pardp"},
    "pardp.problems.lis": {"LISResult": "pardp"},
    "pardp.problems.oat": {"OATResult": "pardp"},
    "pardp.problems.obst": {"OBSTResult": "pardp"},
    "pardp.problems.tree_glws": {"TreeGLWSResult": "pardp"},
    "pardp.applications.cluster.clock": {"Clock": "pardp.core.clock"},
    "pardp.applications.cluster.inputs": {"Frame": "pardp.core.frame"},
    "pardp.applications.cluster.inputs.clock": {"Clock": "pardp.core.clock"},
    "pardp.applications.cluster.inputs.frame": {"Frame": "pardp.core.frame"},
    "pardp.applications.cluster.result": {"Classifier": "pardp.applications.cluster.result.classifier"},
}


def restore_old_names(package: str) -> None:
    """Let pickles find the classes that have moved out of the modules of `package`.

    The package calls this as it is imported, which Python does before it looks for any module inside it.
    """
    for name, homes in MOVED.items():
        if name.startswith(f"{package}."):
            module = import_module(name) if find_spec(name) else sys.modules.setdefault(name, ModuleType(name))
            vars(module)["__getattr__"] = partial(_find_moved, name, homes)


def _find_moved(module: str, homes: dict[str, str], name: str) -> Any:
    if name not in homes:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(homes[name]), name)


def migrated(kind: Class) -> Class:
    """Make a class bring the fields of a pickled object up to date, by its function in `UPGRADES`."""
    upgrade = UPGRADES[kind.__name__]

    def set_state(self: Any, stored: Fields) -> None:
        vars(self).update(upgrade(stored))

    kind.__setstate__ = set_state  # type: ignore[attr-defined]
    return kind


def _upgrade_clustering(stored: Fields) -> Fields:
    """Format 1 has no exact upper breaks. They are recovered from `breaks`, in which large integers are rounded.

    Each becomes the greatest integer that rounds to its break and is still nearest to its own center.
    """
    classifier, uppers = stored["_classifier"], stored["breaks"][1:]
    if classifier.uppers is not None:
        return stored
    origin = classifier.frame.origin
    if origin:
        same_rounding = [int(each) + int(math.ulp(each) / 2) for each in uppers]
        same_center = [*(origin + math.floor(each) for each in classifier.thresholds), math.inf]
        uppers = np.array(list(map(min, same_rounding, same_center)), object)
    return stored | {"_classifier": replace(classifier, uppers=uppers)}


def upgrade_discretizer(stored: Fields) -> Fields:
    """Format 2 may lack the frames of large integers. The class has a `__setstate__` of its own, which calls this."""
    return {"_framed": {}} | stored


def _upgrade_change_points(stored: Fields) -> Fields:
    """Format 3 had no outliers, no range of counts and no names of columns.

    Nor did it have the times of each segment's first and last rows. They are read from `_axis`, which it kept to plot.
    """
    if "outliers" in stored:
        return stored
    starts, stops = stored["segments"].T
    edge_times = None if stored["_axis"] is None else stored["_axis"][np.append(starts, stops - 1)]
    if (zone := getattr(stored["times"], "tz", None)) is not None:  # only pandas has zones, and the plot is in UTC
        edge_times = sys.modules["pandas"].DatetimeIndex(edge_times, tz="UTC").tz_convert(zone)
    return stored | {"outliers": np.zeros(0, np.int64), "costs": None, "_edge_times": edge_times, "_names": None}


def _upgrade_trace(stored: Fields) -> Fields:
    """Format 3 did not record the sentinels."""
    return {"sentinels": [np.zeros((0, 2), np.int64) for _ in stored["frontiers"]]} | stored


# A new field that has a default needs no entry, since an old object reads the default from its class.
UPGRADES: dict[str, Callable[[Fields], Fields]] = {
    "ChangePointResult": _upgrade_change_points,
    "ClusterResult": _upgrade_clustering,
    "Trace": _upgrade_trace,
}
