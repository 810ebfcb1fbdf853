"""The main loop of a worker process."""

import os
import pickle
import socket
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pardp.runtime import segments, shipping
from pardp.runtime.channel import Channel
from pardp.runtime.pool import draw_tickets
from pardp.runtime.team import run_job


def main(socket_descriptor: int, tickets: int, lifeline: int, spin: int) -> None:
    for descriptor in (socket_descriptor, tickets, lifeline):
        os.set_inheritable(descriptor, False)
    threading.Thread(target=_die_with_caller, args=(lifeline,), daemon=True).start()
    channel = Channel(socket.socket(fileno=socket_descriptor), bool(spin))
    try:
        channel.send("ready")
        while True:
            _serve(channel, tickets)
    except (EOFError, ConnectionError):
        os._exit(0)


def _die_with_caller(lifeline: int) -> None:
    """Only the caller holds the other end, so this read returns when it dies, even in mid-task."""
    os.read(lifeline, 1)
    os._exit(0)


def _serve(channel: Channel, tickets: int) -> None:
    message, descriptors = channel.receive()
    match message:
        case "attach", key, size, private:
            shipping.attached[key] = segments.attach(descriptors[0], size, private)
        case "detach", key:
            del shipping.attached[key]
        case "install", pickles, path, float_errors:
            channel.send(_attempt(_install, pickles, path, float_errors))
        case "run", jobs, first:
            channel.send(_attempt(_run, jobs, first, tickets))
        case "release":
            shipping.residents.clear()
            shipping.attached.clear()


def _attempt(action: Callable[..., object], *arguments: object) -> object:
    try:
        return action(*arguments)
    except BaseException as error:
        return shipping.Failure(error)


def _install(pickles: dict[int, bytes], path: list[str], float_errors: dict[str, Any]) -> None:
    sys.path[:] = path
    # The caller runs the same cost function, and shows its warnings under the user's own filters.
    warnings.simplefilter("ignore")
    np.seterr(**{kind: "raise" if mode == "raise" else "ignore" for kind, mode in float_errors.items()})
    for key, data in pickles.items():
        shipping.residents[key] = pickle.loads(data)
        shipping.residents[key].verify()


def _run(data: bytes, first: int, tickets: int) -> dict[int, tuple[Any, int, int]]:
    task, jobs = pickle.loads(data)
    return {index: run_job(task, jobs[index]) for index in draw_tickets(first, tickets)}
