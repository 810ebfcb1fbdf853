"""Step 1 of clustering: what the user gave, checked and converted to plain arrays.

After this step, no code asks what kind of container or what type the values had.

- `options.py`: the options, and which of them go together.
- `values.py`, `weights.py`: arrays in memory. `lazy.py`: Dask arrays.
- `clock.py`: dates and durations are clustered as the integers that count their *ticks*. A `Clock` records the unit.
- `frame.py`: the solvers work in floats. A `Frame` is the change of origin and scale that makes the values fit them.
- `prepared.py`: the flat values and weights of one clustering, in their frame.
"""
