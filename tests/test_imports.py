"""Imports go one way."""

import ast
import graphlib
from pathlib import Path

import pytest

import minispice

PACKAGE = Path(minispice.__file__).parent
BASE = {"errors", "limits", "units", "cache", "output", "arguments"}
#: What each part may import, besides itself and BASE.
ALLOWED = {
    **{name: set() for name in BASE},
    "netlist": set(),
    "codegen": set(),
    "devices": {"codegen"},
    "circuit": {"netlist", "codegen", "devices"},
    "solver": {"codegen", "devices"},
    "results": {"netlist"},
    "analyses": {"netlist", "codegen", "devices", "circuit", "solver", "results"},
    "modelling": {"codegen", "devices"},
    "script": {"netlist", "devices", "circuit", "analyses", "results"},
    "study": {"netlist", "codegen", "circuit", "analyses", "results", "script"},
    "api": {"netlist", "devices", "circuit", "analyses", "results", "study"},
    "parts": {"netlist", "circuit", "analyses", "results", "api"},
    "pytest_plugin": set(),
    "testing": {"results", "study", "api", "modelling", "pytest_plugin"},
    "cli": {"results", "api", "modelling", "parts", "testing", "pytest_plugin"},
}


def imported(node):
    """The parts that some code needs when it runs: annotations do not count."""
    if isinstance(node, ast.ImportFrom | ast.Import):
        assert not getattr(node, "level", 0), "imports are absolute"
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for alias in node.names:
            package, part, *_ = f"{prefix}{alias.name}.".split(".")
            if package == "minispice" and part:
                yield "api" if part in minispice.__all__ else part
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def needs(part):
    files = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    return {name for path in files for name in imported(ast.parse(path.read_bytes()))} - {part}


PARTS = sorted(
    {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    - {"__init__", "__main__"}
)


@pytest.mark.parametrize("part", PARTS)
def test_a_part_imports_only_what_it_may(part):
    assert needs(part) - BASE <= ALLOWED[part]


def test_no_parts_depend_on_each_other():
    order = graphlib.TopologicalSorter({part: needs(part) for part in PARTS}).static_order()
    assert set(PARTS) <= set(order)
