"""The worker processes: started on first need, reused, and stopped on any failure.

Workers run pardp's own entry point and never import the caller's `__main__`, so an unguarded
script, `python -c` and a notebook all work.
"""

import atexit
import os
import subprocess
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pardp._errors import WorkerError
from pardp.runtime import interpreter, limits
from pardp.runtime.channel import Channel
from pardp.runtime.system import native

TICKET_BYTES = 2
# The tickets of one fork must fit a pipe's buffer, which is one page at least.
MOST_JOBS = 2048
TICKETS = b"".join(index.to_bytes(TICKET_BYTES) for index in range(MOST_JOBS))
# A worker greets before it imports anything, so a program that is silent this long is not Python.
GREETING_SECONDS = 6.0
IMPORT_SECONDS = 60.0
ENVIRONMENT = {
    limits.WORKER_MARK: "1",
    # One process a core: a BLAS library must not add threads.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    **dict.fromkeys(("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    # Otherwise glibc hands large temporaries back to the kernel, and they fault again on each use.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}
ENTRY = f"""import sys
try:
    {native.GREETING}
except ConnectionError:  # the caller has gone
    sys.exit()
sys.path[:] = sys.argv[5:]
from pardp.runtime.worker import main
main(*map(int, sys.argv[1:5]))"""
PACKAGE_FOLDER = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))


def import_path() -> list[str]:
    return [*map(str, sys.path), PACKAGE_FOLDER]


class Worker:
    def __init__(self, program: str, tickets: int, lifeline: int, spin: bool) -> None:
        ours, theirs = native.Link.pair()
        handles = (theirs.handle, tickets, lifeline)
        try:
            command = [program, "-c", ENTRY, *map(str, handles), str(int(spin)), *import_path()]
            self.process = native.launch(command, handles, os.environ | ENVIRONMENT)
        except BaseException:
            ours.close()
            raise
        finally:
            theirs.close()
        self.channel = Channel(ours, spin)
        self.fresh = True  # no earlier call has left anything in its modules
        self.forget()

    def forget(self) -> None:
        """It holds nothing of any call."""
        self.segments: set[int] = set()
        self.residents: set[int] = set()
        self.briefed: object = None  # the state of the call when it was last brought up to date

    def answers(self, seconds: float) -> bool:
        """Whether a message of its start-up comes in time. Raises if it ends instead."""
        try:
            # In short waits, which Ctrl-C can come between on any system.
            if not any(self.channel.link.ready(100) for _ in range(int(seconds * 10))):
                return False
            self.channel.link.receive()
        except (EOFError, ConnectionError):
            death = self.death()
            if (self.process.returncode or 0) < 0:
                raise death from None
            raise OSError(f"a worker exited with status {self.process.returncode} at once") from None
        return True

    def send(self, message: object, memory: native.Memory | None = None) -> None:
        try:
            self.channel.send(message)
            if memory is not None:
                self.channel.link.send_segment(memory)
        except ConnectionError:
            raise self.death() from None

    def receive(self) -> Any:
        try:
            return self.channel.receive(POOL.check)
        except (EOFError, ConnectionError):
            raise self.death() from None

    def death(self) -> WorkerError:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        code = self.process.returncode
        how = f"was killed by signal {-code}" if code and code < 0 else f"exited with status {code}"
        return WorkerError(
            f"worker process {self.process.pid} {how}. Call again to start new workers,"
            " or pass workers=1 if memory ran out or the cost function ends its process"
        )


class Pool:
    """One owner at a time has the workers. Ctrl-C can end it anywhere, so the next trusts only a proper `release`."""

    def __init__(self) -> None:
        self.workers: list[Worker] = []
        self._pipes: list[int] = []  # tickets (read, write), then the lifeline (read, write)
        self._lock = threading.Lock()
        self._owner: weakref.ref[Any] | None = None
        self._idle = True  # no message or ticket is under way

    @property
    def owner(self) -> Any:
        return None if self._owner is None else self._owner()

    @property
    def tickets(self) -> int:
        return self._pipes[0]

    def claim(self, owner: object) -> bool:
        with self._lock:
            if self.owner is not None:
                return False
            self._owner = weakref.ref(owner)
        idle, self._idle = self._idle, False
        if not idle or any(worker.process.poll() is not None for worker in self.workers):
            self.stop()  # no call loses anything by this
        return True

    def release(self, idle: bool) -> None:
        self._idle, self._owner = idle, None

    def hire(self, count: int) -> list[Worker]:
        """The first `count` workers, started if need be. Raises `OSError` if they cannot be."""
        if len(self.workers) < count:
            program = interpreter.find()
            try:
                self._start(program, count)
            except BaseException:
                self.stop()
                raise
        return self.workers[:count]

    def _start(self, program: str, count: int) -> None:
        if not self._pipes:
            self._pipes += native.pipe()
            self._pipes += native.pipe()
            native.stop_blocking(self.tickets)
        running = len(self.workers)
        spin = count < limits.usable_cores()  # with too few cores, spinning steals a busy one
        for _ in range(running, count):
            self.workers.append(Worker(program, self.tickets, self._pipes[2], spin))
        for worker in self.workers[running:]:
            if not (worker.answers(GREETING_SECONDS) and worker.answers(IMPORT_SECONDS)):
                raise interpreter.give_up_on(program)

    def offer(self, start: int, stop: int) -> None:
        """Put out one ticket for each of these jobs. Any process takes the next when it is free."""
        native.write(self._pipes[1], TICKETS[start * TICKET_BYTES : stop * TICKET_BYTES])

    def check(self) -> None:
        for worker in self.workers:
            if worker.process.poll() is not None:
                raise worker.death()

    def stop(self) -> None:
        # A worker holds nothing worth saving, and may be deep in a cost function.
        for worker in self.workers:
            native.kill(worker.process)
        for worker in self.workers:
            # An interrupt inside `poll` can leave the process's lock held, and an endless wait would hang on that.
            with suppress(subprocess.TimeoutExpired):
                worker.process.wait(GREETING_SECONDS)
        self._close()

    def _close(self) -> None:
        workers, pipes, self.workers, self._pipes = self.workers, self._pipes, [], []
        for worker in workers:
            worker.channel.link.close()
        for handle in pipes:
            native.close(handle)

    def disown(self) -> None:
        """In a forked child: the workers are the parent's, and our copy of the lifeline would pin them."""
        for worker in self.workers:
            worker.process.returncode = 0
        self._close()
        self._lock = threading.Lock()
        self.release(idle=True)


def draw_tickets(tickets: int) -> Iterator[int]:
    """Each job that this process wins from the shared pipe."""
    while ticket := native.read_if_any(tickets, TICKET_BYTES):
        yield int.from_bytes(ticket)


POOL = Pool()
atexit.register(POOL.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=POOL.disown)
