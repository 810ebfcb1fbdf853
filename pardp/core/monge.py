"""The check that a cost has the shape stated for it: on a sample, at every state, and around the path found."""

from collections.abc import Callable
from functools import cache

import numpy as np

from pardp._errors import NotMongeError, warn
from pardp._types import Array, arange
from pardp.core.costs import Cost
from pardp.core.wrap_around import LOOKS_WRAPPED, check_wrap_around
from pardp.phases.blockwise import blockwise
from pardp.runtime.scheduler import Scheduler

QUADRUPLES_PER_SCALE = 96
SURVEYED_PAIRS = 512
# Up to this size the check takes every adjacent quadruple, and those imply all the others.
EXHAUSTIVE_UP_TO = 40
# Rounding allowed, as a share of the largest cost seen. Costs are often differences of much larger sums.
TOLERANCE = 1e-9
# The worst rounding of all the states exceeds that of a sample, so there the allowance is this many times wider.
BEYOND_THE_SAMPLE = 8
# A flaw within that allowance gets a warning if rounding cannot well explain it. It must exceed this share of the
# largest cost, and stand out by this factor from the sample's flaws and from the quadruples so near it.
DOUBT = 1e-11
STANDS_OUT = 16
NEIGHBOURS = 64
# So many of those may belong to the flaw itself.
OWN = 12
# An odd run of states shows at the next stride above its length, and strides grow by this factor.
STRIDE_FACTOR = 16
# Around a longer path, only so many evenly spread cuts are checked.
MOST_CUTS = 2048

Bound = Callable[[Array], Array]


