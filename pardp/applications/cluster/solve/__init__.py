"""Step 3 of clustering: finding the best classes.

The best classes are ranges of the sorted values, so the task is to choose the *cuts* between them. The cost of a class
is the sum of its values' distances to its center, to the *power* 2 for means or 1 for medians. That cost is convex in
the Monge sense, so the problem is GLWS. A *mass* is a sum of weights. The solvers work on floats in the *frame* of
`core/frame.py`, and each bounds its own rounding, so that the answer is within `TOLERANCE` of the optimum.

- `in_memory.py`: one clustering: sort, find the cuts, and measure the classes.
- `choose_k.py`: repeats that clustering for a range of k.
- `cuts.py`: from sorted values to cuts, by one of the next two.
- `by_pruning/`: the route for many values and few classes, which also serves Dask arrays.
- `by_glws.py`: every other case, as k-GLWS or GLWS.
- `by_slices/`: one clustering for each slice along an axis.
- `line/`: the sums, summaries and class costs that all of these share.
"""
