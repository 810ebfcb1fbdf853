"""Draws the tutorial's pictures of traces, into perf/out/."""

import numpy as np
from harness import OUT, command_line
from matplotlib.figure import Figure

import pardp

ITEMS = [7, 3, 8, 5, 1, 9, 4, 6, 2, 10]
EDGES = {"sources": [0, 0, 0, 1, 1, 2, 3, 4], "targets": [1, 2, 3, 2, 3, 4, 5, 5]}
WEIGHTS = [2, 3, 9, 4, 3, 6, 1, 2]
VILLAGES = np.array([1, 2, 4, 11, 12, 14, 15, 24, 25, 27, 35, 37])
PILES = [6, 2, 3, 9, 1, 1, 5]
PILE_SUMS = np.append(0, np.cumsum(PILES))


def post_office(j, i):
    sums = np.append(0, VILLAGES.cumsum())
    return sums[i] + sums[j] - sums[(i + j) // 2] - sums[(i + j + 1) // 2] + 8


def gap(start, stop):
    return 0.5 + np.sqrt(stop - start)


def save(name, panels, columns):
    """Each panel is a trace, and the number of rounds after which to show it."""
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(max(4.3 * columns, 7), 3.4 * rows), layout="constrained")
    for ax, (trace, rounds) in zip(figure.subplots(rows, columns, squeeze=False).flat, panels, strict=True):
        trace.plot(ax, rounds=rounds)
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / f"{name}.png", dpi=80)


if __name__ == "__main__":
    command_line(__doc__).parse_args()
    graph = pardp.trace(pardp.solve_dag, [0] + [np.inf] * 5, **EDGES, weights=WEIGHTS)
    save("trace_dag", [(graph, 1), (graph, None)], 2)
    rising = pardp.trace(pardp.lis, ITEMS)
    save("trace_lis", [(rising, 0), (rising, 1), (rising, None)], 3)
    offices = pardp.trace(pardp.glws, len(VILLAGES), post_office)
    save("trace_glws", [(offices, 0), (offices, 1), (offices, None)], 3)
    rng = np.random.default_rng(3)
    parents = np.append(-1, np.maximum(np.arange(1, 30) - rng.integers(1, 7, 29), 0))
    others = [
        pardp.trace(pardp.lcs, "DYNAMICTABLE", "ANIMALCABIN"),
        pardp.trace(pardp.gap_distance, "ALGORITHM", "ALTRUISM", gap, gap),
        pardp.trace(pardp.k_glws, len(VILLAGES), 4, post_office),
        pardp.trace(pardp.tree_glws, parents, lambda x, y: (y - x) ** 2 + 7),
        pardp.trace(pardp.oat, [5, 3, 8, 1, 2, 9, 4, 4, 7]),
        pardp.trace(pardp.obst, [4, 1, 6, 2, 9, 3, 1, 5]),
        pardp.trace(pardp.knuth_yao, len(PILES), lambda j, i: PILE_SUMS[i] - PILE_SUMS[j]),
    ]
    panels = [(each, None) for each in others]
    panels.insert(3, (others[3], 1))  # the tree also shows the sentinels of its second round
    save("trace_others", panels, 4)
