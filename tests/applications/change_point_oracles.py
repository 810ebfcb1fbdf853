"""Brute force for change points. Costs come from their definitions, in exact arithmetic where that matters."""

import math
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise

import numpy as np
import pytest

import pardp

METHODS = ["sequential", "cordon", "auto"]
MODELS = ["mean", "median", "trend", "variance", "counts", "rank"]


def staircase(rng, n, changes):
    lengths = np.diff([0, *np.sort(rng.choice(n - 1, changes, replace=False) + 1), n])
    return rng.normal(0, 3, changes + 1).repeat(lengths) + rng.normal(size=n)


def column_cost(model, column, times, weights):
    x, t, w = ([Fraction(each) for each in np.asarray(items).tolist()] for items in (column, times, weights))
    if model == "rank":
        x = [sum(other < each for other in x) + Fraction(x.count(each) + 1, 2) for each in x]
    floor = min((abs(a - b) for a, b in pairwise(x) if a != b), default=1) ** 2 / 12
    factors = {"1": [], "x": [x], "xx": [x, x], "t": [t], "tt": [t, t], "tx": [t, x]}
    sums = {name: [0, *accumulate(map(math.prod, zip(w, *each, strict=True)))] for name, each in factors.items()}
    order = sorted(range(len(x)), key=x.__getitem__)

    def cost(j, i):
        def total(name):
            return sums[name][i] - sums[name][j]

        mass = total("1")
        if model == "median":
            rows = [row for row in order if j <= row < i]
            below = accumulate(w[row] for row in rows)
            median = next(x[row] for row, weight in zip(rows, below, strict=True) if 2 * weight >= mass)
            return float(sum(w[row] * abs(x[row] - median) for row in rows))
        if model == "counts":
            mean = total("x") / mass
            return 2 * sum(_deviance_term(each, mean) for each in x[j:i])
        error = total("xx") - total("x") ** 2 / mass
        if model == "variance":
            return (i - j) * math.log(error / mass + floor)
        if model == "trend" and (spread := total("tt") - total("t") ** 2 / mass):
            error -= (total("tx") - total("t") * total("x") / mass) ** 2 / spread
        return float(error)

    return cost


def _deviance_term(count, mean):
    if count == 0:
        return float(mean)
    u = count / mean - 1
    if abs(u) < 1e-4:  # the series of (1 + u) log(1 + u) - u
        return float(mean * (u**2 / 2 - u**3 / 6 + u**4 / 12))
    return count * math.log(count / mean) - float(count - mean)


def assert_optimal(values, model, penalty, counts, min_length, ticks=None, methods=METHODS, **options):
    """Check the penalty, each of the counts, and the range up to the last count. `ticks` are the times as numbers."""
    n, weights = len(values), options.get("weights", np.ones(len(values)))
    columns = [
        column_cost(model, each, range(n) if ticks is None else ticks, weights) for each in values.reshape(n, -1).T
    ]
    cost = cache(lambda j, i: sum(each(j, i) for each in columns))
    layers = [{0: 0}]  # the least cost of each number of segments, by where they end
    for _ in range(n // min_length):
        ends = range(min(layers[-1]) + min_length, n + 1)
        layers.append({i: min(v + cost(j, i) for j, v in layers[-1].items() if i - j >= min_length) for i in ends})
    least = [layer[n] for layer in layers[1:]]

    # One count would scale the columns, so several columns get it as a range with a penalty.
    requests = [(None, penalty), *((each, None) if values.ndim == 1 else (range(each, each + 1), 0) for each in counts)]
    requests += [(range(counts[-1] + 1), penalty)] if counts else []
    options = {"model": model, "min_length": min_length, "times": ticks} | options
    for method in methods:
        for wanted, price in requests:
            result = pardp.change_points(values, wanted, penalty=price, method=method, **options)
            path = [0, *result.changes.tolist(), n]
            real = sum(cost(j, i) for j, i in pairwise(path))
            assert min(np.diff(path)) >= min_length and result.cost == pytest.approx(real, rel=1e-9, abs=1e-12)
            allowed = range(len(least)) if wanted is None else wanted if isinstance(wanted, range) else [wanted]
            best = min(least[count] + (price or 0) * count for count in allowed)
            assert len(result.changes) in allowed
            assert real + (price or 0) * len(result.changes) == pytest.approx(best, rel=1e-9, abs=1e-12)
            if isinstance(wanted, range):
                assert result.costs == pytest.approx({count: least[count] for count in wanted}, rel=1e-9, abs=1e-12)
            gains = [cost(a, c) - cost(a, b) - cost(b, c) for a, b, c in zip(path, path[1:], path[2:], strict=False)]
            assert result.gains == pytest.approx(gains, rel=1e-6, abs=1e-6 + 1e-12 * abs(real))
