"""The vectorized steps from which the algorithms are built.

A *phase* is one operation on a whole batch of items, such as a scan, a sort, or the minimum of many rows of a matrix.
It takes a `Scheduler`, cuts its batch into *parts*, and forks if the batch is large enough and the call has workers.
It counts on the scheduler the *steps* that must follow one another, and gives the same result and the same counts
with any number of workers.

Many phases search a matrix that is given as a function. A row is a state of a dynamic program, a column is a
*decision*, which is an earlier state that it may follow, and the entry is what that decision offers to the state.
"""
