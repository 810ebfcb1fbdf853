"""The options of `cluster`, and which of them go together."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pardp.core import checks


@dataclass(frozen=True)
class Job:
    """`power` is 2 for means and 1 for medians. `candidates` is the range from which `k` is still to be chosen."""

    power: int
    k: int | None
    penalty: float | None = None
    min_size: int = 1
    nan_policy: str = "raise"
    candidates: range | None = None


def read_job(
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
) -> Job:
    checks.choice("center", center, "mean", "median")
    checks.choice("nan_policy", nan_policy, "raise", "omit")
    min_size, k = checks.integer("min_size", min_size, 1), _classes(k)
    if penalty is not None and (penalty := float(checks.number("penalty", penalty))) < 0:
        raise ValueError(f"penalty must not be negative, but is {penalty}")
    if k is not None and penalty is not None:
        raise ValueError("give k or penalty, not both")
    if k is None and penalty is None and min_size == 1:
        raise ValueError("say how many classes to make: give k, a penalty, or a min_size above 1")
    if weighted and min_size > 1:
        raise ValueError("min_size cannot go with weights, as the best classes are then not intervals: drop one")
    given = {
        "penalty": penalty is not None,
        "center": center != "mean",
        "weights": weighted,
        "min_size": min_size > 1,
        "method": method != "auto",
        "a range of k": isinstance(k, range),
    }
    _refuse_clashes(given, by_slice, lazy)
    single, candidates = (None, k) if isinstance(k, range) else (k, None)
    return Job(2 if center == "mean" else 1, single, penalty, min_size, nan_policy, candidates)


def _classes(k: Any) -> int | range | None:
    """`k`, with a range made to ascend."""
    if isinstance(k, tuple | list) and k and all(isinstance(each, Integral) for each in k):
        raise TypeError(f"k must be an integer or a range, not {k!r}: write k=range({min(k)}, {max(k) + 1})")
    if not isinstance(k, range):
        return None if k is None else checks.integer("k", k, 1)
    if not k or min(k[0], k[-1]) < 1:
        raise ValueError(f"k is {k}, but must hold some numbers of classes, all at least 1: try range(1, 10)")
    return k if k.step > 0 else k[::-1]


def _refuse_clashes(given: dict[str, bool], by_slice: bool, lazy: bool) -> None:
    def refuse(names: list[str], context: str, other_way: str) -> None:
        for name in filter(given.get, names):
            drop = "give one k" if name in ("a range of k", "penalty") else "drop it"
            raise ValueError(f"{name} is not available {context}: {drop}, or {other_way}")

    if by_slice:
        refuse(["penalty", "min_size", "a range of k"], "with axis", "call cluster on each slice")
    if lazy:
        refuse(["method"] if by_slice else list(given), "for a Dask array", "pass values.compute()")
    if given["a range of k"]:
        refuse(["center", "weights", "min_size"], "with a range of k, whose BIC is that of plain means", "give one k")


def read_axis(given: Any, shape: tuple[int, ...]) -> int:
    if isinstance(given, tuple | list):
        raise TypeError(f"axis must be one integer, not {given!r}: reshape values, to join those axes")
    if (axis := checks.integer("axis", given, -len(shape))) >= len(shape):
        raise ValueError(f"axis is {axis}, but values has shape {shape}: give an axis below {len(shape)}")
    if shape[axis] == 0:
        raise ValueError(f"values is empty along axis {axis}: there is nothing to cluster")
    return axis % len(shape)
