"""Step 1 of clustering: what the user gave, checked and converted to plain arrays.

After this step, no code asks what kind of container or what type the values had.

- `options.py`: the options, and which of them go together.
- `values.py`, `weights.py`: arrays in memory. `lazy.py`: Dask arrays.
- `prepared.py`: the flat values and weights of one clustering, in their *frame*. That is the change of origin and scale
  that makes them fit floats (`core/frame.py`). Times are clustered as the integers that count their *ticks*
  (`core/clock.py`).
"""
