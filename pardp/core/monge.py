"""The check that a cost has the shape that the user stated for it.

For states a < b < c < d, call `w(a,c) + w(b,d) - w(a,d) - w(b,c)` the *excess* of that quadruple. A cost is convex if
no excess is above zero, and concave if none is below. A quadruple on the wrong side is a *flaw*. The algorithms rely
on there being none, and can otherwise return a solution that is not optimal.

Testing every quadruple takes quadratic time. So the check looks in these places:

1. `sample` takes quadruples of every scale from all over the problem. It also measures how much the cost rounds.
2. `every_state` takes the shortest quadruple at each state, which is where a single odd value shows. In a small problem
   it also tests every pair, which proves the shape. In a large one, it tests every length from a few starts.
3. `around` takes the quadruples next to the solution that was found.

A flaw that is larger than rounding can explain is an error. None of these evaluations is counted as work.

A superadditive cost promises `w(a,b) + w(b,c) <= w(a,c)` instead. That is checked on a sample of triples of every
scale, on the triples of the solution, and on one split of each pair that `every_state` tests.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pardp._errors import NotMongeError, warn
from pardp._types import Array, arange
from pardp.core.costs import Cost
from pardp.core.misreading import confirm_in_parts, confirm_reading, confirmed_values
from pardp.core.tiles import AllowedPairs, Bound, Flaw, neighbours_of, worst_quadruple, worst_triple
from pardp.core.wrap_around import MOST_PAIRS, check_wrap_around
from pardp.phases.blockwise import blockwise
from pardp.runtime.scheduler import Scheduler

# The sample has this many quadruples, or pairs, for each power of two up to n.
SAMPLES_PER_SCALE = 96
# Up to this many states, the sample has every quadruple with b = a + 1 and d = c + 1. Those imply all the others.
EXHAUSTIVE_UP_TO = 40
# Up to this many states, a vectorized cost is tested on every pair.
EVERY_PAIR_UP_TO = 1000
# The rounding that is allowed, as a share of the largest cost seen. Costs are often differences of much larger sums.
TOLERANCE = 1e-9
# The worst rounding among all the states exceeds the worst in a sample, so there the allowance is this much wider.
BEYOND_THE_SAMPLE = 8
# A flaw within the allowance still gets a warning if it does not look like rounding. For that it must exceed this share
# of the largest cost, and be this many times the usual excess, both in the sample and among its neighbours.
SUSPICIOUS_SHARE = 1e-11
STANDS_OUT = 16
# The usual excess leaves out this many of the largest, since one odd value spoils several quadruples.
SPOILED_BY_ONE_FLAW = 12
# A run of odd states shows at the first stride that exceeds its length. Each stride is this many times the last.
STRIDE_FACTOR = 16
# Integers that have wrapped around are spread over all of int64, so some of them reach this size.
LOOKS_WRAPPED = 1 << 61


class Quadruples(NamedTuple):
    a: Array
    b: Array
    c: Array
    d: Array


class MongeCheck:
    """The check of a cost on the states `0..n`.

    With `bounds = (first, last)`, state `i` may take only the decisions `first(i)..last(i)`, and no other pair is
    evaluated. `shapes` are all those that the solver takes, so that an error can suggest one that would work.
    """

    def __init__(
        self,
        cost: Cost,
        shape: str,
        n: int,
        bounds: tuple[Bound, Bound] | None = None,
        shapes: tuple[str, ...] = ("convex", "concave"),
    ) -> None:
        self.cost = cost
        self.shape = shape
        self.n = n
        self.shapes = shapes
        self.first, self.last = bounds or (np.zeros_like, _previous)
        self.is_bounded = bounds is not None
        self.allowed = AllowedPairs(n, self.first, self.last, self.is_bounded)
        self.sign = -1 if shape == "concave" else 1  # a flaw is an excess of this sign
        self.is_proved = n <= EXHAUSTIVE_UP_TO  # whether the checks before solving cover every quadruple
        self.allowance = 0.0  # a larger flaw is an error
        self.suspicious = 0.0  # a larger flaw may get a warning

    def pairs(self, first_state: int = 1) -> tuple[Array, Array]:
        """Allowed pairs from all over the problem, long and short. The first is the longest into `first_state`."""
        if self.n < 1:
            return arange(0), arange(0)
        where, reach = _fractions(SAMPLES_PER_SCALE * self.n.bit_length() // 4)[:2]
        i = self.n - (where * self.n).astype(np.int64)
        i[:2] = first_state, self.n
        first, last = self.first(i), self.last(i)
        # The lengths are spread evenly on a logarithmic scale. Every fourth pair is as long as it may be.
        j = np.maximum(last + 1 - (np.maximum(last - first + 2, 1) ** reach).astype(np.int64), first)
        j[0], j[1::4] = first[0], first[1::4]
        return j[j <= last], i[j <= last]

    def sample(self) -> None:
        """Check a fixed sample at every scale, for flaws and for integers that wrap around. Call this first."""
        check_wrap_around(self.cost, *self.pairs(), self.n)
        if self.shape == "any" or self.n < 1:
            return
        if self.shape == "superadditive":
            self._require_superadditive(*self._sample_of_triples())
            return
        if self.n <= EXHAUSTIVE_UP_TO:
            a, c = (arange(2, self.n + 2)[:, None] <= arange(self.n)).nonzero()
            self._check(self._allowed(Quadruples(a, a + 1, c, c + 1)), is_sample=True, sets_allowance=True)
            return
        scales = _scales(self.n)
        where, reach, inner, outer = _fractions(len(scales))
        d = (3 + where * (self.n - 2)).astype(np.int64)
        d[::8] = self.n  # the far end is where a cost is most often wrong
        a = np.maximum(d - 3 - (reach * scales).astype(np.int64), self.first(d))
        c = d - 1 - (inner * (d - a - 2)).astype(np.int64)
        b = a + 1 + (outer * (self.last(c) - a)).astype(np.int64)
        self._check(self._allowed(Quadruples(a, b, c, d)), is_sample=True, sets_allowance=True)

    def touching(self) -> None:
        """Check a sample with `b == c`, for a cost that is also asked about empty segments."""
        if self.n < 2:
            return
        scales = _scales(self.n)
        where, before, after, _ = _fractions(len(scales))
        b = (1 + where * (self.n - 1)).astype(np.int64)
        a = np.maximum(b - 1 - (before * scales).astype(np.int64), 0)
        d = np.minimum(b + 1 + (after * scales).astype(np.int64), self.n)
        self._check(Quadruples(a, b, b, d), is_sample=True)

    def every_state(self, scheduler: Scheduler) -> None:
        """Run the checks that pass over all the states."""
        steps_before = scheduler.steps
        is_monge = self.shape in ("convex", "concave")
        # For a larger convex or concave problem, the checks below also confirm that the cost is vectorized.
        if self.n <= EVERY_PAIR_UP_TO or not is_monge:
            self.confirm_vectorized()
        if self.n > EXHAUSTIVE_UP_TO and self.shape != "any":
            takes_every_pair = self.n <= EVERY_PAIR_UP_TO and self.cost.is_vectorized
            self.is_proved = is_monge and takes_every_pair
            if is_monge and not (self.is_proved and self.cost.dtype.kind == "i"):  # floats may still get a warning
                self._shortest_quadruples(scheduler)
            if takes_every_pair:
                self.every_pair(scheduler)
            else:
                self._check_tiles(scheduler, self.allowed.tiles_of_every_length())
        scheduler.steps = steps_before  # the check is not part of the algorithm, so its steps are not counted

    def confirm_vectorized(self) -> None:
        """Confirm that the cost is vectorized, on the shortest and the longest segment that ends at each state."""
        states = arange(1, self.n + 1)
        confirm_in_parts(self.cost, np.append(self.last(states), self.first(states)), np.tile(states, 2))

    def every_pair(self, scheduler: Scheduler) -> None:
        """Check every quadruple with b = a + 1 and d = c + 1. Those imply all the others."""
        self._check_tiles(scheduler, self.allowed.all_tiles())

    def _check_tiles(self, scheduler: Scheduler, tiles: list[tuple[range, range]]) -> None:
        if not tiles:
            return
        is_monge = self.shape != "superadditive"
        task = partial(worst_quadruple, sign=self.sign) if is_monge else worst_triple
        size = sum(len(starts) * len(stops) for starts, stops in tiles)
        flaws = scheduler.map(task, [(self.cost, self.allowed, *tile) for tile in tiles], size)
        states = np.array([flaw.states for flaw in flaws if self._exceeds_rounding(flaw)], np.int64).T
        if states.size and is_monge:
            self._check(Quadruples(*states))
        elif states.size:
            self._require_superadditive(*states)

    def _exceeds_rounding(self, flaw: Flaw) -> bool:
        """A cost often rounds in proportion to its segment's length. Rounding never stands out from its neighbours."""
        if flaw.size <= self.allowance:
            return False
        length = flaw.states[-1] - flaw.states[0]
        return flaw.size > length * self.allowance or flaw.size > STANDS_OUT * _usual(np.abs(flaw.neighbours))

    def _shortest_quadruples(self, scheduler: Scheduler) -> None:
        """Check the shortest quadruple at every state, and the same at every 16th state, every 256th, and so on."""
        suspects = []
        stride = 1
        while 3 * stride <= self.n:
            worst_of_parts = blockwise(scheduler, _worst_of_part, self.n // stride - 2, self, stride, effort=8)
            suspects += [each for each in worst_of_parts if each is not None]
            stride *= STRIDE_FACTOR
        if suspects and (flaw := self._check(Quadruples(*np.array(suspects).T))):
            advice = ' shape="any" is exact for any cost.' if "any" in self.shapes else ""
            warn(
                f"{flaw} That is small beside the largest cost, but does not look like rounding, so the answer may"
                f" not be optimal.{advice} If it is rounding, center the data, or pass check=False."
            )

    def around(self, path: Array) -> None:
        """Check the solution: its segments, those with an end moved by one, and each run of three segments."""
        check_wrap_around(self.cost, path[:-1], path[1:], self.n)
        if self.is_proved or self.shape == "any":
            return
        segments = arange(0, len(path) - 1, len(path) // MOST_PAIRS + 1)
        j, i = path[segments], path[segments + 1]
        if self.shape == "superadditive":  # each segment is split in the middle, and is joined to the next
            following = path.take(segments + 2, mode="clip")
            self._require_superadditive(np.tile(j, 2), np.append((j + i) // 2, i), np.append(i, following))
            return
        moved = [(j + left, j + left + 1, i + right, i + right + 1) for left in (-1, 0) for right in (-1, 0)]
        runs_of_three = path.take(segments + arange(4)[:, None], mode="clip")
        self._check(self._allowed(Quadruples(*np.concatenate([*moved, runs_of_three], axis=1))))

    def _sample_of_triples(self) -> tuple[Array, Array, Array]:
        """Triples `a < b < c` of every scale, or all of them if there are few. Some may not be allowed."""
        if self.n <= EXHAUSTIVE_UP_TO:
            a, b, c = np.indices((self.n + 1,) * 3, np.int64).reshape(3, -1)
            return a, b, c
        scales = _scales(self.n)
        where, reach, inner, _ = _fractions(len(scales))
        c = (2 + where * (self.n - 1)).astype(np.int64)
        c[::8] = self.n
        latest = self.last(c)
        a = np.maximum(self.last(latest) - (reach * scales).astype(np.int64), self.first(c))
        # The first part must be as long as the shortest segment that ends at c.
        earliest = np.minimum(a + c - latest, latest)
        return a, earliest + (inner * (latest - earliest + 1)).astype(np.int64), c

    def _require_superadditive(self, a: Array, b: Array, c: Array) -> None:
        if flaw := self._superadditive_flaw(a, b, c):
            raise NotMongeError(
                f"{flaw} If the cost includes a fee for each segment, leave it out: glws can add it in transform."
                ' shape="any" is exact for any cost, and evaluates every pair.'
            )

    def _superadditive_flaw(self, a: Array, b: Array, c: Array) -> str | None:
        """A description of the allowed triple at which splitting costs the most, if rounding cannot explain that."""
        is_allowed = (a < b) & (b < c) & (self.first(c) <= a) & (a <= self.last(b)) & (b <= self.last(c))
        a, b, c = a[is_allowed], b[is_allowed], c[is_allowed]
        if len(a) == 0:
            return None
        values = confirmed_values(self.cost, np.concatenate((a, b, a)), np.concatenate((b, c, c)))
        allowance, _ = self._rounding(float(np.abs(values.astype(float)).max()))
        self.allowance = max(self.allowance, allowance)
        # Python's integers keep the sums from wrapping around.
        ab, bc, ac = (values.astype(object) if values.dtype.kind == "i" else values).reshape(3, -1)
        flaws = ab + bc - ac
        worst = int(flaws.argmax())
        if flaws[worst] <= self.allowance:
            return None
        triple = tuple(self.cost.label(states[worst]) for states in (a, b, c))
        return (
            f"{self.cost.name} is not superadditive: for a, b, c = {triple},"
            f" w(a,b) + w(b,c) = {ab[worst] + bc[worst]} is more than w(a,c) = {ac[worst]}."
        )

    def _allowed(self, quadruples: Quadruples) -> Quadruples:
        """Those of the quadruples whose four pairs are all allowed."""
        a, b, c, d = quadruples
        is_allowed = (a < b) & (c < d) & (d <= self.n) & (c > 0)
        if self.is_bounded:  # the products replace a state that is out of range by state 0
            is_allowed &= (self.first(d * is_allowed) <= a) & (b <= self.last(c * is_allowed))
        else:
            is_allowed &= (a >= 0) & (b < c)
        return Quadruples(*(states[is_allowed] for states in quadruples))

    def _check(self, quadruples: Quadruples, *, is_sample: bool = False, sets_allowance: bool = False) -> str | None:
        """Raise for a flaw beyond the allowance. Returns a description of the worst smaller flaw, if there is one."""
        a, b, c, d = quadruples
        if len(a) == 0:
            return None
        j, i = np.concatenate((a, b, a, b)), np.concatenate((c, d, d, c))
        values = self.cost(j, i)
        magnitudes = np.abs(values.astype(float))
        allowance, suspicious = self._rounding(float(magnitudes.max()))
        is_huge = values.dtype.kind == "i" and magnitudes.max() >= LOOKS_WRAPPED
        # Python's integers keep the sums of huge values from wrapping around here too.
        ac, bd, ad, bc = (values.astype(object) if is_huge else values).reshape(4, -1)
        flaws = ((ac - ad) + (bd - bc)) * self.sign
        if sets_allowance:
            self.allowance = BEYOND_THE_SAMPLE * allowance
            self.suspicious = max(suspicious, STANDS_OUT * _usual(flaws))
        if not is_sample:
            allowance = max(allowance, self.allowance)

        worst = int(flaws.argmax())
        if flaws[worst] <= 0:
            return None
        description = (
            f"{self.cost.name} is not {self.shape}: for a, b, c, d ="
            f" {tuple(self.cost.label(states[worst]) for states in quadruples)},"
            f" w(a,c) + w(b,d) = {ac[worst] + bd[worst]} is {'more' if self.sign > 0 else 'less'}"
            f" than w(a,d) + w(b,c) = {ad[worst] + bc[worst]}."
        )
        if flaws[worst] <= allowance:
            return description
        # An integer that wraps around, or a function that is not vectorized, would be the better explanation.
        check_wrap_around(self.cost, j[worst :: len(a)], i[worst :: len(a)], self.n)
        confirm_reading(self.cost, j, i, values)
        fits_other_shape = is_sample and bool((flaws >= -allowance).all())
        if is_huge and not fits_other_shape:
            place = int(magnitudes.argmax())
            pair = self.cost.label(j[place]), self.cost.label(i[place])
            raise self.cost.overflow(*pair, "its values look wrapped around")
        raise NotMongeError(f"{description} {self._advice(is_sample, fits_other_shape)}")

    def _rounding(self, largest: float) -> tuple[float, float]:
        """For costs up to `largest`: the flaw that rounding can explain, and the flaw that begins to be suspicious."""
        if self.cost.own_dtype.kind == "f":
            few_roundings = self.cost.few_roundings
            suspicious_share = max(SUSPICIOUS_SHARE, BEYOND_THE_SAMPLE * few_roundings)
            return largest * max(TOLERANCE, few_roundings), largest * suspicious_share
        if self.cost.dtype.kind == "f":  # the function gives integers, and only their conversion to floats rounds
            conversion = 4 * float(np.finfo(float).eps) * largest
            return conversion, BEYOND_THE_SAMPLE * conversion
        return 0, 0

    def _advice(self, is_sample: bool, fits_other_shape: bool) -> str:
        other = "concave" if self.shape == "convex" else "convex"
        if fits_other_shape:
            finding = f'The sample fits shape="{other}"' if other in self.shapes else f"The sample is {other}"
        elif "superadditive" in self.shapes and not self._superadditive_flaw(*self._sample_of_triples()):
            finding = 'The sample fits shape="superadditive"'
        else:
            finding = "The sample fits neither shape" if is_sample else "One such place can change the answer"
        if "any" in self.shapes:
            return f'{finding}. shape="any" is exact for any cost, and evaluates every pair.'
        return f"{finding}." if fits_other_shape else f"{finding}, so these algorithms cannot solve this problem."


def _worst_of_part(part: slice, check: MongeCheck, stride: int) -> tuple[int, int, int, int] | None:
    """The worst of a part of the shortest quadruples at this stride, if it is bad enough to report."""
    cost = check.cost
    # The shortest segments of this stride run from `starts` to `stops`. Each quadruple has two neighbours of each.
    stops = arange((part.start + 1) * stride, (part.stop + 3) * stride, stride)
    starts = stops - stride
    if check.is_bounded:
        first = check.first(stops)
        starts = np.maximum(check.last(stops) - (stride - 1), first)
    a, b, c, d = starts[:-2], starts[1:-1], stops[1:-1], stops[2:]
    # One quadruple's w(b,d) is the next one's w(a,c), so `crossing` holds both.
    if check.is_bounded:  # a pair that is not allowed is replaced by one that is, and its quadruple is ignored below
        crossing, ad = cost(np.maximum(starts[:-1], first[1:]), stops[1:]), cost(np.maximum(a, first[2:]), d)
    else:
        crossing, ad = cost(starts[:-1], stops[1:]), cost(a, d)
    excess = crossing[:-1] - ad
    excess += crossing[1:]
    excess -= confirmed_values(cost, b, c)
    if check.is_bounded:
        excess *= a >= first[2:]

    worst = int(excess.argmax() if check.sign > 0 else excess.argmin())
    flaw = excess.item(worst) * check.sign
    neighbours = neighbours_of(worst, excess)
    if flaw > check.allowance or (flaw > check.suspicious and flaw > STANDS_OUT * _usual(np.abs(neighbours))):
        return a.item(worst), b.item(worst), c.item(worst), d.item(worst)
    return None


def _usual(sizes: Array) -> float:
    """The largest size, apart from the few that one flaw may cause. It is infinite if there are too few to tell."""
    if len(sizes) <= 2 * SPOILED_BY_ONE_FLAW:
        return np.inf
    place = len(sizes) - 1 - SPOILED_BY_ONE_FLAW
    return float(np.partition(sizes, place)[place])


def _previous(states: Array) -> Array:
    return states - 1


def _scales(n: int) -> Array:
    """The scale of each quadruple of a sample: the powers of two from 1 to beyond `n`, each repeated."""
    return (2.0 ** arange(n.bit_length() + 1)).repeat(SAMPLES_PER_SCALE)


@cache
def _fractions(count: int) -> Array:
    """Four rows of numbers that spread evenly over [0, 1), and are the same on every machine.

    They are the fractional parts of the multiples of four irrational numbers, and stand in for random ones.
    """
    fractions: Array = np.sqrt([[2.0], [3.0], [5.0], [7.0]]) * arange(1, count + 1) % 1
    return fractions
