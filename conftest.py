"""Prepares the examples of the manual and of the docstrings, which pytest runs as tests."""

import re
import shutil
from pathlib import Path

import pytest

EXAMPLE_FILES = Path(__file__).parent / "docs" / "data"
# A new Python may not have these packages yet.
OPTIONAL_IMPORT = re.compile(r"^(?:import|from) (?:pardp\.)?(Bio|dask|matplotlib|pandas|sklearn)\b", re.MULTILINE)


@pytest.fixture(autouse=True)
def prepare_examples(request):
    """Skip examples that import a missing optional package, and run each page in a copy of the example files."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    source = "".join(example.source for example in request.node.dtest.examples)
    for package in OPTIONAL_IMPORT.findall(source):
        pytest.importorskip(package)
    if request.node.path.suffix == ".md":
        folder = shutil.copytree(EXAMPLE_FILES, request.getfixturevalue("tmp_path") / "examples")
        request.getfixturevalue("monkeypatch").chdir(folder)
