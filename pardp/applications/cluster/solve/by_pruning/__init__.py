"""Pruning: the automatic route for a few classes or many values, and the only route for a Dask array.

It rules out most of the possible cuts without looking at single values. The sorted values are summarized as *atoms*,
which are ranges known only by their ends, mass and mean. An atom is *open* if a best cut may still fall inside it. Each
*level* of the search does three things:

1. It solves a small *relaxation*, in which cuts may stand only at *corners*: the ends of the atoms, and one
   place inside each open atom. Solved forwards and backwards, this gives a lower bound on any solution that cuts
   near each corner.
2. It moves the relaxation's best cuts to the ends of atoms. That is a real solution, so its cost is an upper bound.
3. It closes the atoms whose lower bounds all exceed the upper bound, and splits the others.

No best cut is ever ruled out, and once no atom is open, the relaxation is the problem itself. So the answer is exact.
The *window* of a cut is the range of corners where it may still lie.

- `search.py`: the loop over the levels, and its allowance for rounding.
- `candidates.py`: the atoms and windows of a level, and how they are refined.
- `corners.py`: the relaxation, and why it is a lower bound.
- `bounds.py`: solving the relaxation in both directions.
- `chunked.py`: atoms from a Dask array.
"""
