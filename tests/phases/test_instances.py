import numpy as np
import pytest

from pardp.phases.instances import solve_in_parts
from pardp.runtime.scheduler import Scheduler


def count_and_list(scheduler, numbers):
    scheduler.count(len(numbers))
    return numbers.tolist()


@pytest.mark.parametrize("sizes", [[], [0, 0], [5] * 40, [1, 1, 900, 0, 1, 3, 70, 70, 2] * 3])
def test_the_parts_cover_the_instances_in_order_and_are_balanced(tiny, sizes):
    sizes, numbers, scheduler = np.array(sizes, np.int64), np.arange(len(sizes)), Scheduler()
    forks = list(solve_in_parts(scheduler, count_and_list, lambda part: (numbers[part],), sizes, 20))
    for solved, parts in forks:
        assert np.concatenate(parts).tolist() == numbers[solved].tolist()
        assert all(sizes[part].sum() <= 20 + sizes[part[0]] / 2 + sizes[part[-1]] / 2 + 1 for part in parts if part[1:])
    assert [number for _, parts in forks for part in parts for number in part] == numbers.tolist()
    assert scheduler.work == len(sizes)
