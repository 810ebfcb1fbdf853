"""The options of `cluster`: each is checked, and combinations that cannot be solved are refused with advice."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pardp.core import checks


@dataclass(frozen=True)
class ClusterOptions:
    """Checked options. `power` is 2 for means and 1 for medians.

    If the user gave a range of k, it is in `candidates`, and `k` is None until one of them is tried.
    """

    power: int
    k: int | None
    penalty: float | None = None
    min_size: int = 1
    nan_policy: str = "raise"
    candidates: range | None = None


def read_options(
    k: Any,
    penalty: Any,
    center: str,
    min_size: int,
    nan_policy: str,
    method: str,
    *,
    weighted: bool,
    by_slice: bool,
    lazy: bool,
) -> ClusterOptions:
    checks.choice("center", center, "mean", "median")
    checks.choice("nan_policy", nan_policy, "raise", "omit")
    min_size = checks.integer("min_size", min_size, 1)
    k = _read_k(k)
    if penalty is not None:
        penalty = float(checks.number("penalty", penalty))
        if penalty < 0:
            raise ValueError(f"penalty must not be negative, but is {penalty}")
    if k is not None and penalty is not None:
        raise ValueError("give k or penalty, not both")
    if k is None and penalty is None and min_size == 1:
        raise ValueError("say how many classes to make: give k, a penalty, or a min_size above 1")
    if weighted and min_size > 1:
        raise ValueError("min_size cannot go with weights, as the best classes are then not intervals: drop one")
    is_given = {
        "penalty": penalty is not None,
        "center": center != "mean",
        "weights": weighted,
        "min_size": min_size > 1,
        "method": method != "auto",
        "a range of k": isinstance(k, range),
    }
    _refuse_clashes(is_given, by_slice, lazy)
    if isinstance(k, range):
        return ClusterOptions(power_for(center), None, nan_policy=nan_policy, candidates=k)
    return ClusterOptions(power_for(center), k, penalty, min_size, nan_policy)


def power_for(center: str) -> int:
    """A mean minimizes the distances to the power 2, and a median those to the power 1."""
    return 2 if center == "mean" else 1


def _read_k(k: Any) -> int | range | None:
    """A checked `k`. A descending range is reversed."""
    if isinstance(k, tuple | list) and k and all(isinstance(each, Integral) for each in k):
        raise TypeError(f"k must be an integer or a range, not {k!r}: write k=range({min(k)}, {max(k) + 1})")
    if not isinstance(k, range):
        return None if k is None else checks.integer("k", k, 1)
    if not k or min(k[0], k[-1]) < 1:
        raise ValueError(f"k is {k}, but must hold some numbers of classes, all at least 1: try range(1, 10)")
    return k if k.step > 0 else k[::-1]


def _refuse_clashes(is_given: dict[str, bool], by_slice: bool, lazy: bool) -> None:
    """`is_given` says which options differ from their defaults, under the names that the messages use."""

    def refuse(names: list[str], context: str, other_way: str) -> None:
        for name in filter(is_given.get, names):
            drop = "give one k" if name in ("a range of k", "penalty") else "drop it"
            raise ValueError(f"{name} is not available {context}: {drop}, or {other_way}")

    if by_slice:
        refuse(["penalty", "min_size", "a range of k"], "with axis", "call cluster on each slice")
    if lazy:
        refuse(["method"] if by_slice else list(is_given), "for a Dask array", "pass values.compute()")
    if is_given["a range of k"]:
        refuse(["center", "weights", "min_size"], "with a range of k, whose BIC is that of plain means", "give one k")


def read_axis(given: Any, shape: tuple[int, ...]) -> int:
    """A checked axis for values of this shape, counted from 0."""
    if isinstance(given, tuple | list):
        raise TypeError(f"axis must be one integer, not {given!r}: reshape values, to join those axes")
    axis = checks.integer("axis", given, -len(shape))
    if axis >= len(shape):
        raise ValueError(f"axis is {axis}, but values has shape {shape}: give an axis below {len(shape)}")
    if shape[axis] == 0:
        raise ValueError(f"values is empty along axis {axis}: there is nothing to cluster")
    return axis % len(shape)
