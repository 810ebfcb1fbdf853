"""The main loop of a worker process.

A worker waits for a message from the caller, handles it, and waits again. `session.py` sends these messages, and in
one call they come in this order:

1. `attach`, `set_float_errors`, `adopt_surroundings` and `install` give the worker the call's state. More of them can
   come between two forks.
2. `run` is a fork, and is answered with the results of the jobs that the worker took.
3. `release` ends the call, and the worker drops all that it holds of it.

The worker exits as soon as the caller does, even in the middle of a job.
"""

import gc
import os
import pickle
import sys
import threading
import warnings
import weakref
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from pardp.runtime import shipping
from pardp.runtime.captured import MappedFile
from pardp.runtime.channel import Channel
from pardp.runtime.limits import describe_shortage
from pardp.runtime.pool import take_jobs
from pardp.runtime.reports import ErrorReport, Refusal, WarningReport, ancestry_of
from pardp.runtime.system import native

# A warning whose text varies would otherwise be reported without end, so a call reports at most this many.
MOST_WARNINGS = 100


def main(link: int, job_queue: int, lifeline: int) -> None:
    """Serve the caller. The arguments are the handles that `pool.py` describes."""
    for handle in (link, job_queue, lifeline):
        native.keep_from_children(handle)
    threading.Thread(target=_exit_with_caller, args=(lifeline,), daemon=True).start()
    server = Server(Channel(native.Link(link)), job_queue)
    try:
        server.channel.send("ready")
        while True:
            name, *arguments = server.channel.receive()
            getattr(server, name)(*arguments)
    except (EOFError, ConnectionError):
        os._exit(0)


def _exit_with_caller(lifeline: int) -> None:
    """Nothing is ever written to the lifeline, so this read returns only when the caller's end has closed."""
    native.read(lifeline, 1)
    os._exit(0)


