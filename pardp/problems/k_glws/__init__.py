"""k-GLWS: cut `0..n` into exactly k segments, at the least total of `cost(j, i)`.

The recurrence is `D[t][i] = min D[t - 1][j] + cost(j, i)` over `j < i`. The states `D[t][.]`, which end `t` segments,
form *layer* t, and depend only on the layer before. The `j` that gives a state its value is its *decision*.

A *path* is the k + 1 *cuts* of a solution, from 0 to n. The *window* of cut t is the range of positions where it may
lie. Under a *convex* (Monge) cost, best decisions never fall as `i` grows, so a layer takes O(n log n) work.
A *superadditive* cost never rises when a segment is split, and its layers are pruned as in `glws/superadditive/`.

Files
-----
- `api.py`, `result.py`: the public function and its result.
- `layers.py`: the engine that solves layers within windows and traces their path. Clustering uses it too.
- `paths.py`: all the layers of one problem, and its path in linear memory.
- `sequential.py`, `cordon.py`: the textbook method and the paper's method, as two ways to fill a layer.
- `auto/`: the routes of `method="auto"`.
"""
