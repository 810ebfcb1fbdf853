"""Clustering with `axis`: one exact clustering for each slice of an array.

A short slice is too small to keep NumPy busy. So the automatic method solves hundreds of slices in *lockstep*, with
each NumPy call serving all of them. A *state* of a slice is a place for a cut: before each of its distinct values, and
after the last. A *path* is the states of a solution's cuts, and a *decision* is the state before another on a path.

Lockstep uses Lagrangian relaxation. Each slice gets its own *penalty* for a class, and one *pass* finds its best path
under that penalty, which is also the best path for its own number of classes. If that number is not k, each further
pass adds or drops one class. Both kinds of pass are exact because class costs are convex in the Monge sense: best
decisions never fall as the state grows.

A slice is solved *alone*, by the ordinary route for one clustering, if rounding prevents that proof or the search gives
up. So are long or few slices, and all slices under the Cordon and sequential methods.

- `all_slices.py`: cuts an array in memory into parts, which can fork.
- `lazy.py`: the same for a Dask array.
- `parts.py`: solves one part, in lockstep where it can and alone elsewhere. It uses the next files, in this order.
- `sorted_block.py`: sorts a few slices.
- `block_sums.py`: their prefix sums.
- `states.py`: the class costs of a whole part.
- `search.py`: chooses the penalties.
- `passes.py`: the passes.
- `minima.py`: the best decisions within a pass.
- `block_classes.py`: measures the classes, and writes the arrays of `fields.py`.
"""
