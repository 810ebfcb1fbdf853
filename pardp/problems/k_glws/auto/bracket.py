"""What passes under a penalty for each segment tell about the best k segments, for one instance or for many at once.

For a convex cost, the optimum is convex in the number of segments. So a pass finds the best path of as many segments
as it returns, and that number falls as the penalty rises.
"""

import numpy as np

from pardp._types import Array, arange

# One guess moves a penalty by at most this many powers of e, which keeps it finite.
BOLDEST_GUESS = 30


class Bracket:
    """For each instance: the penalty `low` gave `many` segments, above k, and `high` gave `few`, below it.

    An end that no pass has found yet is NaN. Guesses suppose smooth data, where the penalty goes as
    `segments ** -(power + 1)`. They steer, and prove nothing.
    """

    def __init__(self, instances: int, k: int, power: int) -> None:
        self.k, self.exponent, self.passes = k, power + 1, 0
        self.low, self.high, self.few, self.many = np.full((4, instances), np.nan)

    def narrow(self, penalty: Array, segments: Array) -> Array:
        """Take in one pass of each instance, and guess the next penalties. Only positive ones can leave an open end."""
        k, above, below = self.k, segments > self.k, segments < self.k
        self.low, self.many = np.where(above, penalty, self.low), np.where(above, segments, self.many)
        self.high, self.few = np.where(below, penalty, self.high), np.where(below, segments, self.few)
        self.passes += 1
        low, high, few, many = self.low, self.high, self.few, self.many
        with np.errstate(all="ignore"):
            stride = self.boldness() * self.exponent * np.log(segments / k)
            outwards = penalty * np.exp(np.clip(stride, -BOLDEST_GUESS, BOLDEST_GUESS))
            share = np.log(many / k) / np.log(many / few)
            by_ratio = low ** (1 - share) * high**share
            by_difference = low + (high - low) * self.rise(many, k) / self.rise(many, few)
        return np.where(np.isnan(low + high), outwards, np.where(low > 0, by_ratio, by_difference))

    def boldness(self) -> float:
        """1, 1, 2, 8, 64...: a guess that falls short of k again and again must cross any plateau in a few passes."""
        return 2.0 ** min((self.passes - 1) * (self.passes - 2) // 2, 200)

    def rise(self, one: Array | int, other: Array | int) -> Array:
        """By how much the penalty rises from `one` number of segments to the `other`, in units of that for k."""
        return np.asarray((self.k / other) ** self.exponent - (self.k / one) ** self.exponent)


def interleaving(paths: Array, segments: Array, wanted: Array, shortest: int) -> tuple[Array, Array]:
    """The states `low[t, r]..high[t, r]` that hold cut t of a best path of `wanted[r]` segments.

    `paths[r]` is a best path of `segments[r]`, and then repeats its end. By the Monge property, two paths can swap
    cuts at no loss until they interleave. If `paths[r]` has the smallest cuts, the path with the smallest is held.
    """
    cuts, first, last = arange(wanted.max() + 1)[:, None], paths[:, 0], paths[:, -1]
    low, high = (
        np.take_along_axis(paths.T, np.clip(cuts + shift, 0, paths.shape[1] - 1), 0)
        for shift in (np.minimum(segments - wanted, 0), np.maximum(segments - wanted, 0))
    )
    low, high = np.maximum(low, first + cuts * shortest), np.minimum(high, last - (wanted - cuts) * shortest)
    low, high = (np.where(cuts == 0, first, np.where(cuts < wanted, each, last)) for each in (low, high))
    return low, high
