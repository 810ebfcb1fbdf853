"""The worker processes: started on first need, reused, and stopped on any failure.

Workers run pardp's own entry point and never import the caller's `__main__`, so an unguarded
script, `python -c` and a notebook all work. The pool needs POSIX, to pass descriptors.
"""

import atexit
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pardp._errors import WorkerError
from pardp.runtime import limits
from pardp.runtime.channel import Channel

TICKET_BYTES = 2
# The tickets of one fork must fit a pipe's buffer, which is one page at least.
MOST_JOBS = 2048
START_SECONDS = 60.0
ENVIRONMENT = {
    limits.WORKER_MARK: "1",
    # One process a core: a BLAS library must not add threads.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    **dict.fromkeys(("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    # Otherwise glibc hands large temporaries back to the kernel, and they fault again on each use.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}
ENTRY = "import sys; sys.path[:] = sys.argv[5:]; from pardp.runtime.worker import main; main(*map(int, sys.argv[1:5]))"


class Worker:
    def __init__(self, tickets: int, lifeline: int, spin: bool) -> None:
        ours, theirs = socket.socketpair()
        inherited = (theirs.fileno(), tickets, lifeline)
        package_folder = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
        path = [*map(str, sys.path), package_folder]
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-c", ENTRY, *map(str, inherited), str(int(spin)), *path],
                stdin=subprocess.DEVNULL,
                pass_fds=inherited,
                env=os.environ | ENVIRONMENT,
                start_new_session=True,  # Ctrl-C reaches the caller alone, which then stops the pool
            )
        except BaseException:
            ours.close()
            raise
        finally:
            theirs.close()
        self.channel = Channel(ours, spin)
        # Keys of what it holds of the current call.
        self.segments: set[int] = set()
        self.residents: set[int] = set()

    def send(self, message: object, descriptor: int | None = None) -> None:
        try:
            self.channel.send(message, descriptor)
        except ConnectionError:
            raise self.death() from None

    def receive(self) -> Any:
        try:
            return self.channel.receive(watch=POOL.check)[0]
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
    """Whoever holds `lock` owns the workers."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.workers: list[Worker] = []
        self._pipes: list[int] = []  # tickets (read, write), then the lifeline (read, write)

    @property
    def tickets(self) -> int:
        return self._pipes[0]

    def hire(self, count: int) -> list[Worker]:
        """The first `count` workers, started if need be. Raises `OSError` if they cannot be."""
        if len(self.workers) < count:
            if os.name != "posix" or not sys.executable or getattr(sys, "frozen", False):
                raise OSError("workers need a POSIX system and a Python interpreter to run")
            try:
                self._start(count)
            except BaseException:
                self.stop()
                raise
        return self.workers[:count]

    def _start(self, count: int) -> None:
        if not self._pipes:
            self._pipes += os.pipe()
            self._pipes += os.pipe()
            os.set_blocking(self.tickets, False)
        running = len(self.workers)
        spin = count < limits.usable_cores()  # with too few cores, spinning steals a busy one
        for _ in range(running, count):
            self.workers.append(Worker(self.tickets, self._pipes[2], spin))
        for worker in self.workers[running:]:
            worker.channel.socket.settimeout(START_SECONDS)
            try:
                worker.channel.receive()
            except EOFError:
                death = worker.death()
                if (worker.process.returncode or 0) < 0:
                    raise death from None
                raise OSError(f"a worker exited with status {worker.process.returncode} at once") from None
            worker.channel.socket.settimeout(None)

    def offer(self, jobs: range) -> None:
        """Put out one ticket for each job. Any process takes the next when it is free."""
        if jobs:
            os.write(self._pipes[1], b"".join(index.to_bytes(TICKET_BYTES) for index in jobs))

    def check(self) -> None:
        for worker in self.workers:
            if worker.process.poll() is not None:
                raise worker.death()

    def stop(self) -> None:
        # A worker holds nothing worth saving, and may be deep in a cost function.
        for worker in self.workers:
            worker.process.kill()
        for worker in self.workers:
            worker.process.wait()
        self._close()

    def _close(self) -> None:
        workers, pipes, self.workers, self._pipes = self.workers, self._pipes, [], []
        for worker in workers:
            worker.channel.socket.close()
        for descriptor in pipes:
            os.close(descriptor)

    def disown(self) -> None:
        """In a forked child: the workers are the parent's, and our copy of the lifeline would pin them."""
        for worker in self.workers:
            worker.process.returncode = 0
        self._close()
        self.lock = threading.Lock()


def draw_tickets(first: int, tickets: int) -> Iterator[int]:
    """The job that a process was given, then each one that it wins from the shared pipe."""
    yield first
    while True:
        try:
            ticket = os.read(tickets, TICKET_BYTES)
        except BlockingIOError:
            return
        if not ticket:
            return
        yield int.from_bytes(ticket)


POOL = Pool()
atexit.register(POOL.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=POOL.disown)
