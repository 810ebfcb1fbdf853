"""Evaluates the user's gap penalty once for every length, and checks it. Nothing else ever calls that function."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._errors import NotMongeError
from pardp._types import INT_MAX, Array, Number, arange
from pardp.applications.align.matrices import number_or
from pardp.applications.align.scoring import Affine, GapPenalty
from pardp.core import checks

# A penalty in floats may bend the wrong way by this share of its largest value, to allow for rounding.
TOLERANCE = 1e-12
# A slope that differs only by rounding from a decimal of this many digits, such as 0.1, is taken for that decimal.
SLOPE_DIGITS = 9


def choose_gap(gap: Any, gap_open: Any, gap_extend: Any) -> Any:
    """Return the user's `gap`, or else the `Affine` that `gap_open` and `gap_extend` describe."""
    if gap is not None:
        if gap_open is not None or gap_extend is not None:
            raise TypeError(
                "gap cannot be given together with gap_open or gap_extend: they are two ways to say the same"
            )
        return gap
    if gap_open is None or gap_extend is None:
        raise TypeError(
            "align needs a gap penalty: pass both gap_open and gap_extend, such as gap_open=10, gap_extend=0.5, or a"
            " function of the length as gap"
        )
    opening, extension = _affine_term("gap_open", gap_open), _affine_term("gap_extend", gap_extend)
    if extension > opening:
        raise NotMongeError(
            f"gap_extend={extension} exceeds gap_open={opening}, which is not concave. gap_open is the whole penalty of"
            f" a gap's first letter: if yours is charged on top of gap_extend, pass gap_open={opening + extension}"
        )
    if opening == math.inf:
        return Affine(math.inf, 0)
    return Affine(opening, extension)


def _affine_term(name: str, value: Any) -> Number:
    penalty = number_or(name, value, math.inf)
    if penalty < 0:
        raise ValueError(
            f"{name} is {penalty}, but a penalty is subtracted, so it must not be negative: pass {-penalty}"
        )
    return penalty


def read_penalties(gap: Any, n: int, m: int) -> tuple[GapPenalty, GapPenalty]:
    """Return the penalties of the deletions of 0..n letters, and of the insertions of 0..m."""
    if isinstance(gap, Affine) or not isinstance(gap, tuple | list):
        table, affine = _read_penalty("gap", gap, max(n, m))
        return GapPenalty(table[: n + 1], affine), GapPenalty(table[: m + 1], affine)
    if len(gap) != 2:
        raise ValueError(f"gap must be one function, or two as (delete, insert), not {len(gap)}")
    return _read_penalty("gap[0]", gap[0], n), _read_penalty("gap[1]", gap[1], m)


def _read_penalty(name: str, gap: Any, longest: int) -> GapPenalty:
    if not isinstance(gap, Affine):
        table = _tabulate(name, gap, longest)
        return GapPenalty(table, _as_affine(table))
    highest = gap.opening + gap.extension * longest
    if isinstance(highest, int) and highest > INT_MAX:
        raise OverflowError(f"gap_open={gap.opening} is too large to be added exactly: scale it down")
    return GapPenalty(gap.table(longest), gap)


def _as_affine(table: Array) -> Affine | None:
    """Return the rising or level line on which the penalties of the lengths from 1 on lie, if there is one."""
    longest = len(table) - 1
    if longest < 2 or np.isinf(table[-1]):
        return Affine(table.item(-1), 0)
    opening, rise = table.item(1), table.item(-1) - table.item(1)
    if table.dtype.kind == "i":
        line, tolerance = Affine(opening, rise // (longest - 1)), 0.0
    else:
        slope = rise / (longest - 1)
        decimal = float(f"{slope:.{SLOPE_DIGITS}g}")
        is_decimal = abs(decimal * (longest - 1) - rise) <= 2 * math.ulp(table.item(-1))
        line, tolerance = Affine(opening, min(decimal if is_decimal else slope, opening)), TOLERANCE
    return line if rise >= 0 and (np.abs(table - line.table(longest)) <= tolerance * table).all() else None


def _tabulate(name: str, gap: Callable[[Any], Any], longest: int) -> Array:
    checks.function(name, gap, "write it as lambda length: 4 + length, or pass gap_open and gap_extend in place of gap")
    penalties = _evaluate(gap, longest)
    are_plain = set(map(type, penalties)) <= {int, float, np.float64} and np.isfinite(np.array(penalties, float)).all()
    if not are_plain:
        penalties = [number_or(f"{name}({length})", each, math.inf) for length, each in enumerate(penalties, 1)]
    table = np.array([np.int64(0), *penalties])
    if table.dtype.kind not in "if":
        raise OverflowError(f"{name} reaches {max(penalties)}, which cannot be added exactly: scale it down")
    _refuse_negative(name, table)
    if not np.isinf(table[1:]).all():
        _refuse_unless_concave(name, table)
    return table


def _evaluate(gap: Callable[[Any], Any], longest: int) -> list[Any]:
    """Return the penalties of the lengths 1..longest. The function may change its argument, which is never reused."""
    try:
        return [gap(length) for length in range(1, longest + 1)]
    except (TypeError, AttributeError):  # It may be written for arrays alone.
        return list(np.broadcast_to(gap(arange(1, longest + 1)), longest).tolist())


def _refuse_negative(name: str, table: Array) -> None:
    is_negative = table < 0
    if is_negative.any():
        length = int(is_negative.argmax())
        raise ValueError(f"{name}({length}) is {table[length]}, but a penalty must not be negative: it is subtracted")


def _refuse_unless_concave(name: str, table: Array) -> None:
    is_infinite = np.isinf(table[1:])
    if is_infinite.any():
        infinite_length, finite_length = int(is_infinite.argmax()) + 1, int(is_infinite.argmin()) + 1
        raise NotMongeError(
            f"{name}({infinite_length}) is inf, but {name}({finite_length}) is finite, which is"
            " not concave: make it infinite at every length, to forbid such gaps, or at none"
        )
    rises = np.diff(table)
    tolerance = TOLERANCE * table.max() if table.dtype.kind == "f" else 0
    steepens = np.diff(rises) > tolerance
    if steepens.any():
        length = int(steepens.argmax()) + 2
        raise NotMongeError(
            f"{name} is not concave: it rises by {rises[length - 2]} to {name}({length - 1}), but by"
            f" {rises[length - 1]} to {name}({length}). An empty run counts as 0, so raise the opening penalty or"
            " flatten the rest"
        )
