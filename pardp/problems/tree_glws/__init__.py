"""The generalized least-weight subsequence problem (GLWS) along every path from the root of a tree.

The states are the nodes, and a node's *decisions* are its ancestors. An ancestor u *offers* a node v the value
`E[u] + cost(d[u], d[v])`, where d is the distance from the root. A node's value is the least offer that it gets.

Below the public function, the nodes are renumbered in preorder, with each node's *heavy* child first, which is the
child with the largest subtree. So an ancestor has a smaller number, a subtree is a range of numbers, and so is a *heavy
path*, which is a chain of heavy children. A path from the root meets O(log n) heavy paths. A node's *position* is the
index of its distance among the sorted distinct distances of the whole tree.

Files:
    api.py         the public function `tree_glws`
    result.py      what it returns
    ordering.py    checks the parents and renumbers the nodes
    tree.py        the renumbered tree
    table.py       the values and decisions that the methods fill in
    sequential.py  a depth-first walk with one stack of decisions
    cordon.py      the paper's algorithm
    subtrees.py    the tentative subtrees of one Cordon round
    levels.py      lists a subtree's nodes by depth
    convex.py      the Cordon method's decisions under a convex cost
    ancestors.py   the best ancestor on a path, for many paths at once
    concave.py     the Cordon method's decisions under a concave cost
    auto/          one GLWS for each heavy path, and two special cases
"""
