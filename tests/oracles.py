"""Brute-force answers, written from the definitions and sharing no code with pardp."""

import numpy as np

METHODS = ("sequential", "cordon", "auto")
UNREACHABLE = 2**63 - 1


def monge_matrix(rng, n, shape="convex", spread=3):
    """A random integer cost with many ties: a density summed over the pairs inside a segment."""
    density = rng.integers(0, spread, (n + 1, n + 1)) * (rng.random((n + 1, n + 1)) < rng.random())
    inside = np.triu(density)[::-1].cumsum(0)[::-1].cumsum(1)
    terms = rng.integers(0, spread, (2, n + 1))
    fee = int(rng.integers(0, spread ** int(rng.integers(1, 6))))
    matrix = inside + terms[0][:, None] + terms[1] + fee
    if shape == "convex":
        return matrix
    return -inside + (terms[0][:, None] + terms[1]) * int(rng.integers(0, n + 2)) + fee // 4


def post_office(points, fee):
    sums = np.concatenate(([0], np.cumsum(np.sort(points))))
    return lambda j, i: sums[i] + sums[j] - sums[(i + j) // 2] - sums[(i + j + 1) // 2] + fee


def glws(n, cost, initial=0, transform=None, min_length=1, max_length=None):
    values, decisions = [initial], [-1]
    for i in range(1, n + 1):
        longest = n if max_length is None else max_length if np.ndim(max_length) == 0 else max_length[i]
        offers = [
            ((transform(values[j], j) if transform else values[j]) + np.asarray(cost(j, i)).item(), j)
            for j in range(i)
            if min_length <= i - j <= longest and values[j] != UNREACHABLE
        ]
        value, decision = min(offers, default=(UNREACHABLE, -1))
        values.append(value)
        decisions.append(decision)
    return values, decisions


def effective_depth(decisions):
    """The most best-decision edges on any path, where any earlier state may precede a later one."""
    depth = [0]
    for decision in decisions[1:]:
        depth.append(max(depth[-1], depth[decision] + 1))
    return depth[-1]