class Server:
    """Each public method handles the message of the same name."""

    def __init__(self, channel: Channel, job_queue: int) -> None:
        self.channel = channel
        self._job_queue = job_queue
        self._refusal: Refusal | None = None  # set if a segment of this call could not be mapped
        self._seen_warnings: set[WarningReport] = set()  # in this call
        self._unsent_warnings: list[WarningReport] = []
        # Every warning is recorded. The caller repeats it, and the user's own filters decide there.
        warnings.simplefilter("always")
        warnings.showwarning = self._record_warning

    def ping(self) -> None:
        """Show that this worker is alive."""
        self.channel.send(None)

    def attach(self, key: int, size: int, private: bool) -> None:
        """Map the segment of shared memory that follows this message.

        If the segment is `private`, it is mapped so that no other process can see what this worker writes to it.
        """
        try:
            shipping.mapped_bytes[key] = np.frombuffer(self.channel.link.receive_segment(size, private), np.uint8, size)
        except ConnectionError:
            raise
        except OSError as error:
            self._refusal = Refusal(f"in a worker, {describe_shortage(error)}")
        if native.CONFIRM_SEGMENTS:
            self.channel.send(None)

    def set_float_errors(self, modes: dict[str, Any]) -> None:
        """Follow the caller's `np.seterr`. The caller's callback or log is not here, so those modes become warnings."""
        np.seterr(**{kind: "warn" if mode in ("call", "log") else mode for kind, mode in modes.items()})

    def adopt_surroundings(self, path: list[str], environment: dict[str, str], folder: str | None) -> None:
        """Take on the caller's present `sys.path`, environment and working folder, which a user's function may read."""
        sys.path[:] = path
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        for name, value in environment.items():
            if os.environ.get(name) != value:
                with suppress(OSError, ValueError):
                    os.environ[name] = value
        if folder is not None:
            with suppress(OSError):
                os.chdir(folder)

    def install(self, parcels: dict[int, shipping.Parcel]) -> None:
        """Unpack the user's functions, and verify that each copy acts like its original in the caller.

        The answer is None, or a `Refusal`.
        """
        refusal = self._refusal or self._try_to_install(parcels)
        # Where the system has no copy-on-write, captured arrays are read-only, and the function may want to write them.
        if refusal and not self._refusal and _copy_read_only_segments():
            refusal = self._try_to_install(parcels)
        # Any warning so far came from an import or from verifying, and the caller has had the same one already.
        self._seen_warnings.difference_update(self._unsent_warnings)
        self._unsent_warnings.clear()
        self.channel.send(refusal)

    def _try_to_install(self, parcels: dict[int, shipping.Parcel]) -> Refusal | None:
        try:
            for key, parcel in parcels.items():
                shipping.shipped_objects[key] = shipping.ParcelUnpickler(parcel).load()
                shipping.shipped_objects[key].verify()
        except BaseException as error:
            return Refusal(f"a function does not survive the way to a worker ({type(error).__name__}: {error})")
        return None

    def run(self, fork: bytes, first_job: int, has_queue: bool, spin: bool) -> None:
        """Run `first_job`, and then jobs from the queue until it is empty.

        With `spin`, this worker polls briefly for its next message before it sleeps. The caller asks for that only if
        every process can have a core of its own.

        The answer is the outcomes by job and the new warnings, or an `ErrorReport`, or a `Refusal`.
        """
        self.channel.spin = spin
        if self._refusal is not None:
            self.channel.send(self._refusal)
            return
        try:
            run_parts, boundaries = pickle.loads(fork)
            jobs = chain([first_job], take_jobs(self._job_queue) if has_queue else ())
            outcomes = {job: run_parts(boundaries[job], boundaries[job + 1]) for job in jobs}
            # Unpickling a user's task registers a check that the jobs have not changed the objects that it holds.
            for check in shipping.checks_after_fork:
                check()
            reply: object = outcomes, self._unsent_warnings
        except BaseException as error:
            reply = ErrorReport(error)
        shipping.checks_after_fork.clear()
        self._unsent_warnings = []
        self.channel.send(reply)

    def release(self, send_samples: bool) -> None:
        """End the call. If asked, answer with a sample of what each of the user's functions computed here.

        The caller checks that its original functions reproduce the samples, to catch a copy that acted differently.
        """
        samples = [(key, copy.report_sample()) for key, copy in shipping.shipped_objects.items()]
        # Windows cannot delete a mapped file or a process's working folder. The user may try as soon as the call
        # returns, so the worker gives those up before it answers. Everything else can go afterwards.
        with suppress(OSError):
            os.chdir(os.path.abspath(os.sep))
        if any(isinstance(source, MappedFile) for source in shipping.mapped_bytes):
            self._drop_the_call()
        if send_samples:
            self.channel.send(samples)
        self._drop_the_call()

    def _drop_the_call(self) -> None:
        mappings = list(map(weakref.ref, shipping.mapped_bytes.values()))
        shipping.release()
        if any(mapping() is not None for mapping in mappings):
            gc.collect()  # a class or a recursive function keeps its arrays in a cycle of references
        self._refusal = None
        self._seen_warnings = set()
        self._unsent_warnings = []

    def _record_warning(
        self, message: Any, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
    ) -> None:
        report = WarningReport(ancestry_of(category), str(message), filename, lineno)
        if report not in self._seen_warnings and len(self._seen_warnings) < MOST_WARNINGS:
            self._seen_warnings.add(report)
            self._unsent_warnings.append(report)


def _copy_read_only_segments() -> bool:
    """Replace each read-only segment by a copy that can be written, and return whether there was any."""
    mapped = shipping.mapped_bytes
    # A segment of shared memory has an integer key. The other keys are mapped files, which are not copied.
    keys = [key for key, memory in mapped.items() if isinstance(key, int) and not memory.flags.writeable]
    for key in keys:
        mapped[key] = mapped[key].copy()
    return bool(keys)
