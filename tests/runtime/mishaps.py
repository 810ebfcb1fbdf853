"""Kill a worker, kill the caller, or interrupt it, each at a random moment of a call. For Linux.

`python mishaps.py TRIALS` prints, as JSON, how often each outcome and each fault occurred.
"""

import glob
import json
import os
import random
import select
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress

import psutil

PATIENCE_SECONDS = 30
ALLOWED = {
    "kill a worker": {"right", "WorkerError"},
    "interrupt": {"right", "KeyboardInterrupt"},
    "kill the caller": {"right", "ended"},
}
CALLER = """
import gc, signal, sys, warnings, numpy as np, pardp
warnings.simplefilter("error", pardp.PardpWarning)
x, armed = np.arange(300_001), False
def interrupt(*_):
    if armed:
        raise KeyboardInterrupt
signal.signal(signal.SIGINT, interrupt)
for order in sys.stdin:
    if order == "stop\\n":
        pardp.shutdown()
        outcome = "stopped"
    else:
        try:
            armed = order == "risk\\n"
            result = pardp.glws(300_000, lambda j, i: (x[i] - x[j]) ** 2 + 30_000**2, method="cordon", workers=2)
            armed = False
            outcome = "right" if (result.cost, result.stats.workers) == (20 * 30_000**2, 2) else "wrong"
        except BaseException as error:
            armed, outcome = False, type(error).__name__
    gc.collect()
    print(outcome, flush=True)
"""


class Fault(Exception):
    pass


class Caller:
    def __init__(self):
        # Its workers inherit the mark, so they are found even after it has died.
        self.mark = os.urandom(8).hex()
        self.process = psutil.Popen(
            [sys.executable, "-c", CALLER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=os.environ | {"MISHAP_MARK": self.mark},
            start_new_session=True,
        )

    def order(self, word):
        self.process.stdin.write(f"{word}\n".encode())

    def outcome(self):
        if not select.select([self.process.stdout], [], [], PATIENCE_SECONDS)[0]:
            raise Fault("hang")
        return self.process.stdout.readline().decode().strip() or "ended"

    def ask(self, word, expected):
        """Returns the seconds that it took."""
        began = time.monotonic()
        self.order(word)
        if (outcome := self.outcome()) != expected:
            raise Fault(f"the next call gave {outcome}")
        return time.monotonic() - began

    def family(self):
        """It and its workers, where they are alive."""
        marks = ((each, each.info["environ"] or {}) for each in psutil.process_iter(["environ"]))
        return [each for each, environment in marks if environment.get("MISHAP_MARK") == self.mark]

    def holdings(self):
        """Its processes, their descriptors, and their mapped segments."""
        family = self.family()
        segments = [each for member in family for each in member.memory_maps() if "/dev/shm/" in each.path]
        return len(family), sum(member.num_fds() for member in family), len(segments)

    def settles(self, wanted):
        """Its holdings, once they are as `wanted`. A worker lets go just after the call returns."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with suppress(psutil.Error):
                if wanted(holdings := self.holdings()):
                    return holdings
            time.sleep(0.01)
        raise Fault("leak")

    def close(self):
        for member in self.family():
            with suppress(psutil.Error):
                member.kill()
        self.process.communicate()


class Trials:
    def __init__(self):
        self.rng, self.caller = random.Random(0), None

    def start(self):
        """A new caller, how long its calls take, and what it holds between them."""
        if self.caller is not None:
            self.caller.close()
        self.caller = caller = Caller()
        caller.ask("stop", "stopped")
        self.cold_seconds, self.warm_seconds = caller.ask("solve", "right"), caller.ask("solve", "right")
        self.idle = caller.settles(lambda held: held[2] == 0)

    def run(self, mishap):
        caller, cold = self.caller, self.rng.random() < 1 / 3
        if cold:  # the mishap may then meet a worker that is starting
            caller.ask("stop", "stopped")
        caller.order("risk")
        time.sleep(self.rng.random() * (self.cold_seconds if cold else self.warm_seconds))
        if mishap == "interrupt":
            os.killpg(caller.process.pid, signal.SIGINT)
        for victim in {"kill a worker": caller.process.children(), "kill the caller": [caller.process]}.get(mishap, ()):
            with suppress(psutil.NoSuchProcess):
                victim.kill()
        if (outcome := caller.outcome()) not in ALLOWED[mishap]:
            raise Fault(f"the call gave {outcome}")
        if mishap == "kill the caller":
            caller.settles(lambda held: held[0] == 0)
            self.start()
        else:
            caller.ask("solve", "right")
            caller.settles(lambda held: held == self.idle)
        return outcome


def named_segments():
    return set(glob.glob("/dev/shm/pardp*"))


def lasting_names(before):
    """The new names of segments that stay. Any program that runs beside this one holds a name for an instant."""
    names, deadline = named_segments() - before, time.monotonic() + PATIENCE_SECONDS
    while names and time.monotonic() < deadline:
        time.sleep(0.01)
        names &= named_segments()
    return names


def count_outcomes(count):
    outcomes, faults, trials = Counter(), Counter(), Trials()
    named = named_segments()
    try:
        trials.start()
        for number in range(count):
            mishap = list(ALLOWED)[number % len(ALLOWED)]
            try:
                outcomes[f"{mishap}: {trials.run(mishap)}"] += 1
            except Fault as fault:
                faults[f"{mishap}: {fault}"] += 1
                trials.start()
    finally:
        trials.caller.close()
    faults.update("a named segment" for _ in lasting_names(named))
    return {"outcomes": outcomes, "faults": faults}


if __name__ == "__main__":
    print(json.dumps(count_outcomes(int(sys.argv[1]))))
