"""GLWS for a superadditive cost, which is one that never rises when a segment is split.

Such a cost has `cost(j, m) + cost(m, i) <= cost(j, i)`. So for any *pivot* `m` between a decision and a state,

    E[j] + cost(j, i)  >=  (E[j] + cost(j, m)) + cost(m, i)

The first term on the right depends only on the decision, and is called its *lead*. If a state already has an offer
`U[i]`, then `U[i] - cost(m, i)` depends only on the state, and is called its *limit*. Two rules follow:

1. A decision can match a state's offer only if its lead is at most the state's limit. So one evaluation for each
   decision and one for each state rule out most of the pairs between them.
2. A decision whose lead exceeds `E[m]` loses to the pivot at every later state, and is no longer live. This is the rule
   of PELT (pruned exact linear time; Killick, Fearnhead and Eckley, 2012).

The cost is evaluated only on segments that the length bounds allow. A decision that is too close to the pivot therefore
has no lead, and is always tried. The parent package explains the terms state, decision, offer, final, live and round.

Files
-----
- `offers.py`: the offers of a table or of a layer of k-GLWS, and the search among those that rule 1 leaves.
- `sequential.py`: PELT, which uses only rule 2.
- `relaxation.py`: the best offers to a batch of states from the decisions before it.
- `sentinels.py`: the first state of a batch that another state of the batch improves.
- `cordon.py`: the Cordon method, which is made of those two steps.
"""
