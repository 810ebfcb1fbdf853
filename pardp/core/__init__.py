"""What every solver is made of: the round loop, users' cost functions, and the reading and checking of input.

rounds.py       one call of a solver: its round loop, its counters and its progress bar
recording.py    the record of each round's states, for `pardp.trace`
budget.py       the guard that keeps an automatic route from running away
costs.py        `Cost`, through which every algorithm evaluates a user's function
calling.py      how to call that function, which may be written for arrays or for one pair
misreading.py   the check that it was called in the right way
agreement.py    the check that it gives the same values in the workers
wrap_around.py  the check that no integer wraps around inside it, which watching.py makes possible
monge.py        the check that it has the stated shape, for which tiles.py passes over many pairs
totals.py       adding costs without overflow
checks.py       the checks of arguments, and their error messages
containers.py   the one reader of users' data, with columns.py for data frames and times.py for dates
reals.py        real numbers and weights of any shape, with frame.py to fit them into floats and clock.py for times
sequences.py    two sequences of any items as small integers
"""
