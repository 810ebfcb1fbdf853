"""The options that all the series of a call share."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.change_points.models import MODELS
from pardp.applications.change_points.models.mean import MeanModel
from pardp.core import checks


@dataclass(frozen=True)
class ChangeOptions:
    """Checked options. A range of `n_changes` ascends, and `given_min_length` is None for the model's default."""

    model: str
    n_changes: int | range | None
    penalty: float | None
    given_min_length: int | None
    nan_policy: str

    @property
    def model_type(self) -> type[MeanModel]:
        return MODELS[self.model]

    @property
    def min_length(self) -> int:
        """A series that is shorter than the default is a single segment."""
        return self.given_min_length or self.model_type.default_min_length

    def require_room(self, lengths: Array) -> None:
        """Refuse series with too few values for the segments that were asked for."""
        n = int(np.min(lengths))
        if self.given_min_length is not None and self.given_min_length > n:
            raise ValueError(f"min_length={self.min_length} exceeds the {n} values of the series: lower it")
        fewest = self.n_changes.start if isinstance(self.n_changes, range) else self.n_changes
        if fewest and (fewest + 1) * self.min_length > n:
            raise ValueError(
                f"n_changes={self.n_changes} needs {fewest + 1} segments of min_length={self.min_length}, but the"
                f" series has only {n} values: lower n_changes or min_length"
            )


def read_options(
    n_changes: Any, model: str, penalty: Any, min_length: Any, nan_policy: str, *, has_weights: bool
) -> ChangeOptions:
    checks.choice("model", model, *MODELS)
    checks.choice("nan_policy", nan_policy, "raise", "omit")
    n_changes = _read_n_changes(n_changes)
    if isinstance(n_changes, int) and penalty is not None:
        raise ValueError("n_changes and penalty each decide the number of changes: give only one of them")
    if penalty is not None:
        penalty = _read_penalty(penalty)
    if has_weights and not MODELS[model].takes_weights:
        raise ValueError(f'weights go only with model="mean" or model="median", not {model!r}: drop them')
    if min_length is not None:
        min_length = checks.integer("min_length", min_length, 1)
    return ChangeOptions(model, n_changes, penalty, min_length, nan_policy)


def _read_n_changes(given: Any) -> int | range | None:
    if isinstance(given, tuple | list) and given and all(isinstance(each, Integral) for each in given):
        better = f"n_changes=range({min(given)}, {max(given) + 1})"
        raise TypeError(f"n_changes must be an integer or a range, not {given!r}: write {better}")
    if not isinstance(given, range):
        return None if given is None else checks.integer("n_changes", given, 0)
    if not given or min(given[0], given[-1]) < 0:
        raise ValueError(f"n_changes is {given}, but must hold some numbers of changes, none negative: try range(10)")
    return given if given.step > 0 else given[::-1]


def _read_penalty(given: Any) -> float:
    try:
        penalty = float(checks.number("penalty", given))
    except OverflowError:
        raise OverflowError("penalty is too large for a float: pass n_changes=0 for no change at all") from None
    if penalty < 0:
        raise ValueError(f"penalty must be at least 0, not {penalty}")
    return penalty
