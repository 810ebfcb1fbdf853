"""The check that a user's function gives the same values in the workers as in the caller.

A worker runs a copy of the function, and the copy can differ: it may read a module that the program has changed since
the worker imported it. That would give a wrong answer without any error. So samples are compared twice in each call:

1. Before its first job, each worker must reproduce, bit for bit, a sample that the caller has taken.
2. When the call ends, the caller must reproduce a sample of the pairs that each worker really evaluated.

Only pairs that the function is known to accept go into a sample, so the pairs of real evaluations are remembered.
"""

from typing import NamedTuple

import numpy as np

from pardp._errors import WorkerError
from pardp._types import Array
from pardp.core.calling import UserFunction
from pardp.core.totals import FLOAT

# This many pairs of an evaluation are remembered, each time that the number of evaluations has grown by this share.
PAIRS_REMEMBERED = 16
GROWTH_BETWEEN_MEMORIES = 0.25
# The most pairs in a sample.
SAMPLE_PAIRS = 1024


class AgreementSample(NamedTuple):
    j: Array
    i: Array
    digest: object  # the values bit for bit, or the name of the error that the function raised


class Agreement:
    """The remembered pairs and the samples of one function."""

    def __init__(self, function: UserFunction) -> None:
        self._function = function
        self._pairs: list[tuple[Array, Array]] = []
        self._evaluations = 0
        self._remember_at = 0
        self._callers_sample: AgreementSample | None = None

    def copy(self) -> "Agreement":
        twin = Agreement(self._function)
        twin._pairs = self._pairs.copy()
        return twin

    def remember(self, j: Array, i: Array) -> None:
        """Make these pairs, as flat arrays, candidates for the samples. This evaluates nothing."""
        self._pairs.append((j, i))

    def note_evaluation(self, j: Array, i: Array, values: Array) -> None:
        """Remember a few of the pairs that were just evaluated, ever more seldom, so that it costs next to nothing."""
        self._evaluations += values.size
        if self._evaluations > self._remember_at:
            self._remember_at = self._evaluations + int(self._evaluations * GROWTH_BETWEEN_MEMORIES)
            self.remember(_spread(j, values.shape), _spread(i, values.shape))

    def prepare(self) -> None:
        """In the caller: take the sample that the workers must reproduce."""
        self._callers_sample = self.take_sample()

    def verify(self) -> None:
        """In a worker: reproduce the caller's sample, and then remember only this worker's own pairs."""
        if not self._reproduces(self._callers_sample):
            raise ValueError(f"{self._function.name} gives other values in a worker than in the caller")
        self._pairs, self._evaluations, self._remember_at = [], 0, 0

    def check(self, workers_sample: AgreementSample | None) -> None:
        """In the caller: reproduce a worker's sample."""
        # A solver may overwrite the arrays of its own cost once it is done with it. Then the caller's sample fails too.
        if not self._reproduces(workers_sample) and self._reproduces(self._callers_sample):
            raise WorkerError(
                f"{self._function.name} gave other values in a worker than in the caller, so the answer was discarded:"
                " make it depend only on its arguments and on what it captures, or pass workers=1"
            )

    def take_sample(self) -> AgreementSample | None:
        if not self._pairs:
            return None
        j, i = map(np.concatenate, zip(*self._pairs, strict=True))
        stride = len(j) // SAMPLE_PAIRS + 1
        j, i = j[::stride].copy(), i[::stride].copy()
        return AgreementSample(j, i, self._digest(j, i))

    def _reproduces(self, sample: AgreementSample | None) -> bool:
        return sample is None or self._digest(sample.j, sample.i) == sample.digest

    def _digest(self, j: Array, i: Array) -> object:
        """Every process passes the same arrays to the same code, so not even the rounding may differ."""
        try:
            with np.errstate(all="ignore"):
                values = self._function(j, i)
        except Exception as error:
            return type(error).__name__
        if values.dtype.kind not in "iubf":
            return repr(values.tolist())
        return (values.astype(FLOAT) if values.dtype.kind == "f" else values).tobytes()


def _spread(argument: Array, shape: tuple[int, ...]) -> Array:
    """A few items from all over one argument of an evaluation, the last item included."""
    whole = argument if argument.shape == shape else np.broadcast_to(argument, shape)
    stride = whole.size // PAIRS_REMEMBERED + 1
    return whole.flat[(whole.size - 1) % stride :: stride]