class MongeCheck:
    """For a cost on the states `0..n`, where state `i` may follow `first(i)..last(i)`.

    `shapes` are those that the solver takes, so that an error can name a way on.
    """

    def __init__(
        self,
        cost: Cost,
        shape: str,
        n: int,
        bounds: tuple[Bound, Bound] | None = None,
        shapes: tuple[str, ...] = ("convex", "concave"),
    ) -> None:
        self.cost, self.shape, self.n, self.shapes = cost, shape, n, shapes
        self.first, self.last = bounds or (np.zeros_like, _previous)
        self.bounded = bounds is not None
        self.slack = 0.0  # the rounding allowed
        self.doubt = 0.0  # the part of it that needs no second look

    def remember_pairs(self) -> None:
        """Have the workers agree on pairs from all over the problem, long and short. This evaluates nothing."""
        if self.n > EXHAUSTIVE_UP_TO:  # a cost's own calls cover a smaller problem
            at, reach = _fractions(SURVEYED_PAIRS)[:2]
            i = self.n - (at * self.n).astype(np.int64)
            i[0] = self.n
            low, high = self.first(i), self.last(i)
            j = high + 1 - (np.maximum(high - low + 2, 1) ** reach).astype(np.int64)
            allowed = (low <= j) & (j <= high)
            self.cost.remember(j[allowed], i[allowed])

    def sample(self) -> None:
        """A fixed sample at every scale, and the longest pairs for wrapping around."""
        n = self.n
        if n < 1:
            return
        ends = np.array(sorted({n, (n + 1) // 2, range(1, n + 1, n // 64 + 1)[-1]}))
        check_wrap_around(self.cost, self.first(ends), ends)
        if self.shape == "any":
            return
        if n <= EXHAUSTIVE_UP_TO:
            a, c = (arange(2, n + 2)[:, None] <= arange(n)).nonzero()
            b, d = a + 1, c + 1
        else:
            scales, (at, reach, inner, outer) = _scales(n)
            d = (3 + at * (n - 2)).astype(np.int64)
            d[::8] = n  # the far end is where a cost is most often wrong
            a = np.maximum(d - 3 - (reach * scales).astype(np.int64), self.first(d))
            c = d - 1 - (inner * (d - a - 2)).astype(np.int64)
            b = a + 1 + (outer * (self.last(c) - a)).astype(np.int64)
        self._check(*self._allowed(a, b, c, d), sampled=True, calibrate=n > EXHAUSTIVE_UP_TO)

    def touching(self) -> None:
        """A sample with `b == c`, for a cost that also gets empty segments."""
        if self.n >= 2:
            scales, (at, before, after, _) = _scales(self.n)
            b = (1 + at * (self.n - 1)).astype(np.int64)
            a, d = b - 1 - (before * scales).astype(np.int64), b + 1 + (after * scales).astype(np.int64)
            self._check(np.maximum(a, 0), b, b, np.minimum(d, self.n), sampled=True)

    def every_state(self, scheduler: Scheduler) -> None:
        """The shortest quadruples, where one odd value shows, and the same over wider strides. After `sample`."""
        if self.n <= EXHAUSTIVE_UP_TO or self.shape == "any":
            return
        strides = [1]
        while 3 * STRIDE_FACTOR * strides[-1] <= self.n:
            strides.append(STRIDE_FACTOR * strides[-1])
        found = (blockwise(scheduler, _suspect, self.n // stride - 2, self, stride, effort=8) for stride in strides)
        steps, suspects = scheduler.steps, [each for block in found for each in block if each]
        scheduler.steps = steps  # the check is not counted
        if suspects and (flaw := self._check(*np.array(suspects).T)):
            way_on = ' shape="any" is exact for any cost.' if "any" in self.shapes else ""
            warn(
                f"{flaw} That is small beside the largest cost, but does not look like rounding, so the answer may"
                f" not be optimal.{way_on} If it is rounding, center the data, or pass check=False."
            )

    def around(self, path: Array) -> None:
        """Each segment with its ends moved by one, and each run of three segments. After `sample`."""
        if self.n <= EXHAUSTIVE_UP_TO or self.shape == "any":
            return
        t = arange(0, len(path) - 1, len(path) // MOST_CUTS + 1)
        j, i = path[t], path[t + 1]
        moved = [(j + x, j + x + 1, i + y, i + y + 1) for x in (-1, 0) for y in (-1, 0)]
        run = path.take(t + arange(4)[:, None], mode="clip")
        self._check(*self._allowed(*np.concatenate([*moved, run], axis=1)))

    def _allowed(self, a: Array, b: Array, c: Array, d: Array) -> list[Array]:
        allowed = (a < b) & (c < d) & (d <= self.n) & (c > 0)
        if self.bounded:
            allowed &= (self.first(d * allowed) <= a) & (b <= self.last(c * allowed))
        else:
            allowed &= (a >= 0) & (b < c)
        return [each[allowed] for each in (a, b, c, d)]

    def _check(
        self, a: Array, b: Array, c: Array, d: Array, *, sampled: bool = False, calibrate: bool = False
    ) -> str | None:
        """Raises for a flaw beyond the allowance. Returns the words for the worst one within it, if there is one.

        `calibrate` sets the allowance of later checks from these quadruples.
        """
        if len(a) == 0:
            return None
        cost, j, i = self.cost, np.concatenate((a, b, a, b)), np.concatenate((c, d, d, c))
        values = cost(j, i)
        largest = float(np.abs(values.astype(float)).max())
        slack = doubt = 0.0
        if cost.own_dtype.kind == "f":
            rounding = 16 * float(np.finfo(cost.own_dtype).eps)
            slack, doubt = largest * max(TOLERANCE, rounding), largest * max(DOUBT, BEYOND_THE_SAMPLE * rounding)
        elif values.dtype.kind == "f":
            slack = largest * 2.0**-50
            doubt = BEYOND_THE_SAMPLE * slack
        slack = slack if sampled else max(slack, self.slack)
        huge = values.dtype.kind == "i" and largest >= LOOKS_WRAPPED
        ac, bd, ad, bc = (values.astype(object) if huge else values).reshape(4, -1)
        excess = ((ac - ad) + (bd - bc)) * (1 if self.shape == "convex" else -1)
        if calibrate:
            self.slack, self.doubt = BEYOND_THE_SAMPLE * slack, max(doubt, STANDS_OUT * _usual(excess))
        if excess[worst := int(excess.argmax())] <= 0:
            return None
        names = tuple(cost.label(each[worst]) for each in (a, b, c, d))
        flaw = (
            f"{cost.name} is not {self.shape}: for a, b, c, d = {names}, w(a,c) + w(b,d) = {ac[worst] + bd[worst]}"
            f" is {'more' if self.shape == 'convex' else 'less'} than w(a,d) + w(b,c) = {ad[worst] + bc[worst]}."
        )
        if excess[worst] <= slack:
            return flaw
        other_holds = sampled and bool((excess >= -slack).all())
        if huge and not other_holds:
            place = int(np.abs(values.astype(float)).argmax())
            raise cost.overflow(cost.label(j[place]), cost.label(i[place]), "its values look wrapped around")
        raise NotMongeError(f"{flaw} {self._way_on(sampled, other_holds)}")

    def _way_on(self, sampled: bool, other_holds: bool) -> str:
        other = "concave" if self.shape == "convex" else "convex"
        finding = "The sample fits neither shape" if sampled else "One such place can change the answer"
        if other_holds:
            finding = f'The sample fits shape="{other}"' if other in self.shapes else f"The sample is {other}"
        if "any" in self.shapes:
            return f'{finding}. shape="any" is exact for any cost, and evaluates every pair.'
        return f"{finding}." if other_holds else f"{finding}, so these algorithms cannot solve this problem."


def _suspect(part: slice, check: MongeCheck, stride: int) -> tuple[int, int, int, int] | None:
    """The worst quadruple of a block, if it is bad. Neighbouring quadruples share a pair."""
    cost = check.cost
    ends = arange((part.start + 1) * stride, (part.stop + 3) * stride, stride)
    begins = ends - stride
    if check.bounded:
        first = check.first(ends)
        begins = np.maximum(check.last(ends) - (stride - 1), first)
    a, b, c, d = begins[:-2], begins[1:-1], ends[1:-1], ends[2:]
    if check.bounded:  # a pair that is not allowed is replaced, and its quadruple ignored
        middle, outer = cost(np.maximum(begins[:-1], first[1:]), ends[1:]), cost(np.maximum(a, first[2:]), d)
    else:
        middle, outer = cost(begins[:-1], ends[1:]), cost(a, d)
    excess = middle[:-1] - outer
    excess += middle[1:]
    excess -= cost(b, c)
    if check.bounded:
        excess *= a >= first[2:]
    worst = int(excess.argmax() if check.shape == "convex" else excess.argmin())
    flaw = excess.item(worst) * (1 if check.shape == "convex" else -1)
    near = excess[max(worst - NEIGHBOURS, 0) : worst + NEIGHBOURS]
    if flaw > check.slack or (flaw > check.doubt and flaw > STANDS_OUT * _usual(np.abs(near))):
        return a.item(worst), b.item(worst), c.item(worst), d.item(worst)
    return None


def _usual(sizes: Array) -> float:
    """The largest but for the few that one flaw may cause. Infinite if there are too few to tell."""
    return float(np.partition(sizes, -OWN - 1)[-OWN - 1]) if len(sizes) > 2 * OWN else np.inf


def _previous(rows: Array) -> Array:
    return rows - 1


def _scales(n: int) -> tuple[Array, Array]:
    """Each quadruple's scale, from 1 to beyond `n`, and four fixed fractions for it."""
    scales = (2.0 ** arange(n.bit_length() + 1)).repeat(QUADRUPLES_PER_SCALE)
    return scales, _fractions(len(scales))


@cache
def _fractions(count: int) -> Array:
    """Evenly spread and the same on every machine: the multiples of four irrational numbers."""
    fractions: Array = np.sqrt([[2.0], [3.0], [5.0], [7.0]]) * arange(1, count + 1) % 1
    return fractions
