"""The main loop of a worker process."""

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
from pardp.runtime.captured import File
from pardp.runtime.channel import Channel
from pardp.runtime.limits import shortage
from pardp.runtime.pool import draw_tickets
from pardp.runtime.reports import Failure, Notice, Refusal, lineage_of
from pardp.runtime.system import native

# A warning whose text varies could otherwise be sent without end.
MOST_NOTICES = 100


def main(link: int, tickets: int, lifeline: int) -> None:
    for handle in (link, tickets, lifeline):
        native.keep_from_children(handle)
    threading.Thread(target=_die_with_caller, args=(lifeline,), daemon=True).start()
    server = Server(Channel(native.Link(link)), tickets)
    try:
        server.channel.send("ready")
        while True:
            server.serve()
    except (EOFError, ConnectionError):
        os._exit(0)


def _die_with_caller(lifeline: int) -> None:
    """Only the caller holds the other end, so this read returns when it dies, even in mid-task."""
    native.read(lifeline, 1)
    os._exit(0)


class Server:
    """Each public method but `serve` handles the message of its name."""

    def __init__(self, channel: Channel, tickets: int) -> None:
        self.channel = channel
        self._tickets = tickets
        self._refusal: Refusal | None = None
        self._noticed: set[Notice] = set()  # in this call
        self._unsent: list[Notice] = []
        # The caller repeats each warning under the user's own filters.
        warnings.simplefilter("always")
        warnings.showwarning = self._notice

    def serve(self) -> None:
        name, *arguments = self.channel.receive()
        getattr(self, name)(*arguments)

    def echo(self) -> None:
        """Show that it lives."""
        self.channel.send(None)

    def attach(self, key: int, size: int, private: bool) -> None:
        try:
            shipping.attached[key] = np.frombuffer(self.channel.link.receive_segment(size, private), np.uint8, size)
        except ConnectionError:
            raise
        except OSError as error:
            self._refusal = Refusal(f"in a worker, {shortage(error)}")
        if native.CONFIRM_SEGMENTS:
            self.channel.send(None)

    def seterr(self, modes: dict[str, Any]) -> None:
        np.seterr(**{kind: "warn" if mode in ("call", "log") else mode for kind, mode in modes.items()})

    def adopt(self, path: list[str], environment: dict[str, str], folder: str | None) -> None:
        """Take on the caller's surroundings, as they are now."""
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
        refusal = self._refusal or self._try_install(parcels)
        if refusal and not self._refusal and _copy_read_only_segments():
            refusal = self._try_install(parcels)
        # What was warned of here came from imports and from the sample, not from a job.
        self._noticed.difference_update(self._unsent)
        self._unsent.clear()
        self.channel.send(refusal)

    def _try_install(self, parcels: dict[int, shipping.Parcel]) -> Refusal | None:
        try:
            for key, parcel in parcels.items():
                shipping.residents[key] = shipping.unpack(parcel)
                shipping.residents[key].verify()
        except BaseException as error:
            return Refusal(f"a function does not survive the way to a worker ({type(error).__name__}: {error})")
        return None

    def run(self, data: bytes, first: int, ticketed: bool, spin: bool) -> None:
        self.channel.spin = spin
        if self._refusal is not None:
            return self.channel.send(self._refusal)
        try:
            run, cuts = pickle.loads(data)
            mine = chain([first], draw_tickets(self._tickets) if ticketed else ())
            outcomes = {job: run(*cuts[job : job + 2]) for job in mine}
            reply: object = outcomes, self._unsent
        except BaseException as error:
            reply = Failure(error)
        self._unsent = []
        self.channel.send(reply)

    def release(self, testify: bool) -> None:
        testimonies = [(key, resident.testify()) for key, resident in shipping.residents.items()]
        # Windows cannot delete a file that is mapped, or a folder that is current, so those go before the reply.
        maps_files = any(isinstance(source, File) for source in shipping.attached)
        with suppress(OSError):
            os.chdir(os.path.abspath(os.sep))
        if maps_files:
            self._let_go()
        if testify:
            self.channel.send(testimonies)
        self._let_go()

    def _let_go(self) -> None:
        spans = list(map(weakref.ref, shipping.attached.values()))
        shipping.release()
        if any(span() is not None for span in spans):
            gc.collect()  # a class or a recursive function holds its arrays in a cycle
        self._refusal, self._noticed, self._unsent = None, set(), []

    def _notice(self, message: Any, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any) -> None:
        notice = Notice(lineage_of(category), str(message), filename, lineno)
        if notice not in self._noticed and len(self._noticed) < MOST_NOTICES:
            self._noticed.add(notice)
            self._unsent.append(notice)


def _copy_read_only_segments() -> bool:
    """Where there is no copy-on-write, a function that writes to what it captures needs real copies."""
    keys = [key for key, span in shipping.attached.items() if isinstance(key, int) and not span.flags.writeable]
    shipping.attached.update({key: shipping.attached[key].copy() for key in keys})
    return bool(keys)
