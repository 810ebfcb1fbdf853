"""Which penalty the Lagrangian search tries next. The choice affects only the speed.

The chooser keeps the nearest path found with too few segments, and the nearest with too many. Until it has both, it
moves the penalty outwards by ever bolder steps. Then it has two kinds of step:

- The *model* of `bracket.py` interpolates between the two. On smooth data it comes very near to k at once.
- The *chord* is the penalty under which the two paths cost the same. It is slower, but always makes progress: either it
  finds a path with a number of segments between theirs, or it shows that both are best under that penalty.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pardp._types import Array, Number
from pardp.problems.k_glws.auto.bracket import Bracket

# If the two paths differ by no more than this many segments, the chord is a better guess than the model.
CLOSE_COUNTS = 4
# The model is trusted for this many passes at a time. Then a step of another kind is taken.
MODEL_PASSES = 4
# A guess is rounded to this many binary digits, since it is no more precise than that.
GUESSED_BITS = 12


class PricedPath(NamedTuple):
    """A path that is best under `penalty`. Its `cost` is without penalties. `magnitude` is that cost, signs aside."""

    cuts: Array
    cost: Number
    magnitude: float
    penalty: Number

    @property
    def segments(self) -> int:
        return len(self.cuts) - 1


class FirstGuess(NamedTuple):
    """The first penalty to try, and its `scale`: what it would be if the cost held no fixed fee for each segment."""

    penalty: float
    scale: float


class CostTraits(NamedTuple):
    """What is known about a cost. On smooth data, its cost for each item grows as a segment's width to the `power`.

    If it `splits_freely`, a segment never costs less than its two parts together.
    """

    power: int = 1
    splits_freely: bool = False


class PenaltyStep(Enum):
    """How a penalty was chosen."""

    MODEL = auto()
    ROUNDED_CHORD = auto()
    EXACT_CHORD = auto()


def chord(few: PricedPath, many: PricedPath) -> float:
    """The penalty under which the two paths cost the same."""
    return (few.cost - many.cost) / max(many.segments - few.segments, 1)


class PenaltyChooser:
    """`penalty` is the next one to try, and `step` says how it was chosen. Call `record`, and then `choose`."""

    def __init__(
        self, k: int, traits: CostTraits, is_integer: bool, first: FirstGuess, even_split: Callable[[int], PricedPath]
    ) -> None:
        self.k = k
        self.traits = traits
        self.is_integer = is_integer
        self.scale = first.scale
        self.even_split = even_split
        self.bracket = Bracket(1, k, traits.power)
        self.few: PricedPath | None = None
        self.many: PricedPath | None = None
        self.penalty = self._rounded(first.penalty, first.scale)
        self.step = PenaltyStep.MODEL
        self.model_guess = first.penalty
        self.came_nearer = True

    def record(self, path: PricedPath) -> None:
        """Take in the path that the last penalty gave."""
        self.model_guess = self.bracket.narrow(np.array([float(path.penalty)]), np.array([path.segments])).item()
        has_too_many = path.segments > self.k
        old_end = self.many if has_too_many else self.few
        progress = 1 if old_end is None else abs(old_end.segments - self.k) - abs(path.segments - self.k)
        self.came_nearer = progress > 0
        # An end that loses under its own exact chord was best only through rounding, so it is replaced in any case.
        if progress >= 0 or self.step is PenaltyStep.EXACT_CHORD:
            if has_too_many:
                self.many = path
            else:
                self.few = path

    def nearest(self) -> PricedPath:
        """The recorded path whose number of segments is nearest to k."""
        ends = [end for end in (self.few, self.many) if end is not None]
        return min(ends, key=lambda end: abs(end.segments - self.k))

    def choose(self, last: PricedPath) -> None:
        """Set `penalty` and `step`, after the path `last` has been recorded."""
        few, many = self.few, self.many
        if few is None or many is None:
            guess = self._outward_guess(last)
            self.penalty = self._rounded(guess, guess - last.penalty)
            return
        width = few.penalty - many.penalty
        by_model = self._rounded(self.model_guess, width)
        if self._trusts_model(few, many) and many.penalty < by_model < few.penalty:
            self.penalty, self.step = by_model, PenaltyStep.MODEL
        elif self.is_integer:
            # The best costs of neighbouring numbers of segments differ by integers, so the chord can be rounded down.
            self.penalty = (few.cost - many.cost) // (many.segments - few.segments)
            self.step = PenaltyStep.EXACT_CHORD
        elif self.step is not PenaltyStep.MODEL and not self.came_nearer:
            self.penalty, self.step = chord(few, many), PenaltyStep.EXACT_CHORD
        else:
            self.penalty, self.step = self._rounded(chord(few, many), width), PenaltyStep.ROUNDED_CHORD

    def _trusts_model(self, few: PricedPath, many: PricedPath) -> bool:
        if not self.came_nearer or self.bracket.passes % MODEL_PASSES == 0:
            return False
        if self.traits.splits_freely and many.penalty < 0:
            return False  # under a negative penalty, it is the minimum length that shapes the segments
        return many.segments - few.segments > CLOSE_COUNTS

    def _outward_guess(self, last: PricedPath) -> float:
        """The next guess while all the passes have fallen on one side of k."""
        bracket, has_too_many = self.bracket, last.segments > self.k
        by_difference: float = (
            last.penalty + self.scale * bracket.boldness() * bracket.rise(last.segments, self.k).item()
        )
        if self.traits.splits_freely and last.penalty <= 0:
            return self.scale if has_too_many else min(by_difference, chord(last, self.even_split(self.k)))
        # The model multiplies the penalty. That cannot change its sign, and means little for a penalty near 0.
        is_near_zero = last.penalty <= 0 or (bracket.passes == 1 and last.penalty < self.scale / 2)
        may_have_to_be_negative = bracket.passes > MODEL_PASSES and not has_too_many
        return by_difference if is_near_zero or may_have_to_be_negative else self.model_guess

    def _rounded(self, guess: float, step: float) -> Number:
        """The guess, with no more digits than the `step` to it needs. An integer is rounded in the step's direction.

        If float costs add up exactly, such short penalties do too, and then no tie is broken by rounding.
        """
        if self.is_integer:
            return math.ceil(guess) if step > 0 else math.floor(guess)
        if not math.isfinite(guess):
            raise OverflowError
        dropped_bits = np.finfo(float).nmant + 1 - GUESSED_BITS
        last_digit = math.ulp(min(abs(step), abs(guess))) * 2.0**dropped_bits
        return guess - math.fmod(guess, last_digit)
