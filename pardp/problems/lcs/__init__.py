"""The longest common subsequence (LCS) of two sequences `a` and `b`.

Picture a table with a row for each item of `a` and a column for each item of `b`. A *match* is a cell (i, j) with
`a[i] == b[j]`. A common subsequence is a chain of matches whose rows and columns both rise strictly. The *rank* of a
match is the length of the longest chain that ends with it. An *edit* deletes one item or inserts one, so a longest
common subsequence also gives the fewest edits that turn `a` into `b`.

Below the public functions, both sequences are arrays of small integers that are equal exactly where the items are.

Files:
    api.py         the public functions `lcs` and `lcs_of_matches`
    result.py      what they return
    sequential.py  Hunt and Szymanski's algorithm
    cordon.py      the paper's algorithm, which finds all the matches of one rank in each round
    matches.py     the matches that the Cordon method has yet to finalize
    pairs.py       checks and sorts the matches that a user lists
    auto/          bit-parallel rows of the table, or a list of the matches if they are few
"""
