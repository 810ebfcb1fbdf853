"""The Garsia-Wachs algorithm, which `method="sequential"` runs.

The leaves enter a linked list from the left. Whenever an item is at least as heavy as the one two before it, the two
items before it are the first locally minimal pair. They are merged, and the new node moves left past the lighter items.

So between merges, every item of the list outweighs the one two after it. An item that also outweighs its successor is
then heavier than all the later items, and is called a *record*. The records are kept sorted by weight, and one search
among them finds a new node's place. That makes the whole O(n log n).
"""

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.runtime.critical import delaying_os_fork


def garsia_wachs(run: Run, weights: Array) -> Array:
    """Return the parent of each leaf and of each merged node. The merged nodes are numbered from n."""
    with delaying_os_fork():
        from sortedcontainers import SortedDict

    n = len(weights)
    # Every leaf gains a sliver of weight. That balances runs of zeros, and changes no other comparison.
    weight = [leaf * (n + 1) + 1 for leaf in weights.tolist()]
    above_all = sum(weight) + 1
    # Two more nodes are the ends of the list. The left end is heavier than any item, and the right end lighter.
    left_end, right_end = 2 * n - 1, 2 * n
    weight += [0] * (n - 1) + [2 * above_all, 0]
    parent, before, after = [-1] * (2 * n + 1), [left_end] * (2 * n + 1), [right_end] * (2 * n + 1)
    records = SortedDict({weight[left_end]: left_end})  # From each record's weight to its node.

    def merge(first: int, second: int, new: int) -> None:
        """Take two neighbours out of the list, and put their new parent after the last item that is no lighter."""
        left, right = before[first], after[second]
        if weight[first] > weight[second]:
            del records[weight[first]]
        if weight[second] > weight[right]:
            del records[weight[second]]
        if weight[left] <= weight[first]:
            records[weight[left]] = left
        after[left], before[right] = right, left

        parent[first] = parent[second] = new
        total = weight[new] = weight[first] + weight[second]
        run.work += len(records).bit_length()  # The search among the records is charged by this rule.
        left = records[next(records.irange(total))]
        right = after[left]
        before[new], after[new] = left, right
        after[left] = before[right] = new
        if total > weight[right]:
            records[total] = new  # This replaces a left neighbour of equal weight, which is no longer a record.

    def append(leaf: int) -> None:
        last = before[right_end]
        if weight[last] <= weight[leaf]:
            del records[weight[last]]
        before[leaf] = last
        after[last] = before[right_end] = leaf
        records[weight[leaf]] = leaf

    next_node, comparisons = n, 0
    for leaves in run.in_order(0, n + 1):
        for leaf in leaves:
            # After the last leaf comes a weight above all, which forces the remaining merges.
            incoming = weight[leaf] if leaf < n else above_all
            unchecked = [right_end]  # The items that may be as heavy as the one two before them.
            while unchecked:
                item = unchecked[-1]
                second = before[item]
                first = before[second]
                comparisons += 1
                if weight[first] > (incoming if item == right_end else weight[item]):
                    unchecked.pop()
                else:
                    merge(first, second, next_node)
                    unchecked.append(next_node)
                    next_node += 1
            if leaf < n:
                append(leaf)
    run.work += comparisons
    return np.array(parent[:left_end])
