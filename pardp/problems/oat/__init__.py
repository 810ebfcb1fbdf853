"""Optimal alphabetic trees (OAT): the binary tree with its leaves in a given order and the least weighted depth.

Every method follows Garsia and Wachs. The *working sequence* starts as the leaves, and each of its *items* is the root
of a tree. Two neighbours are a *locally minimal pair* if their sum is less than those of the pairs that overlap them.
Such a pair is *merged* under a new node, which then moves past the lighter items next to it. The final tree is not
alphabetic, but its leaves have the depths of the optimal alphabetic tree, and the depths determine that tree.

The parallel methods merge many pairs at once. They compare items by weight and then by node number, so no two are
equal, and both ends of the sequence count as infinitely heavy. They use these terms:

    peak    an item that outweighs both its neighbours
    summit  an item that outweighs its two neighbours on each side
    wall    a summit, or an item that outweighs everything back to the nearest summit on one side, and that summit
    valley  a run of two or more items between walls (the paper's maximal 1-valley)
    unit    a peak together with one neighbour, which are its *head* and its *tail*, or any other item alone

The merges inside a valley do not depend on anything beyond its walls. A new node that is lighter than both walls stays
in the valley and is merged again, and is called *inner*. The other new nodes leave it.

Files:
    api.py         the public function `oat`
    result.py      what it returns
    sequential.py  the Garsia-Wachs algorithm, one merge at a time
    forest.py      the working sequence of the parallel methods
    cordon.py      the paper's algorithm, which makes all the merges of all the valleys in each pass
    pieces.py      cuts the sequence at walls, into pieces that different processes take
    valleys.py     finds the valleys of a piece, and their units
    lws.py         computes the weights of the inner nodes, as a convex least-weight subsequence problem (LWS)
    merging.py     makes the merges, once those weights are known
    auto.py        merges just the locally minimal pairs, while they are many
"""
