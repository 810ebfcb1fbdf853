"""Brute-force answers, written from the definitions and sharing no code with pardp."""

import functools
import itertools
from fractions import Fraction

import numpy as np

METHODS = ("sequential", "cordon", "auto")
UNREACHABLE = 2**63 - 1


def sizes(frontiers):
    return [len(frontier) for frontier in frontiers]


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
    sums = np.concatenate(([0], np.cumsum(np.sort(points) + np.zeros(len(points), np.int64))))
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
        depth.append(max(depth[-1], depth[decision] + 1) if decision >= 0 else depth[-1])
    return depth[-1]


def k_glws(n, k, cost, min_length=1):
    """The optimum for 1..k segments, and the path that takes the smallest best decisions."""
    layers = [{0: (0, None)}]
    for _ in range(k):
        offers = {
            i: [(d + cost(j, i), j) for j, (d, _) in layers[-1].items() if i - j >= min_length] for i in range(n + 1)
        }
        layers.append({i: min(each) for i, each in offers.items() if each})
    path = [n]
    for layer in layers[:0:-1]:
        path.append(layer[path[-1]][1])
    return [layer[n][0] for layer in layers[1:]], path[::-1]


def class_cost(members, center):
    """The exact cost of (value, weight) pairs, given as fractions in ascending order."""
    mass = sum(weight for _, weight in members)
    if not mass:
        return 0
    if center == "mean":
        return sum(w * x * x for x, w in members) - sum(w * x for x, w in members) ** 2 / mass
    below = itertools.accumulate(weight for _, weight in members)
    median = next(x for (x, _), reached in zip(members, below, strict=True) if 2 * reached >= mass)
    return sum(weight * abs(x - median) for x, weight in members)


def exact_pairs(values, weights):
    weights = [1] * len(values) if weights is None else np.asarray(weights).tolist()
    return [(Fraction(x), Fraction(w)) for x, w in zip(np.asarray(values).tolist(), weights, strict=True)]


def cluster(values, k=None, penalty=0, center="mean", weights=None, min_size=1):
    """The exact optimum, penalties included."""
    pairs = sorted(exact_pairs(values, weights))
    cost = functools.cache(lambda j, i: class_cost(pairs[j:i], center))
    if k is not None:
        return k_glws(len(pairs), k, cost, min_size)[0][-1]
    best = {0: 0}
    for i in range(min_size, len(pairs) + 1):
        best[i] = min(d + cost(j, i) for j, d in best.items() if i - j >= min_size) + Fraction(penalty)
    return best[len(pairs)]


def labels_cost(values, labels, center="mean", weights=None):
    classes = {}
    for pair, label in zip(exact_pairs(values, weights), labels.tolist(), strict=True):
        classes.setdefault(label, []).append(pair)
    return sum(class_cost(sorted(members), center) for members in classes.values())


def lis_ranks(items, strict=True):
    ranks = []
    for item in items:
        before = [
            rank for other, rank in zip(items, ranks, strict=False) if other < item or (not strict and other == item)
        ]
        ranks.append(1 + max(before, default=0))
    return ranks


def lcs_length(a, b):
    row = [0] * (len(b) + 1)
    for item in a:
        above, row = row, [0]
        for j, other in enumerate(b):
            row.append(above[j] + 1 if item == other else max(above[j + 1], row[j]))
    return row[-1]


def lcs_frontiers(pairs):
    """Each round takes the matches that no live one precedes in both sequences."""
    live, frontiers = set(pairs), []
    while live:
        ready = {(i, j) for i, j in live if not any(x < i and y < j for x, y in live)}
        live -= ready
        frontiers.append(sorted(map(list, ready)))
    return frontiers


def cordon(initial, edges):
    """The framework to the letter, minimizing over (source, target, weight) edges. Gives values and frontiers."""
    values, tentative, frontiers = list(initial), set(range(len(initial))), []
    while tentative:
        blocked = {t for s, t, w in edges if s in tentative and values[s] + w < values[t]}
        while more := {t for s, t, _ in edges if s in blocked} - blocked:
            blocked |= more
        for source, target, weight in edges:
            if source in tentative - blocked:
                values[target] = min(values[target], values[source] + weight)
        frontiers.append(sorted(tentative - blocked))
        tentative = blocked
    return values, frontiers


def gap_edges(a, b, delete, insert, substitute=None):
    """The GAP recurrence as (source, target, weight) edges in order of target. Cell (i, j) is i * (m + 1) + j."""
    width, edges = len(b) + 1, []
    for i, j in itertools.product(range(len(a) + 1), range(width)):
        cell = i * width + j
        edges += [(start * width + j, cell, delete(start, i)) for start in range(i)]
        edges += [(i * width + start, cell, insert(start, j)) for start in range(j)]
        if i and j and (substitute or a[i - 1] == b[j - 1]):
            edges.append((cell - width - 1, cell, substitute(i - 1, j - 1) if substitute else 0))
    return edges


