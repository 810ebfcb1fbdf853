"""The fork-join scheduler: worker processes, shared arrays, and the limits of the machine.

The process that calls a solver is the *caller*. A vectorized phase is cut into *parts* by its size alone. A *fork*
groups the parts into *jobs*, which the caller and the *workers* run side by side, and it ends when all of them are
done. Large arrays lie in *segments* of shared memory, so a fork sends only their addresses. The *pool* of workers is
kept from one call to the next, and one call at a time uses it, through a *session*. A user's function is *shipped*:
it is pickled and sent to each worker once in a call.

The number of workers never changes a result or a counter, because it decides only who runs each part.

    scheduler.py    what the algorithms see: allocate arrays, map a task over parts, and count the effort
    jobs.py         the rule that cuts a phase into parts and jobs
    session.py      one call's use of the pool: send the workers its state, fork, and join
    pool.py         starting and stopping the workers
    worker.py       the main loop of a worker
    channel.py      messages between the caller and a worker
    reports.py      exceptions and warnings on their way from a worker to the caller
    segments.py     the allocator of shared memory
    threads.py      threads for the copies that only the caller can make
    shipping.py     pickling for the workers
    shipped.py      the base class of objects that hold a user's function
    captured.py     the arrays that such a function captures
    layout.py       copying such arrays without changing how they compute
    user_tasks.py   a user's own tasks, for `pardp.Team`
    snapshot.py     noticing that such a task has changed what it captures
    closures.py     pardp's own lambdas as tasks
    libraries.py    telling a user's modules from installed ones
    interpreter.py  finding the Python program that runs a worker
    limits.py       how many cores and how much memory the process may use
    critical.py     code that `os.fork` or Ctrl-C must not cut in two
    system/         the calls that differ between operating systems
"""
