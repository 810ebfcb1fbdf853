"""The longest increasing subsequence (LIS).

The *rank* of an item is the length of the longest increasing subsequence that ends with it. Every method computes the
ranks of all the items, and one longest subsequence is then read back from the ranks.

The textbook method is *patience sorting*. It deals the items in order onto a row of *piles*: each item goes on the
first pile whose *top* (its latest item) is not smaller, or starts a new pile at the end. The tops ascend from pile to
pile, so a binary search finds the pile. An item on pile p, counted from 0, has the rank p + 1.

Files:
    api.py         the public function `lis`
    result.py      what it returns
    keys.py        reads the user's items, and makes integer keys that have the same order
    sequential.py  patience sorting
    cordon.py      the paper's algorithm, which finds all the items of one rank in each round
    auto/          patience sorting in vectorized batches, or the Cordon rounds if the ranks are few
    traceback.py   one longest subsequence, from the ranks
"""
