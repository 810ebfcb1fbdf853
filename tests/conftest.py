import importlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# Tuning constants, shrunk so that tiny inputs reach every route and every fork.
TINY = {
    "runtime.team": {"CALL_GRAIN": 0, "FORK_GRAIN": 0},
    "phases.reduce": {"BLOCK": 4, "JOB": 12, "WIDE": 6, "NARROW": 3, "MEDIUM": 4},
    "phases.row_minima": {
        "PIECE": 12,
        "GUESS_FROM": 8,
        "GUESS_JOB": 6,
        "GUESS_STRIDE": 2,
        "COARSE_COLUMNS": 4,
        "FORK_FROM": 10,
    },
    "phases.levels": {"LEVEL_CELLS": 4},
    "phases.search": {"JOB": 3, "PROBE_CELLS": 6},
    "phases.scan": {"JOB": 3},
    "applications.cluster": {"BINNED_FROM": 0},
    "phases.ranges": {"FIRST_STEPS": 2, "LONGEST_JUMPED": 3},
    "phases.sorting": {"RADIX_FROM": 0, "BLOCK": 8},
    "applications.cluster.binned": {"VALUES_PER_BIN": 1, "FEW_VALUES": 2},
    "applications.cluster.sums": {"BLOCK": 5},
    "applications.cluster.result": {"MOST_COMPARED": 2},
    "applications.cluster.routes": {"VALUES_PER_SQUARED_CLASS": 0, "VALUES_PER_CLASS": 4},
    "applications.cluster.pruning": {"ATOMS_PER_CLASS": 1, "FEWEST_ATOMS": 3, "DENSE_CELLS": 30},
    "applications.cluster.partition": {"WIDEST_BAND": 3, "COARSE_CUTS": 2, "FEW_LAYERS": 1, "FEW_STATES": 0},
    "problems.dag": {"ITEMS_PER_WAVE": 3},
    "problems.lis": {"FIRST_STRETCH": 1, "ITEMS_PER_SEARCH": 3},
    "problems.lis.cordon": {"FAN_OUT": 3, "TOP_NODES": 2, "JOB": 2},
    "problems.lis.lockstep": {"FEWEST_ABREAST": 2, "TILE": 3},
    "problems.lis.adaptive": {
        "FIRST_STRETCH": 4,
        "LOOP_ITEMS": 5,
        "MOST_LOCKSTEP_PILES": 12,
        "BLOCKS": 4,
        "FEWEST_BLOCKS": 2,
        "SHORTEST_BLOCK": 8,
        "STAGES": 3,
        "FEWEST_BUMPING_PILES": 4,
        "LONGEST_CHUNK": 30,
        "NEAR_PILES": 2,
        "ITEMS_PER_PASS": 1,
    },
    "problems.lcs.bits": {"BLOCK_ROWS": 4, "KEPT_BITS": 2500, "FIRST_SLACK": 1},
    "problems.lcs.adaptive": {"COLUMNS_PER_MATCH": 12, "COLUMNS_PER_ROW": 10},
    "problems.gap": {"CELLS_PER_DIAGONAL": 0, "STACK_DEPTHS": (2, 4)},
    "problems.gap.wavefront": {"STRIPE_ROWS": 4, "JOB_DIAGONALS": 3},
    "problems.tree_glws": {"FEWEST_VECTOR_NODES": 0},
    "problems.tree_glws.paths": {"NODES_PER_WAVE": 0.3, "NODES_PER_PATH": 0.5, "CELLS_PER_NODE": 20},
    "problems.oat": {"FEWEST_VECTOR_LEAVES": 0, "ITEMS_PER_PAIR": 5},
    "problems.k_glws": {"MOST_DECISIONS": 30, "SHORTEST_VECTOR_LAYER": 4},
    "problems.glws": {"STATES_PER_CONCAVE_ROUND": 2},
    "problems.glws.cordon": {"JOB": 3},
    "problems.glws.sweep": {"LONGEST_IN_BAND": 6, "FIRST_WIDTH": 2, "BAND_CELLS": 60, "SHORTEST_STEP": 2},
    "problems.glws.speculate": {
        "LANE_FACTOR": 2,
        "SHORTEST_LANE": 6,
        "LANE_SEGMENTS": 4,
        "JOB_FRONTIER": 8,
        "LEAST_FRONTIER": 1,
        "LEAST_LANES": 2,
        "LEAST_PROVED": 0.3,
        "LONGER_AFTER_LOSS": 2,
        "MOST_STEPPED_CHOICES": 1,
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
