"""Spread many series over the workers.

The series are sorted by their length, and cut into parts that fork. A part solves its short series in batches of about
one length, and each long series alone. None of that depends on the number of workers, or changes any result.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.applications.change_points.batch import Batch
from pardp.applications.change_points.collection import INPUT_ERRORS, Collection, naming
from pardp.applications.change_points.options import ChangeOptions
from pardp.applications.change_points.partition import goes_densely
from pardp.applications.change_points.report import results_of, without_segments
from pardp.applications.change_points.result import ChangePointResult
from pardp.applications.change_points.series import Series, as_batch
from pardp.applications.change_points.solve import BatchFindings, solve_batch
from pardp.core.rounds import Run
from pardp.phases.dense import CELLS_PER_ELEMENT
from pardp.phases.instances import solve_in_parts
from pardp.phases.ranges import blocks
from pardp.runtime.limits import require_memory
from pardp.runtime.scheduler import Scheduler

# A part takes at most this many array elements, which is about a tenth of a second.
PART_ELEMENTS = 1 << 24
# A batch has at most this many rows. That repays its NumPy calls, and its temporaries still fit the cache.
BATCH_ROWS = 1 << 17
# The series of a batch are padded to the longest, which is at most this many times as long as the shortest.
MOST_PADDING = 1.3
# A value takes about this many array elements in the statistics of a batch, and this many in a series that goes alone.
ELEMENTS_IN_BATCH = 50
ELEMENTS_ALONE = 500
# The copies of a value, and its items in the results.
BYTES_PER_VALUE = 40

EMPTY = "values is empty: a series needs at least one value"


class _Solved(NamedTuple):
    """The findings of a batch of `size` series, or the error of a single series."""

    size: int
    findings: BatchFindings | None
    error: Exception | None = None


class _PartOutcome(NamedTuple):
    batches: list[_Solved]
    rounds: int
    frontiers: list[int]


def solve_many(run: Run, collection: Collection, options: ChangeOptions) -> list[ChangePointResult]:
    keys, members = collection
    empty, kinds = _sorted_kinds(members)
    if empty and options.nan_policy == "raise":
        raise naming(keys[empty[0]], ValueError(f'{EMPTY}, so drop it, or pass nan_policy="omit"'))
    values = sum(series.values.size for series in members)
    require_memory(BYTES_PER_VALUE * values, f"change_points_many of {values:,} values", "pass fewer series at a time")
    all_sizes = [_sizes([members[number] for number in numbers], options, run.method) for numbers in kinds]
    run.acquire_pool(sum(int(sizes.sum()) for sizes in all_sizes))
    run.expect(sum(len(series.values) for series in members))
    run.route = "batches" if run.method == "auto" else run.method

    solved = []  # the numbers of each batch's series, and its findings
    for numbers, sizes in zip(kinds, all_sizes, strict=True):
        done = 0
        for count, findings, error in _solve_kind(run, [members[number] for number in numbers], sizes, options):
            if error is not None:
                raise naming(keys[numbers[done]], error)
            solved.append((numbers[done : done + count], findings))
            done += count

    stats = run.stats()
    results = {number: without_segments(members[number], options, stats) for number in empty}
    while solved:  # this frees each batch's findings once they are copied
        numbers, findings = solved.pop()
        own_results = results_of(findings, [members[number] for number in numbers], options, stats)
        for number in numbers:
            try:
                results[number] = next(own_results)
            except INPUT_ERRORS as error:
                raise naming(keys[number], error) from None
    return [results[number] for number in range(len(members))]


def _sorted_kinds(members: list[Series]) -> tuple[list[int], list[list[int]]]:
    """The numbers of the empty series, and those of the others by their type and columns, with the longest first."""
    lengths = [len(series.values) for series in members]
    empty: list[int] = []
    kinds: dict[Any, list[int]] = defaultdict(list)
    for number in sorted(range(len(members)), key=lengths.__getitem__, reverse=True):
        values = members[number].values
        (kinds[values.dtype, values.shape[1:]] if lengths[number] else empty).append(number)
    return empty, list(kinds.values())


def _sizes(members: list[Series], options: ChangeOptions, method: str) -> Array:
    """About how many array elements each series takes."""
    lengths = np.array([len(series.values) for series in members], np.int64)
    effort = options.model_type.effort
    in_batch = ELEMENTS_IN_BATCH + effort * lengths // (2 * CELLS_PER_ELEMENT)
    per_value = np.where(goes_densely(method, options, lengths), in_batch, effort * ELEMENTS_ALONE)
    return np.asarray(per_value * lengths * members[0].values[0].size)


def _solve_kind(run: Run, members: list[Series], sizes: Array, options: ChangeOptions) -> Iterator[_Solved]:
    whole = as_batch(run, members, options.model)
    forks = solve_in_parts(run, _solve_part, lambda part: (whole.part(part), options, run.method), sizes, PART_ELEMENTS)
    for series, outcomes in forks:
        run.advance(int(whole.layout.lengths[series].sum()), sum(outcome.rounds for outcome in outcomes))
        for outcome in outcomes:
            run.frontiers += outcome.frontiers
            yield from outcome.batches


def _solve_part(scheduler: Scheduler, part: Batch, options: ChangeOptions, method: str) -> _PartOutcome:
    """An error is returned and not raised, so that the caller can name its series, and the workers live on."""
    with Run(method, 1, False) as run:
        batches = []
        for series in _cut_batches(part.layout.lengths, options, method):
            batches += _solve_or_blame(run, part.part(series), options)
            if batches[-1].error is not None:
                break
    scheduler.count(run.work, run.steps)
    return _PartOutcome(batches, run.rounds, run.frontiers)


def _cut_batches(lengths: Array, options: ChangeOptions, method: str) -> Iterator[slice]:
    """The `lengths` descend."""
    start = 0
    while start < len(lengths):
        longest = int(lengths[start])
        stop = (
            int(np.count_nonzero(MOST_PADDING * lengths >= longest))
            if goes_densely(method, options, longest)
            else start + 1
        )
        yield from (slice(*block) for block in blocks(start, stop, max(BATCH_ROWS // longest, 1)))
        start = stop


def _solve_or_blame(run: Run, batch: Batch, options: ChangeOptions) -> list[_Solved]:
    """A batch that fails is halved until the series at fault is alone, and so gives the error of its own call."""
    count = batch.layout.count
    try:
        return [_Solved(count, solve_batch(run, batch, options))]
    except INPUT_ERRORS as error:
        if count == 1:
            return [_Solved(1, None, error.with_traceback(None))]
    solved = _solve_or_blame(run, batch.part(slice(0, count // 2)), options)
    if solved[-1].error is None:
        solved += _solve_or_blame(run, batch.part(slice(count // 2, count)), options)
    return solved
