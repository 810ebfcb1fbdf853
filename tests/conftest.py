import importlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# Tuning constants, shrunk so that tiny inputs reach every route and every fork.
TINY = {
    "runtime.team": {"CALL_GRAIN": 0, "FORK_GRAIN": 0},
    "phases.reduce": {"BLOCK": 4, "JOB": 12, "WIDE": 6, "NARROW": 3},
    "phases.row_minima": {"PIECE": 12, "LEVEL_CELLS": 4},
    "phases.search": {"JOB": 3, "PROBE_CELLS": 6},
    "phases.scan": {"JOB": 3},
    "problems.glws": {"STATES_PER_CONCAVE_ROUND": 2},
    "problems.glws.cordon": {"JOB": 3},
    "problems.glws.sweep": {"LONGEST_IN_BAND": 6, "FIRST_WIDTH": 2, "BAND_CELLS": 60, "SHORTEST_STEP": 2},
    "problems.glws.speculate": {
        "LANE_FACTOR": 2,
        "SHORTEST_LANE": 6,
        "JOB_FRONTIER": 8,
        "LEAST_FRONTIER": 1,
        "LEAST_LANES": 2,
        "PILOT_SEGMENTS": 1,
    },
}


@pytest.fixture
def tiny(monkeypatch):
    for module, constants in TINY.items():
        for name, value in constants.items():
            monkeypatch.setattr(importlib.import_module(f"pardp.{module}"), name, value)


@pytest.fixture(params=["as tuned", "tiny", "tiny, 3 workers"])
def workers(request):
    """Runs a test three ways, and gives the `workers` argument for each."""
    if request.param != "as tuned":
        request.getfixturevalue("tiny")
    return 3 if "workers" in request.param else 1


@pytest.fixture
def data():
    if not DATA.is_dir():
        pytest.skip("the folder of real data is absent")
    return DATA
