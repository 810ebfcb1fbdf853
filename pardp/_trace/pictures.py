"""The picture of each problem's trace. Each function gets a canvas, the solver's result, and the recording's notes."""

import graphlib
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._trace.canvas import FEW, Canvas
from pardp._types import Array, arange

Notes = dict[str, Array]


def lis(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The items as points. Each frontier falls from left to right, and its cordon is a staircase just above it."""
    heights = notes["values"] if "values" in notes else notes["sorted places"]
    items = canvas.states
    canvas.points(items, heights[items], canvas.rounds)
    if canvas.round_count > 1:
        distinct = np.unique(heights)
        margin = max(np.diff(distinct).min() / 2, np.ptp(distinct) / 4 / FEW) if len(distinct) > 1 else 0.5
        _draw_staircases(canvas, items, heights[items], margin)
    canvas.arrows(np.column_stack((arange(len(heights)), heights)), bend=-0.15)
    canvas.solution([np.column_stack((result.indices, heights[result.indices]))], "optimal subsequence")
    canvas.ax.set(xlabel="index", ylabel="value" if "values" in notes else "place in the sorted order")
    canvas.integer_ticks(canvas.ax.xaxis)


def lcs(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The matches as points of the table whose rows are `a` and whose columns are `b`."""
    i, j = canvas.states.T
    canvas.points(j, i, canvas.rounds)
    _draw_staircases(canvas, j, i, 0.5)
    canvas.solution([np.column_stack((result.b_indices, result.a_indices))], "optimal subsequence")
    _label_table(canvas, notes, "index in a", "index in b", offset=0)


def _draw_staircases(canvas: Canvas, x: Array, y: Array, margin: float) -> None:
    """Draw the cordons, for states that wait for every state that is smaller in both `x` and `y`.

    A round's cordon runs just in front of the next frontier, whose states have the sentinels.
    """

    def staircase(number: int) -> list[Array]:
        xs, ys = x[canvas.rounds == number + 1] - 0.5, y[canvas.rounds == number + 1] - margin
        order = np.lexsort((-ys, xs))
        corners_x = np.append(xs[order].repeat(2), x.max() + 0.5)
        corners_y = np.append(y.max() + margin, ys[order].repeat(2))
        return [np.column_stack((corners_x, corners_y))]

    canvas.cordons(staircase)


def glws(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The states on a line, with an arc from each state's best decision. Sentinels and the path lie below the line."""
    states, rounds = canvas.states, canvas.rounds
    is_final = rounds <= canvas.shown
    arcs = _arcs(result.decisions[states[is_final]], states[is_final])
    canvas.lines(arcs, colors=canvas.colours(rounds[is_final]), linewidths=1.4 if canvas.has_few_states else 0.4)
    canvas.points(np.append(0, states), np.zeros(len(states) + 1), np.append(0, rounds))
    tallest = (states - result.decisions[states]).max() / 2
    borders = states[:-1][np.diff(rounds) > 0] + 0.5  # after the last state of each round
    canvas.cordons(lambda number: [[(borders[number - 1], -0.6 * tallest), (borders[number - 1], 1.05 * tallest)]])
    canvas.arrows(np.column_stack((arange(len(result.values)), np.zeros(len(result.values)))), bend=1.3)
    canvas.solution(_arcs(result.path[:-1], result.path[1:]) * (1, -0.5), "optimal path")
    canvas.ax.set(xlabel="state, with an arc from its best decision", yticks=[], ylim=(-0.65 * tallest, 1.1 * tallest))
    canvas.integer_ticks(canvas.ax.xaxis)


def _arcs(starts: Array, stops: Array) -> Array:
    """Half circles above the x axis, as an array of lines."""
    angles = np.linspace(0, np.pi, FEW)
    middles, radii = (starts + stops)[:, None] / 2, (stops - starts)[:, None] / 2
    return np.stack((middles + radii * np.cos(angles), radii * np.sin(angles)), axis=-1)


def k_glws(canvas: Canvas, result: Any, notes: Notes) -> None:
    """One row of states for each number of segments."""
    layers, positions = canvas.states.T
    canvas.points(np.append(0, positions), np.append(0, layers), np.append(0, canvas.rounds))
    canvas.cordons(lambda number: [[(-0.5, number + 0.5), (result.path[-1] + 0.5, number + 0.5)]])
    canvas.solution([np.column_stack((result.path, arange(len(result.path))))], "optimal path")
    canvas.ax.set(xlabel="position", ylabel="segments")
    canvas.integer_ticks(canvas.ax.xaxis, canvas.ax.yaxis)


def gap_distance(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The cells of the table, in which each cordon is a staircase."""
    _draw_cells(canvas, *canvas.states.T)
    corners = [(0, 0), *((b_stop, a_stop) for _, _, a_stop, _, b_stop in result.opcodes())]
    canvas.solution([corners], "optimal alignment")
    _label_table(canvas, notes, "items of a", "items of b", offset=1)


def obst(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The ranges of keys as the cells of a triangle, with a line from each subtree of the optimum to its children."""
    starts, stops = canvas.states.T
    _draw_cells(canvas, starts, stops - 1)
    edges = []
    subtrees = [(result.root, 0, len(result.depths) - 1)]  # each is a root, its first key and its last key
    for root, first, last in subtrees:
        for child in ((result.left[root], first, root - 1), (result.right[root], root + 1, last)):
            if child[0] >= 0:
                subtrees.append(child)
                edges.append([(last, first), (child[2], child[1])])
    canvas.solution(edges, "optimal tree")
    if canvas.is_complete:
        _, firsts, lasts = zip(*subtrees, strict=True)
        canvas.ax.scatter(lasts, firsts, canvas.marker_area / 3, "black", zorder=3)
    _label_table(canvas, notes, "first key", "last key", offset=0)


def knuth_yao(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The segments as the cells of a triangle, with a line from each segment of the optimum to its two parts."""
    _draw_cells(canvas, *canvas.states.T)
    splits = result.splits.tolist()
    parts = [[(stop, start), part] for start, split, stop in splits for part in ((split, start), (stop, split))]
    canvas.solution(parts, "optimal splits")
    if canvas.is_complete:
        canvas.ax.scatter(result.splits[:, 2], result.splits[:, 0], canvas.marker_area / 3, "black", zorder=3)
    _label_table(canvas, notes, "start of the segment", "stop of the segment", offset=0)


def users_solver(canvas: Canvas, result: Any, notes: Notes) -> None:
    """States that are integers stand in one row for each round, and pairs stand at their places in a table."""
    if canvas.states.ndim == 1:
        canvas.points(canvas.states, canvas.rounds, canvas.rounds)
        canvas.ax.set(xlabel="state", ylabel="round")
        canvas.integer_ticks(canvas.ax.xaxis, canvas.ax.yaxis)
    elif canvas.states.shape[1] == 2:
        canvas.points(canvas.states[:, 1], canvas.states[:, 0], canvas.rounds)
        _label_table(canvas, notes, "first index", "second index", offset=0)
    else:
        raise ValueError(
            f"states of {canvas.states.shape[1]} indices cannot be drawn in a plane: yield one or two indices for each"
        )


def _draw_cells(canvas: Canvas, rows: Array, columns: Array) -> None:
    """Colour the cells of a table, and draw a cordon wherever two neighbours are of different rounds."""
    table = np.zeros((rows.max() + 1, columns.max() + 1), np.int64)  # the round of each cell, or 0
    table[rows, columns] = canvas.rounds
    canvas.ax.imshow(canvas.colours(table), interpolation="nearest", aspect="auto")

    def borders(number: int) -> list[Any]:
        def between(one: Array, other: Array) -> Any:
            return np.argwhere((one != other) & (np.minimum(one, other) == number))

        below = [[(j - 0.5, i + 0.5), (j + 0.5, i + 0.5)] for i, j in between(table[:-1], table[1:])]
        right = [[(j + 0.5, i - 0.5), (j + 0.5, i + 0.5)] for i, j in between(table[:, :-1], table[:, 1:])]
        return below + right

    canvas.cordons(borders)


def _label_table(canvas: Canvas, notes: Notes, row_label: str, column_label: str, offset: int) -> None:
    """Row 0 is at the top. Short strings label their rows and columns, in which letter `i` is number `i + offset`."""
    ax = canvas.ax
    ax.set(ylabel=row_label, xlabel=column_label, ylim=sorted(ax.get_ylim(), reverse=True))
    canvas.integer_ticks(ax.xaxis, ax.yaxis)
    if "a" in notes and max(len(notes["a"]), len(notes["b"])) <= FEW:
        ax.set_yticks(arange(len(notes["a"])) + offset, notes["a"].tolist())
        ax.set_xticks(arange(len(notes["b"])) + offset, notes["b"].tolist())
        ax.set(ylabel="a", xlabel="b")


def tree_glws(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The tree, with each node at its distance from the root, and the segments of the path to the farthest node."""
    parents, distances = notes["parents"], notes["distances"]
    rounds = np.zeros(len(parents), np.int64)
    rounds[canvas.states] = canvas.rounds
    points = np.column_stack((_tree_layout(parents, notes["preorder"]), distances))
    children = canvas.states
    canvas.lines(np.stack((points[parents[children]], points[children]), axis=1), colors="0.7", linewidths=1, zorder=1)
    canvas.points(points[:, 0], points[:, 1], rounds)
    half_width = (0.06 * max(np.ptp(points[:, 0]), 1), 0)

    def crossings(number: int) -> Array:
        """A cordon crosses each edge that leads from its frontier to a later one."""
        crossed = children[(rounds[parents[children]] == number) & (rounds[children] > number)]
        middles = (points[crossed] + points[parents[crossed]]) / 2
        return np.stack((middles - half_width, middles + half_width), axis=1)

    canvas.cordons(crossings)
    canvas.arrows(points, bend=0.3)
    cuts = points[result.path(int(distances.argmax()))]
    # Each segment bulges to the left, so that it does not hide the edges under it.
    along = np.linspace(0, 1, FEW)[:, None]
    bulge = 8 * along * (1 - along) * half_width
    canvas.solution(
        [top + along * (bottom - top) - bulge for top, bottom in itertools.pairwise(cuts)], "path to the farthest node"
    )
    canvas.ax.set(ylabel="distance from the root", xticks=[], ylim=sorted(canvas.ax.get_ylim(), reverse=True))


def _tree_layout(parents: Array, preorder: Array) -> Array:
    """An x for each node. The leaves are evenly spaced, and a node stands above the middle of its leaves."""
    is_leaf = np.bincount(parents[parents >= 0], minlength=len(parents)) == 0
    leftmost, rightmost = np.full(len(parents), np.inf), np.full(len(parents), -np.inf)
    leaves = preorder[is_leaf[preorder]]
    leftmost[leaves] = rightmost[leaves] = arange(len(leaves))
    for node in preorder[:0:-1].tolist():
        parent = parents[node]
        leftmost[parent], rightmost[parent] = (
            min(leftmost[parent], leftmost[node]),
            max(rightmost[parent], rightmost[node]),
        )
    middles: Array = (leftmost + rightmost) / 2
    return middles


def oat(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The tree of the merges. Its edges may cross, but its leaves have the depths of the optimal alphabetic tree."""
    parents, leaf_count = notes["parents"], len(result.depths)
    rounds = np.zeros(len(parents), np.int64)
    rounds[canvas.states] = canvas.rounds
    x, height = _merge_layout(parents)
    merged = ((parents >= 0) & (rounds[parents] <= canvas.shown)).nonzero()[0]
    # An edge rises from the child to the height of its parent, and then runs level.
    corners = [(x[merged], height[merged]), (x[merged], height[parents[merged]])]
    edges = np.array([*corners, (x[parents[merged]], height[parents[merged]])]).transpose(2, 0, 1)
    if canvas.is_complete:
        canvas.solution(edges, "merges")
    else:
        canvas.lines(edges, colors="0.5", linewidths=1)
    canvas.points(x, height, rounds)
    canvas.ax.set(xlabel="leaf", yticks=[])
    canvas.integer_ticks(canvas.ax.xaxis)
    if leaf_count <= FEW:
        canvas.ax.set_xticks(arange(leaf_count), [f"{weight:.3g}" for weight in notes["weights"].tolist()])
        canvas.ax.set(xlabel="weight of the leaf")


def _merge_layout(parents: Array) -> tuple[Array, Array]:
    """An x and a height for each node. Each merge has a height of its own, near the middle of its children."""
    children: dict[int, list[int]] = {node: [] for node in range(len(parents))}
    for child, parent in enumerate(parents.tolist()):
        if parent >= 0:
            children[parent].append(child)
    quarters, height = 4 * arange(len(parents)), np.zeros(len(parents))
    rising = {4 * leaf for leaf in children if not children[leaf]}  # the places of the edges that no merge has ended
    merges = [node for node in graphlib.TopologicalSorter(children).static_order() if children[node]]
    for number, node in enumerate(merges, 1):
        rising -= set(quarters[children[node]].tolist())
        middle = int(quarters[children[node]].mean())
        nearby = (middle + sign * shift for shift in itertools.count() for sign in (1, -1))
        place = next(place for place in nearby if not rising & {place - 1, place, place + 1})
        quarters[node], height[node] = place, number
        rising.add(place)
    return quarters / 4, height


def solve_dag(canvas: Canvas, result: Any, notes: Notes) -> None:
    """The graph from left to right. The states of one round stand together, so each cordon is a vertical line."""
    sources, targets, count = notes["sources"], notes["targets"], len(result.values)
    rounds = np.zeros(count, np.int64)
    rounds[canvas.states] = canvas.rounds
    columns = _dag_columns(canvas, rounds, sources, targets)
    heights = np.zeros(count)
    for column in np.unique(columns).tolist():
        members = (columns == column).nonzero()[0]
        # Each column is shifted by a different amount, so that an edge seldom passes through a third state.
        heights[members] = (arange(len(members)) + 0.5 + 0.3 * np.sin(2.3 * column)) / len(members)
    points = np.column_stack((columns, heights))
    edges = np.stack((points[sources], points[targets]), axis=1)
    canvas.lines(edges, colors="0.75", linewidths=0.8, zorder=1)
    canvas.marker_area *= 2 if canvas.has_few_states else 1  # each holds its number
    canvas.points(columns, heights, rounds)
    for state in range(count if canvas.has_few_states else 0):
        canvas.ax.annotate(str(state), points[state], ha="center", va="center", fontsize=9, zorder=4)
    for edge, weight in enumerate(notes["weights"].tolist() if len(sources) <= FEW and "weights" in notes else ()):
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        place = 0.7 * edges[edge, 0] + 0.3 * edges[edge, 1]  # not the middle, where edges often cross
        canvas.ax.annotate(f"{weight:g}", place, ha="center", va="center", fontsize=8, bbox=box, zorder=4)
    canvas.cordons(lambda number: [[(columns[rounds == number].max() + 0.5, height) for height in (0, 1)]])
    canvas.arrows(points)
    canvas.solution(edges[result.decisions[result.decisions >= 0]], "best edges")
    canvas.ax.set(xticks=[], yticks=[], xlabel="every edge leads from left to right")


def _dag_columns(canvas: Canvas, rounds: Array, sources: Array, targets: Array) -> Array:
    """A column for each state, which lies to the right of its predecessors and of all the earlier rounds."""
    predecessors: dict[int, list[int]] = {state: [] for state in range(len(rounds))}
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        if rounds[source] == rounds[target]:
            predecessors[target].append(source)
    within_round = np.zeros(len(rounds), np.int64)
    for state in graphlib.TopologicalSorter(predecessors).static_order():
        within_round[state] = max((within_round[each] + 1 for each in predecessors[state]), default=0)
    widths = np.zeros(canvas.round_count + 1, np.int64)
    np.maximum.at(widths, rounds, within_round + 1)
    columns: Array = widths.cumsum()[rounds - 1] + within_round
    return columns


PICTURES: dict[str, Callable[[Canvas, Any, Notes], None]] = {
    "lis": lis,
    "lcs": lcs,
    "lcs_of_matches": lcs,
    "glws": glws,
    "k_glws": k_glws,
    "gap_distance": gap_distance,
    "tree_glws": tree_glws,
    "oat": oat,
    "obst": obst,
    "knuth_yao": knuth_yao,
    "solve_dag": solve_dag,
}
