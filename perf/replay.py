"""A timed trace of one call, and its replay on any number of cores, in the manner of OpenCilk's Cilkscale.

The call runs as it would on many workers: it reserves shared pages, copies arrays in and out, and pickles every fork.
But the caller runs each part itself, and times it in CPU seconds. All other time is serial. The replay then applies the
runtime's own rule for jobs, and gives each to the first free core. It knows nothing of memory bandwidth, of each
worker's page faults, or of starting the workers.
"""

import contextlib
import heapq
import pickle
import signal
import sys
import time
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, pairwise
from unittest import mock

import numpy as np

from pardp.runtime import jobs, limits, shipping
from pardp.runtime.scheduler import JobOutcome
from pardp.runtime.session import Session
from pardp.runtime.threads import Threads

# What the caller pays for each worker of a fork, for each other message, and for each thread that it wakes.
MESSAGE_SECONDS = 20e-6
THREAD_SECONDS = 40e-6
# To join a call, a worker gets its settings, its surroundings and its functions, and in the end it is released.
SETUP_MESSAGES = 4
SAMPLE_SECONDS = 0.001
clock = time.thread_time


@dataclass
class Fork:
    name: str
    parts: list  # the seconds of each
    size: float | None = None  # None for threads
    arrival: float = 0  # what a worker spends on the message before it can begin
    segments: int = 0  # those of the call so far

    def width(self, cores):
        if self.size is None:
            return max(Threads(cores).count_for(len(self.parts)), 1)
        return jobs.count_workers(self.size, cores, len(self.parts))

    def seconds(self, cores):
        width, ends = self.width(cores), np.cumsum([0, *self.parts])
        if width == 1:
            return ends[-1]
        cuts = range(len(ends)) if self.size is None else jobs.cut_jobs(range(len(self.parts)), width)
        half = (THREAD_SECONDS if self.size is None else MESSAGE_SECONDS) / 2  # to send, and to hear back
        free = sorted([(width - 1) * half, *(worker * half + self.arrival for worker in range(1, width))])
        for start, stop in pairwise(cuts):
            heapq.heapreplace(free, free[0] + ends[stop] - ends[start])
        return max(free) + (width - 1) * half


@dataclass
class Trace:
    serial: float = 0
    forks: list = field(default_factory=list)
    install: float = 0  # a worker's time to unpack and verify the call's functions
    sample_check: float = 0  # the caller's time to check one worker's sample
    sections: Counter = field(default_factory=Counter)  # sampled seconds of the serial time, by function

    @property
    def work(self):
        return self.serial + sum(sum(fork.parts) for fork in self.forks)

    @property
    def span(self):
        return self.serial + sum(max(fork.parts, default=0) for fork in self.forks)

    def seconds(self, cores):
        total, held = self.serial, []  # how many segments each worker has been sent
        for fork in self.forks:
            total += fork.seconds(cores)
            if fork.size is not None and (helpers := fork.width(cores) - 1):
                if (new := helpers - len(held)) > 0:
                    total += new * (SETUP_MESSAGES * MESSAGE_SECONDS + self.sample_check) + self.install
                    held += [0] * new
                total += sum(fork.segments - each for each in held[:helpers]) * MESSAGE_SECONDS
                held[:helpers] = [fork.segments] * helpers
        return total


class Tracer:
    def __init__(self):
        self.trace = Trace()
        self.serial_since = self.sampled = None

    def resume(self):
        self.serial_since = self.sampled = clock()

    def pause(self):
        self.trace.serial += clock() - self.serial_since
        self.sample(None, sys._getframe())
        self.serial_since = None

    def sample(self, _, frame):
        """A signal waits for NumPy to return, so it is charged with all the time since the last."""
        if self.serial_since is None:
            return
        while frame and not frame.f_globals.get("__name__", "").startswith(("pardp.problems", "pardp.applications")):
            frame = frame.f_back
        name = "the call and its return"
        if frame:
            module = frame.f_globals["__name__"].split(".", 2)[2]
            name = f"{module}.{frame.f_code.co_name}"
        self.trace.sections[name] += (now := clock()) - self.sampled
        self.sampled = now

    def fork(self, session, job, count, size):
        task, parts = job.args
        cuts = jobs.cut_jobs(range(count), jobs.count_workers(size, session.most, count))
        data = session._pickled((job, cuts))
        self.pause()
        arrival, seconds, outcomes = self.arrive(session, data), [], []
        for part in range(len(parts)):
            began = clock()
            outcomes.append(job(part, part + 1))
            seconds.append(clock() - began)
        by_job = (zip(*outcomes[start:stop], strict=True) for start, stop in pairwise(cuts))  # as workers reply
        outcomes = [JobOutcome([*chain(*results)], sum(work), max(steps)) for results, work, steps in by_job]
        began, reply = clock(), pickle.dumps(outcomes, pickle.HIGHEST_PROTOCOL)
        each = (clock() - began) / len(parts)
        name = getattr(inner := parts[0][1] if task.__name__ == "_pass" else task, "function", inner).__name__
        self.trace.forks.append(Fork(name, [s + each for s in seconds], size, arrival, len(session.segments.all)))
        self.resume()
        return pickle.loads(reply)

    def arrive(self, session, data):
        """Unpack a fork as a worker would. Returns the seconds of that."""
        for segment in session.segments.all[len(shipping.mapped_bytes) :]:
            shipping.mapped_bytes[segment.key] = np.frombuffer(segment.mapping, np.uint8, segment.size)
        for key, parcel in session._shipper.parcels.items():
            if key not in shipping.shipped_objects:
                began = clock()
                shipping.shipped_objects[key] = shipping.unpack(parcel)
                shipping.shipped_objects[key].verify()
                self.trace.install += clock() - began
                original = session._shipper.originals[key]
                sample, began = original.report_sample(), clock()
                original.check_sample(sample)
                self.trace.sample_check += clock() - began
        began = clock()
        pickle.loads(data)
        return clock() - began

    def in_threads(self, threads, action, pages):
        self.pause()
        seconds, found = [], []
        for page in pages:
            began = clock()
            found.append(action(page))
            seconds.append(clock() - began)
        self.trace.forks.append(Fork("pages", seconds))
        self.resume()
        return found


def traced(call, workers, sampled=False):
    """The result of `call(workers=workers)`, and its trace.

    Only a `sampled` one names its serial sections well. The samples add a tenth to its times.
    """
    tracer, close = Tracer(), Session.close
    with contextlib.ExitStack() as stack:
        for holder, name, value in (
            (Session, "fork_join", lambda *given: tracer.fork(*given)),
            (Session, "close", lambda *given, **options: shipping.release() or close(*given, **options)),
            (Threads, "each", lambda *given: tracer.in_threads(*given)),
            (limits, "usable_cores", lambda: workers),
        ):
            stack.enter_context(mock.patch.object(holder, name, value))
        if sampled and hasattr(signal, "setitimer"):
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, tracer.sample))
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, SAMPLE_SECONDS, SAMPLE_SECONDS)
        tracer.resume()
        result = call(workers=workers)
        tracer.pause()
    return result, tracer.trace
