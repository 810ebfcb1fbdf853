import importlib
import os
import tomllib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pardp.core.costs import Cost
from pardp.runtime.limits import usable_cores

settings.register_profile(
    "quick",
    max_examples=45,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

# The folder of real data, as for the benchmarks. docs/performance.md says what it holds.
DATA = os.environ.get("PARDP_DATA")

# Tuning constants by module, shrunk so that tiny inputs reach every route and every fork.
TINY = {
    module: constants
    for file in (Path(__file__).parent / "tiny").glob("*.toml")
    for module, constants in tomllib.loads(file.read_text()).items()
}


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """`-n auto` heeds a container's quota, and stops at 8, since each of these processes starts a pool of its own."""
    return min(usable_cores(), 8)


@pytest.fixture
def tiny(monkeypatch):
    for module, constants in TINY.items():
        for name, value in constants.items():
            monkeypatch.setattr(importlib.import_module(f"pardp.{module}"), name, value)


@pytest.fixture(params=["as tuned", "tiny", "tiny, 3 workers"])
def workers(request, monkeypatch):
    """Runs a test three ways, and gives the `workers` argument for each.

    The "tiny" way explores the routes. The others add the real constants or the forks, which nearly every example
    meets, so they take a third of the examples. Hypothesis has no public way to say that for one parameter.
    """
    if request.param != "as tuned":
        request.getfixturevalue("tiny")
    name = "_hypothesis_internal_use_settings"
    if request.param != "tiny" and (full := getattr(request.function, name, None)):
        monkeypatch.setattr(request.function, name, settings(full, max_examples=-(-full.max_examples // 3)))
    return 3 if "workers" in request.param else 1


@pytest.fixture
def calls(monkeypatch):
    """A list in which a cost can note its calls. Those that probe it or confirm the solution are not work."""
    noted = []

    def leave_unnoted(owner, name):
        original = getattr(owner, name)

        def unnoted(*arguments):
            before = len(noted)
            result = original(*arguments)
            del noted[before:]
            return result

        monkeypatch.setattr(owner, name, unnoted)

    leave_unnoted(Cost, "probe")
    for problem in ("glws", "tree_glws"):
        leave_unnoted(importlib.import_module(f"pardp.problems.{problem}.api"), "confirm_recurrence")
    for problem in ("k_glws", "gap"):
        leave_unnoted(importlib.import_module(f"pardp.problems.{problem}.api"), "confirm_total")
    return noted


@pytest.fixture
def data():
    if DATA is None or not Path(DATA).is_dir():
        pytest.skip("PARDP_DATA names no folder of real data")
    return Path(DATA)
