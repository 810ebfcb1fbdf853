"""The shape of the package, read from its import statements, the late ones included."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pardp

PACKAGE = Path(pardp.__file__).parent
FILES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
}
# From the bottom up. Whatever is not named stands on top: the command, `compare` and the public names.
LAYERS = ["_types", "_errors", "_stats", "_migrations", "runtime", "phases", "core", "problems", "applications"]


def imported(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            for alias in node.names:
                yield inner if (inner := f"{node.module}.{alias.name}") in FILES else node.module


IMPORTS = {module: set(imported(file)) & FILES.keys() for module, file in FILES.items()}


def layer(module):
    top = [*module.split("."), ""][1]
    return LAYERS.index(top) if top in LAYERS else len(LAYERS)


def reached(module):
    """The modules that importing this one can load. Python first imports the packages that hold a module."""
    found = [module]
    for each in found:
        package = each.rpartition(".")[0]
        # The top package names every solver, but imports one only when it is asked for.
        found += (IMPORTS[each] | {package}) - {"pardp", *found}
    return found


def test_each_layer_imports_only_from_below():
    assert [(one, other) for one in IMPORTS for other in IMPORTS[one] if layer(other) > layer(one)] == []


def test_no_imports_form_a_circle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def test_the_papers_library_is_whole_without_any_auto():
    methods = [module for module in FILES if {"sequential", "cordon"} & set(module.split("."))]
    assert len(methods) >= 18
    assert [(one, other) for one in methods for other in reached(one) if "auto" in other.split(".")] == []


def test_importing_the_papers_algorithms_loads_no_automatic_route():
    methods = [module for module in FILES if module.endswith((".sequential", ".cordon"))]
    script = f"import sys, {', '.join(methods)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(methods) <= set(loaded) and [each for each in loaded if ".auto" in each and "pardp" in each] == []


def test_problems_never_see_a_process():
    used = {other for one in IMPORTS if one.startswith("pardp.problems") for other in IMPORTS[one]}
    allowed = {"pardp.runtime.scheduler", "pardp.runtime.limits", "pardp.runtime.critical"}
    assert {each for each in used if "runtime" in each} <= allowed


def test_every_problem_has_the_same_layout():
    packages = [file.parent for file in PACKAGE.glob("problems/*/__init__.py")]
    assert len(packages) == 9
    for package in packages:
        assert {"api", "result", "sequential", "cordon"} <= {each.stem for each in package.iterdir()}, package


def test_few_files_lie_loose():
    assert len(list(PACKAGE.glob("*.py"))) <= 8


def test_no_two_classes_share_a_name():
    modules_by_name = {}
    for module, file in FILES.items():
        for node in ast.parse(file.read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef):
                modules_by_name.setdefault(node.name, []).append(module)
    del modules_by_name["Link"]  # each operating system has its own
    assert {name: modules for name, modules in modules_by_name.items() if len(modules) > 1} == {}
