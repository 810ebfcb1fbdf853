"""The generalized least-weight subsequence problem (GLWS): cut `0..n` into segments at the least total cost.

The recurrence is `D[i] = min E[j] + cost(j, i)` over `j < i`, where `E[j] = transform(D[j], j)`. By default `E = D`.

Terms
-----
- `i` is a *state*, and `D[i]` is its *value*. An earlier state `j` is a *decision* for it, and *offers* it
  `E[j] + cost(j, i)`. The *best* decision is the smallest `j` with the least offer, and `j..i` is a *segment*.
- A state is *final* once its value is known to be right. Until then it is *tentative*. `now` is the last final state.
- With a *convex* cost, best decisions never fall as the state grows. With a *concave* cost, a decision that beats an
  older one does so only for a first range of the later states. A *superadditive* cost never rises when a segment is
  split. A cost of *any* shape promises nothing.
- A decision is *live* while it may still be best for some later state.
- The *window* of a state is the range of decisions that the length bounds allow it.
- A *round* of the paper's Cordon method gives the tentative states their best offers from final states. The first
  state that a tentative state would improve is the *cordon*. The states before it are the *frontier*, and become final.

Files
-----
- `api.py`, `result.py`: the public function and its result.
- `table.py`: the recurrence and its arrays. `windows.py`: length bounds. `surcharge.py`: a cost plus a fee.
- `sequential.py`: the textbook method, built on the queue and the stack of `online.py`.
- `cordon.py`: the paper's method. `batches.py` sizes its batches, and `decisions.py` is its array B for concave costs.
- `lockstep.py`: the convex Cordon method for many instances at once.
- `superadditive/`: the textbook method and the Cordon method for a superadditive cost.
- `auto/`: the routes of `method="auto"`.
"""
