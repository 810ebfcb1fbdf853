"""The worker processes: started on first need, reused, and stopped on any failure.

Workers run pardp's own entry point and never import the caller's `__main__`, so an unguarded
script, `python -c` and a notebook all work.
"""

import atexit
import os
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pardp._errors import WorkerError
from pardp.runtime import interpreter, limits
from pardp.runtime.channel import Channel
from pardp.runtime.jobs import MOST_JOBS
from pardp.runtime.system import native

TICKET_BYTES = 2
TICKETS = b"".join(index.to_bytes(TICKET_BYTES) for index in range(MOST_JOBS))
# A worker greets before it imports anything. A call waits this long for that, and none once it has been silent for
# twice as long. It is left running, since Python's own start can be as slow, and serves once it is ready.
GREETING_SECONDS = 6.0
IMPORT_SECONDS = 60.0
# Each launch costs the caller a millisecond or two. A call that does not wait has this many under way, or twice as
# many as are ready.
FIRST_WAVE = 8
ENVIRONMENT = {
    limits.WORKER_MARK: "1",
    # One process a core: a numerical library must not add threads.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    **dict.fromkeys(("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"), "1"),
    # Otherwise glibc hands large temporaries back to the kernel, and they fault again on each use.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}
ENTRY = f"""import sys
try:
    {native.GREETING}
except ConnectionError:  # the caller has gone
    sys.exit()
sys.path[:] = sys.argv[4:]
from pardp.runtime.worker import main
main(*map(int, sys.argv[1:4]))"""
PACKAGE_FOLDER = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))


def import_path() -> list[str]:
    return [*map(str, sys.path), PACKAGE_FOLDER]


class Worker:
    def __init__(self, program: str, tickets: int, lifeline: int) -> None:
        ours, theirs = native.Link.pair()
        handles = (theirs.handle, tickets, lifeline)
        try:
            command = [program, "-c", ENTRY, *map(str, handles), *import_path()]
            self.process = native.launch(command, handles, os.environ | ENVIRONMENT)
        except BaseException:
            ours.close()
            raise
        finally:
            theirs.close()
        self.channel = Channel(ours)
        self.program, self.launched = program, time.monotonic()
        self.greeted = self.ready = False
        self.fresh = True  # no earlier call has left anything in its modules
        self.forget()

    def forget(self) -> None:
        """It holds nothing of any call."""
        self.segments = 0  # how many of the call's it has
        self.residents: set[int] = set()
        self.briefed: object = None  # the state of the call when it was last brought up to date

    def listen(self) -> None:
        """Read what has come of its start-up: the greeting, then the word that it is ready. Raises if it has ended."""
        try:
            while not self.ready and self.channel.link.ready(0):
                self.channel.link.receive()
                self.greeted, self.ready = True, self.greeted
        except (EOFError, ConnectionError):
            death = self.death()
            if (self.process.returncode or 0) < 0:
                raise death from None
            raise OSError(f"a worker exited with status {self.process.returncode} at once") from None

    def overdue(self, awaited_since: float | None) -> bool:
        now = time.monotonic()
        if self.greeted:
            return now - self.launched > IMPORT_SECONDS
        since = now if awaited_since is None else max(awaited_since, self.launched)
        return now - self.launched > 2 * GREETING_SECONDS or now - since > GREETING_SECONDS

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

    def hire(self, count: int, awaited_since: float | None) -> list[Worker]:
        """Up to `count` workers that are ready, starting any that lack. Waits for them if it is told since when.

        Raises `OSError` if none can be started, or if none is ready and all are overdue.
        """
        while len(ready := [worker for worker in self.workers if worker.ready]) < count:
            starting = [worker for worker in self.workers if not worker.ready]
            try:
                for worker in starting:
                    worker.listen()
                if any(worker.ready for worker in starting):
                    continue
                # Until one has greeted, the program may not be Python, and is not run twice.
                wave = count if awaited_since is not None else len(ready) + max(2 * len(ready), FIRST_WAVE)
                self._launch(min(count, wave) if any(worker.greeted for worker in self.workers) else 1)
            except BaseException:
                self.stop()
                raise
            if all(worker.ready or worker.overdue(awaited_since) for worker in self.workers):
                if ready:
                    break
                raise interpreter.silent(self.workers[0].program, time.monotonic() - self.workers[0].launched)
            if awaited_since is None:
                break
            time.sleep(0.002)
        return ready[:count]

    def _launch(self, count: int) -> None:
        if len(self.workers) < count:
            program = interpreter.find()
            if not self._pipes:
                self._pipes += native.pipe()
                self._pipes += native.pipe()
                native.stop_blocking(self.tickets)
            while len(self.workers) < count:
                self.workers.append(Worker(program, self.tickets, self._pipes[2]))

    def offer(self, start: int, stop: int) -> None:
        """Put out one ticket for each of these jobs. Any process takes the next when it is free."""
        native.write(self._pipes[1], TICKETS[start * TICKET_BYTES : stop * TICKET_BYTES])

    def check(self) -> None:
        for worker in self.workers:
            if worker.ready and worker.process.poll() is not None:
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
