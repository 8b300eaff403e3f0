"""Imports go one way."""

import ast
from pathlib import Path

import pytest

import minispice

PACKAGE = Path(minispice.__file__).parent
BASE = {"errors", "limits", "units", "cache", "output"}
#: What each part may import, besides itself and BASE.
ALLOWED = {
    **dict.fromkeys(BASE, set()),
    "netlist": set(),
    "codegen": set(),
    "devices": {"codegen"},
    "circuit": {"netlist", "codegen", "devices"},
    "solver": {"codegen", "devices"},
    "results": {"netlist"},
    "analyses": {"netlist", "codegen", "devices", "circuit", "solver", "results"},
}


def imported(path):
    """The parts that a file needs when it runs: annotations do not count."""
    tree = ast.parse(path.read_text("utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            node.body = []
        elif isinstance(node, ast.ImportFrom | ast.Import):
            assert not getattr(node, "level", 0), "imports are absolute"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, part, *_ = f"{prefix}{alias.name}.".split(".")
                if package == "minispice" and part:
                    yield part


def needs(part):
    files = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    return {name for path in files for name in imported(path)} - {part}


PARTS = sorted(
    {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    - {"__init__", "__main__"}
)


@pytest.mark.parametrize("part", PARTS)
def test_a_part_imports_only_what_it_may(part):
    assert needs(part) - BASE <= ALLOWED[part]


def test_no_parts_depend_on_each_other():
    import graphlib

    order = graphlib.TopologicalSorter({part: needs(part) for part in PARTS}).static_order()
    assert set(PARTS) <= set(order)
