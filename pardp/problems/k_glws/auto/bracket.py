"""What passes under a penalty tell about the best k segments. It serves one problem, or many at once as arrays.

Under a convex cost, a pass finds the best path for the number of segments that it happens to return, and that number
falls as the penalty rises. `Bracket` uses this to guess the next penalty, which affects only the speed.
`interleaving_windows` uses a path of nearly k segments to confine the cuts of the best k, which is exact.
"""

import numpy as np

from pardp._types import Array, arange

# One guess multiplies or divides a penalty by at most e to this power, which keeps it finite.
BOLDEST_GUESS = 30


class Bracket:
    """For each problem: the penalty `low` gave `many` segments, more than k, and `high` gave `few`, fewer than k.

    An end that no pass has found yet is NaN. The guesses assume smooth data, on which a segment's cost for each item
    grows as its width to the `power`. The penalty is then proportional to `segments ** -(power + 1)`.
    """

    def __init__(self, problems: int, k: int, power: int) -> None:
        self.k = k
        self.exponent = power + 1
        self.passes = 0
        self.low, self.high, self.few, self.many = np.full((4, problems), np.nan)

    def narrow(self, penalty: Array, segments: Array) -> Array:
        """Take in the outcome of one pass of each problem, and return a guess for each next penalty.

        While a problem has only one end, its guess is a multiple of its last penalty, which must then be positive.
        """
        too_many, too_few = segments > self.k, segments < self.k
        self.low, self.many = np.where(too_many, penalty, self.low), np.where(too_many, segments, self.many)
        self.high, self.few = np.where(too_few, penalty, self.high), np.where(too_few, segments, self.few)
        self.passes += 1
        with np.errstate(all="ignore"):
            has_one_end = np.isnan(self.low + self.high)
            return np.where(has_one_end, self._extrapolate(penalty, segments), self._interpolate())

    def _extrapolate(self, penalty: Array, segments: Array) -> Array:
        logarithm = self.boldness() * self.exponent * np.log(segments / self.k)
        guess: Array = penalty * np.exp(np.clip(logarithm, -BOLDEST_GUESS, BOLDEST_GUESS))
        return guess

    def _interpolate(self) -> Array:
        """Between positive penalties, interpolate the logarithms. Otherwise interpolate the penalties themselves."""
        share = np.log(self.many / self.k) / np.log(self.many / self.few)
        by_ratio = self.low ** (1 - share) * self.high**share
        by_difference = self.low + (self.high - self.low) * self.rise(self.many, self.k) / self.rise(
            self.many, self.few
        )
        guess: Array = np.where(self.low > 0, by_ratio, by_difference)
        return guess

    def boldness(self) -> float:
        """1, 1, 2, 8, 64 and so on. Guesses that keep falling short of k must cross any plateau in a few passes."""
        doublings = (self.passes - 1) * (self.passes - 2) // 2
        return float(2.0 ** min(doublings, np.finfo(np.float32).maxexp))  # the cap keeps products of it finite

    def rise(self, before: Array | int, after: Array | int) -> Array:
        """How much the model's penalty rises from `before` segments to `after`, in units of the penalty for k."""
        return np.asarray((self.k / after) ** self.exponent - (self.k / before) ** self.exponent)


def interleaving_windows(paths: Array, segments: Array, wanted: Array, min_length: int) -> tuple[Array, Array]:
    """The states `low[t, r]..high[t, r]` that hold cut t of a best path of `wanted[r]` segments, for each problem r.

    `paths[r]` is a best path of `segments[r]` segments, padded by repeating its end. By the Monge inequality, two best
    paths can swap cuts at no loss until they interleave. So with d fewer segments, cut t lies between the known path's
    cuts t and t + d, and with d more, between its cuts t - d and t. If the known path has the smallest cuts among the
    tied ones, the windows hold the path with the smallest cuts.
    """
    numbers = arange(wanted.max() + 1)[:, None]
    first, last = paths[:, 0], paths[:, -1]

    def known_cuts(shift: Array) -> Array:
        return np.take_along_axis(paths.T, np.clip(numbers + shift, 0, paths.shape[1] - 1), 0)

    # Each cut must also leave room for the segments before it and after it.
    low = np.maximum(known_cuts(np.minimum(segments - wanted, 0)), first + numbers * min_length)
    high = np.minimum(known_cuts(np.maximum(segments - wanted, 0)), last - (wanted - numbers) * min_length)
    is_inner = (numbers > 0) & (numbers < wanted)
    ends = np.where(numbers == 0, first, last)
    return np.where(is_inner, low, ends), np.where(is_inner, high, ends)
