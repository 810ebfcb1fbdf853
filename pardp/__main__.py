"""Compare the sequential method, the Cordon method and the automatic route on generated input."""

import argparse
import json
import sys
from contextlib import suppress

from pardp import TooLargeError, WorkerError, compare
from pardp._workloads import WORKLOADS


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="pardp", description=__doc__)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=f"any of {', '.join(WORKLOADS)}; all by default")
    parser.add_argument(
        "--size", type=_positive, metavar="N", help="items in the input; for alignments, in each sequence"
    )
    parser.add_argument(
        "--depth",
        type=_positive,
        metavar="K",
        default=10,
        help="about how many segments, ranks, layers or edits (default 10)",
    )
    parser.add_argument(
        "--workers", type=_positive, metavar="P", help="the most processes to use (default: every core)"
    )
    parser.add_argument("--json", action="store_true", help="print a list of objects in place of tables")
    options = parser.parse_intermixed_args(arguments)
    for problem in options.problems:
        if problem not in WORKLOADS:
            parser.error(f"no problem is named {problem!r}: choose from {', '.join(WORKLOADS)}")
    records = []
    for problem in options.problems or WORKLOADS:
        size = options.size or WORKLOADS[problem].size
        depth = min(options.depth, size)
        try:
            call = WORKLOADS[problem].make(size, depth)
            comparison = compare(call, workers=options.workers)
        except (TooLargeError, MemoryError, WorkerError) as error:
            sys.exit(f"pardp: {problem}: {error}")
        except KeyboardInterrupt:
            sys.exit(130)
        for method, stats in comparison.stats.items():
            records.append(
                {
                    "problem": problem,
                    "method": method,
                    "rounds": stats.rounds,
                    "work": stats.work,
                    "seconds": stats.seconds,
                }
            )
        if not options.json:
            _show(f"{problem}: size {size:,}, depth {depth:,}\n{comparison}\n")
    if options.json:
        _show(json.dumps(records, indent=1))


def _positive(text: str) -> int:
    with suppress(ValueError):
        if int(text) > 0:
            return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive integer")


def _show(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # the reader has seen enough
        with suppress(BrokenPipeError):
            sys.stdout.close()
        sys.exit(1)


if __name__ == "__main__":
    main()
