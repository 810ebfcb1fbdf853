"""The reference names the whole interface, and every public docstring has NumPy's format."""

import dataclasses
import inspect
from pathlib import Path

import pytest

import pardp

# A summary starts on the line of its quotes, and "See Also" and an extended summary are written only where they help.
WAIVED = {"GL01", "SA01", "ES01"}


@pytest.mark.parametrize("name", [*pardp.__all__, "sklearn.OptimalDiscretizer"])
def test_public_docstrings_are_valid(name):
    validate = pytest.importorskip("numpydoc.validate").validate
    home, _, last = f"pardp.{name}".rpartition(".")
    documented = getattr(pytest.importorskip(home), last)
    # The fields of a result are listed as attributes, and not as parameters of its constructor.
    waived_here = WAIVED | {"PR01"} if dataclasses.is_dataclass(documented) else WAIVED
    faults = [(name, *fault) for fault in validate(f"pardp.{name}")["errors"] if fault[0] not in waived_here]
    for member, value in vars(documented).items():
        if member[0] != "_" and (inspect.isfunction(value) or isinstance(value, property)):
            errors = validate(f"pardp.{name}.{member}")["errors"]
            faults += [(member, *fault) for fault in errors if fault[0] not in WAIVED]
    assert faults == []


def test_the_reference_names_every_public_name():
    page = (Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in pardp.__all__ if f"`{name}`" not in page] == []
