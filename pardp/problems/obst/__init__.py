"""Optimal binary search trees (OBST).

There are n sorted *keys*, and n + 1 *gaps* before, between and after them. Each has a weight, which is how often a
search ends there. A state is a *range* of consecutive keys, given by its first key i and its size. Its cost is that of
the best tree over those keys:

    cost(range) = weight(range) + min over its roots r of cost(keys left of r) + cost(keys right of r)

The weight of a range is that of its keys and of the gaps around them. Knuth showed that the best root of a range lies
between the best roots of the range without its last key and of the range without its first key. So all the ranges of
one size, which form a *diagonal* of the table, try only O(n) roots in all.

Yao showed that the same holds for any weight that is convex and never falls as a range grows. `knuth_yao` takes such a
weight as a function.

Files:
    api.py         the public function `obst`
    yao.py         the public function `knuth_yao`
    result.py      what they return
    weights.py     the weight of a range in each of the two
    roots.py       the best root of every range, and the tree that follows from them
    sequential.py  Knuth's algorithm
    cordon.py      the paper's algorithm, which computes a whole diagonal in each round
    table.py       how the Cordon method stores the costs
    auto.py        chooses between the two
"""