def gap_frontiers(a, b, delete, insert, substitute=None):
    """The rounds of GAP by the paper's rule, from the origin alone."""
    width, edges = len(b) + 1, gap_edges(a, b, delete, insert, substitute)
    cells = range((len(a) + 1) * width)
    final, frontiers = {0: 0}, []
    kinds = ["row" if s // width == t // width else "column" if s % width == t % width else "pair" for s, t, _ in edges]
    while len(final) < len(cells):
        offers = {cell: dict.fromkeys(("row", "column", "pair"), np.inf) for cell in cells}
        for (source, target, weight), kind in zip(edges, kinds, strict=True):
            if source in final:
                offers[target][kind] = min(offers[target][kind], final[source] + weight)
        values = {cell: min(offers[cell].values()) for cell in cells if cell not in final}
        sentinels = {
            divmod(target, width)
            for (source, target, weight), kind in zip(edges, kinds, strict=True)
            if source in values and (kind == "pair" or values[source] + weight < offers[target][kind])
        }
        ready = [cell for cell in values if not any(i <= cell // width and j <= cell % width for i, j in sentinels)]
        final |= {cell: values[cell] for cell in ready}
        frontiers.append([list(divmod(cell, width)) for cell in sorted(ready)])
    return frontiers


def gap_distance(a, b, delete, insert, substitute=None, mode="global"):
    def free(of_a, of_b):
        rules = {"global": of_a == of_b == 0, "infix": of_b == 0, "semiglobal": 0 in (of_a, of_b), "local": True}
        return rules[mode]

    cells = list(itertools.product(range(len(a) + 1), range(len(b) + 1)))
    values = [0 if free(i, j) else np.inf for i, j in cells]
    for source, target, weight in gap_edges(a, b, delete, insert, substitute):
        values[target] = min(values[target], values[source] + weight)
    return min(value for value, (i, j) in zip(values, cells, strict=True) if free(len(a) - i, len(b) - j))


def tree_glws(parents, cost, lengths, initial=0, transform=None):
    @functools.cache
    def line(node):
        """The nodes from the root to this one, each with its distance."""
        above = line(parents[node]) if parents[node] >= 0 else ()
        return (*above, (node, above[-1][1] + lengths[node] if above else 0))

    @functools.cache
    def best(node):
        *ancestors, (_, distance) = line(node)
        offers = [
            ((transform(best(u)[0], u) if transform else best(u)[0]) + cost(d, distance), u) for u, d in ancestors
        ]
        return min(offers, key=lambda offer: offer[0], default=(initial, -1))

    return [list(column) for column in zip(*map(best, range(len(parents))), strict=True)]


def tree_frontiers(parents, cost, lengths, initial=0, transform=None):
    """The framework to the letter, on the edges from every ancestor."""
    lines = [[node] for node in range(len(parents))]
    for line in lines:
        while parents[line[0]] >= 0:
            line.insert(0, parents[line[0]])
    distance = [sum(lengths[each] for each in line[1:]) for line in lines]
    final, frontiers = {lines[0][0]: initial}, []

    def offer(values, u, v):
        return (transform(values[u], u) if transform else values[u]) + cost(distance[u], distance[v])

    while tentative := set(range(len(parents))) - final.keys():
        values = {v: min(offer(final, u, v) for u in lines[v] if u in final) for v in tentative}
        sentinels = {v for v in values for u in lines[v][:-1] if u in values and offer(values, u, v) < values[v]}
        ready = [v for v in values if not sentinels & set(lines[v])]
        final |= {v: values[v] for v in ready}
        frontiers.append(sorted(ready))
    return frontiers


def knuth_yao(n, cost):
    """The least cost, and the splits in preorder that take the smallest best split of each segment."""

    @functools.cache
    def best(j, i):
        if i - j < 2:
            return 0, ()
        total, m = min((best(j, m)[0] + best(m, i)[0], m) for m in range(j + 1, i))
        return total + cost(j, i), ([j, m, i], *best(j, m)[1], *best(m, i)[1])

    return best(0, n)[0], list(best(0, n)[1])


def search_tree_cost(keys, gaps):
    """With keys of weight 0, this is the optimal alphabetic tree over the gaps."""

    @functools.cache
    def cost(i, j):
        return (
            0
            if i == j
            else sum(keys[i:j]) + sum(gaps[i : j + 1]) + min(cost(i, r) + cost(r + 1, j) for r in range(i, j))
        )

    return cost(0, len(keys))
