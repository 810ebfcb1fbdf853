"""Compare the sequential method, the Cordon method and the automatic route on generated input."""

import argparse
import json
import os
import sys
from collections import defaultdict
from contextlib import suppress
from typing import Any

from pardp import TooLargeError, WorkerError, compare
from pardp._compare import plots
from pardp._workloads import WORKLOADS
from pardp.runtime.limits import default_workers

COUNTERS = ("rounds", "work", "seconds", "steps", "workers")


def main(arguments: list[str] | None = None) -> None:
    options = _options(arguments)
    against = "size" if len(options.size or ()) > 1 else "depth"
    records = []  # one for each problem, size, depth and method
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)  # the records of each row of the picture
    for problem in options.problems or WORKLOADS:
        for size in options.size or [WORKLOADS[problem].size]:
            by_depth: dict[int, list[dict[str, Any]]] = {}
            for asked in options.depth:
                depth = min(asked, size)
                if depth not in by_depth:
                    by_depth[depth] = _compare(problem, size, depth, options, warm_up=not by_depth)
                    records += by_depth[depth]
                rows[f"{problem}, depth {asked:,}" if against == "size" else problem] += by_depth[depth]
    if options.json:
        _show(json.dumps(records, indent=1))
    if options.plot:
        try:
            plots.save_counters(rows, against, options.plot)
        except OSError as error:
            sys.exit(f"pardp: --plot: {error}")


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="pardp", description=__doc__)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=f"any of {', '.join(WORKLOADS)}; all by default")
    parser.add_argument(
        "--size",
        type=_positives,
        metavar="N[,N...]",
        help="items in the input, or for alignments in each sequence; one comparison for each",
    )
    parser.add_argument(
        "--depth",
        type=_positives,
        metavar="K[,K...]",
        default=[10],
        help="about how many segments, ranks, layers or edits; one comparison for each (default 10)",
    )
    parser.add_argument(
        "--workers", type=_positive, metavar="P", help="the most processes to use (default: every core)"
    )
    parser.add_argument("--json", action="store_true", help="print a list of objects in place of tables")
    parser.add_argument(
        "--plot",
        type=_picture,
        metavar="FILE",
        help="draw rounds, work and time against the size if there are several, or else the depth (needs matplotlib)",
    )
    options = parser.parse_intermixed_args(arguments)
    for problem in options.problems:
        if problem not in WORKLOADS:
            parser.error(f"no problem is named {problem!r}: choose from {', '.join(WORKLOADS)}")
    return options


def _compare(problem: str, size: int, depth: int, options: argparse.Namespace, warm_up: bool) -> list[dict[str, Any]]:
    workers = options.workers or default_workers()
    try:
        call = WORKLOADS[problem].make(size, depth)
        if warm_up:  # the first call starts the workers and has them import the solver, which must not be timed
            call(method="cordon", workers=workers)
            call(method="auto", workers=workers)
        comparison = compare(call, workers=workers)
    except (TooLargeError, MemoryError, WorkerError) as error:
        sys.exit(f"pardp: {problem}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    if not options.json:
        _show(f"{problem}: size {size:,}, depth {depth:,}\n{comparison}\n")
    return [
        {"problem": problem, "method": method}
        | {counter: getattr(stats, counter) for counter in COUNTERS}
        | {"size": size, "depth": depth}
        for method, stats in comparison.stats.items()
    ]


def _positive(text: str) -> int:
    """A positive integer, which may be written as 1e6 or 1_000_000."""
    with suppress(ValueError, OverflowError):
        if (number := float(text)) > 0 and number == int(number):
            return int(number)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive integer")


def _positives(text: str) -> list[int]:
    return list(dict.fromkeys(map(_positive, text.split(","))))


def _picture(file: str) -> str:
    """Check the name of the picture now, since saving it would fail only after all the runs."""
    try:
        plots.require_matplotlib()
    except ImportError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    from matplotlib.backend_bases import FigureCanvasBase

    if os.path.splitext(file)[1][1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise argparse.ArgumentTypeError(f"{file!r} names no kind of picture: end it with .png, .svg or .pdf")
    if not os.path.isdir(folder := os.path.dirname(file) or "."):
        raise argparse.ArgumentTypeError(f"there is no folder {folder!r}")
    return file


def _show(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # the program that reads the output, such as `head`, has ended
        with suppress(BrokenPipeError):
            sys.stdout.close()
        sys.exit(1)


if __name__ == "__main__":
    main()
