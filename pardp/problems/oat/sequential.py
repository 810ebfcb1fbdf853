"""Garsia and Wachs: merge the first locally minimal pair, and move it left past the lighter items.

In the working list every item outweighs the one two after it. So an item that outweighs its successor
outweighs all the later ones. These records are sorted, and one search among them finds a new node's place.
"""

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run


def garsia_wachs(run: Run, leaves: list[int]) -> Array:
    """The parent of each leaf and each merged node."""
    from sortedcontainers import SortedDict

    n = len(leaves)
    # Every leaf gains a sliver of weight, which balances runs of zeros and reorders nothing else.
    weight = [leaf * (n + 1) + 1 for leaf in leaves]
    heavy = sum(weight) + 1
    start, end = 2 * n - 1, 2 * n  # of the linked list: heavier than any node, and lighter
    weight += [0] * (n - 1) + [2 * heavy, 0]
    parent, before, after = [-1] * (2 * n + 1), [start] * (2 * n + 1), [end] * (2 * n + 1)
    records = SortedDict({weight[start]: start})
    first_from, new, work = records.irange, n, 0

    def link(left: int, right: int) -> None:
        after[left], before[right] = right, left

    for stretch in run.in_order(0, n + 1):
        for leaf in stretch:
            incoming = weight[leaf] if leaf < n else heavy
            waiting = [end]  # items that the one two before them may not outweigh
            while waiting:
                item = waiting[-1]
                second = before[item]
                first = before[second]
                work += 1
                if weight[first] > (incoming if item == end else weight[item]):
                    waiting.pop()
                    continue
                left = before[first]
                if weight[first] > weight[second]:
                    del records[weight[first]]
                if weight[second] > weight[item]:
                    del records[weight[second]]
                if weight[left] <= weight[first]:
                    records[weight[left]] = left
                link(left, item)
                parent[first] = parent[second] = new
                weight[new] = total = weight[first] + weight[second]
                work += len(records).bit_length()
                left = records[next(first_from(total))]
                link(new, after[left])
                link(left, new)
                if total > weight[after[new]]:
                    records[total] = new  # in the place of an equal left neighbour, if there is one
                waiting.append(new)
                new += 1
            if leaf < n:
                if weight[last := before[end]] <= incoming:
                    del records[weight[last]]
                link(last, leaf)
                link(leaf, end)
                records[incoming] = leaf
    run.work += work
    return np.array(parent[:start])
