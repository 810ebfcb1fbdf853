"""Sorted values on a line, in the forms that the clustering solvers share.

A class is a range of the values. Its cost is the sum of their distances from its center, to the `power` 2 for means or
1 for medians. A *mass* is a sum of weights, and a *moment* is a sum of weights times distances from some point. Sums of
squares cancel badly when the values have a large offset, so much of this package is about keeping precision.

- `points.py`: values held as the gaps between them, in a unit that suits the problem.
- `class_costs.py`, `halves.py`: the cost of any class of such points, without a loop over its members.
- `atoms.py`: ranges of values that are known only by a summary.
- `measures.py`: the centers and the cost of finished classes.
- `smooth.py`: estimates of the best classes, which steer searches.
- `sums.py`: long sums that keep their precision.
"""
