"""The limits of float arithmetic and of the cache, which all the steps of clustering share."""

import numpy as np

EPSILON = float(np.finfo(float).eps)
# Rounding may add this share to the optimal cost. That leaves room under the 1e-9 that `cluster` promises.
TOLERANCE = 4e-10
# A bound on the roundings in comparing two differences of prefix sums.
ROUNDINGS_OF_SUMS = 4
# A bound on the roundings in comparing two class costs, each relative to the terms of that class.
ROUNDINGS_OF_CLASS = 16
# A running total that is more than this many times a weight has lost too many of that weight's digits.
WIDEST_MASSES = 1e13
# Passes take this many values at a time, which keeps their temporaries within the cache.
CACHED_VALUES = 1 << 15
