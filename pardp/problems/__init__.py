"""One package for each problem of the paper.

In each package, `api.py` has the public function, `sequential.py` the baseline, `cordon.py` the paper's algorithm, and
`auto` the *routes* that `method="auto"` chooses from. A *state* is an entry of a problem's table. A *decision* is an
earlier state that it may follow, and the decision's *offer* is the value that the state would then have.

All the algorithms are written with the same few tools.

- A `scheduler` allocates arrays that worker processes can share, and runs tasks on them. It has workers only after
  `acquire_pool(size)`, and only if a call of that size gains from them. `run` is the scheduler of a whole call.
- `count(work, steps)` adds to the two counters. *Work* is elementary operations, such as evaluations of a cost.
  *Steps* are the vectorized operations that had to follow one another, so they measure what cannot run in parallel.
- `run.expect(states)` and `run.advance(states)` move the progress bar, and `advance` also counts a round.
- A `Budget` is how much a route may count before it must hand over to a method with a guaranteed bound.
- The helpers of `pardp.phases` are NumPy operations that can run on the workers. `blockwise` calls a task on each
  slice, or *part*, of a range. `tabulate` makes an array from its parts, `gather` is `values[places]`, and `marked` is
  `np.flatnonzero`. `allocate` gives an array that tasks can write, and `shared` gives one that they can read.
- The arguments `weight`, `effort` and `size` estimate how many array elements a task processes. They decide how a
  phase is cut and how many workers take part, and never change a result.
"""

from pardp._migrations import restore_old_names

restore_old_names(__name__)
