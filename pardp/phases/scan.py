"""Prefix-min: the running minimum of an array."""

import numpy as np

from pardp._types import Array
from pardp.phases.ranges import blocks
from pardp.runtime.team import Team

# Items in one job of a fork. A scan is so cheap that only long arrays gain.
JOB = 1 << 20


def prefix_min(team: Team, values: Array) -> Array:
    """`np.minimum.accumulate`. Above the grain: each block's minimum, their scan, then each block's scan."""
    team.steps += 1
    if len(values) <= 2 * JOB:
        return np.minimum.accumulate(values)
    values, out = team.share(values), team.empty(len(values), values.dtype)
    parts = [slice(*block) for block in blocks(0, len(values), JOB)]
    least = team.map(_block_min, [(values[part],) for part in parts], len(values))
    carried = np.minimum.accumulate([values[0], *least[:-1]])
    jobs = [(values[part], carry, out[part]) for part, carry in zip(parts, carried, strict=True)]
    team.map(_block_scan, jobs, len(values))
    return out


def _block_min(team: Team, values: Array) -> np.generic:
    team.steps += 1
    least: np.generic = values.min()
    return least


def _block_scan(team: Team, values: Array, carry: np.generic, out: Array) -> None:
    team.steps += 1
    np.minimum(np.minimum.accumulate(values), carry, out=out)
