"""Public names are kept for ever. Adding one means adding its line to public_names.txt."""

import inspect
import re
from pathlib import Path
from types import SimpleNamespace

import click

import minispice
from minispice import fitting, modelling, parts, pytest_plugin, testing
from minispice.api.contents import CircuitElement
from minispice.cli import COMMANDS, commands
from minispice.errors import Place
from minispice.modelling.silicon import TransistorModel
from minispice.parts.figure_table import Figure
from minispice.results.runs import Verdict

ROOT = Path(__file__).parent.parent
RECORDED = Path(__file__).with_name("public_names.txt").read_text("utf-8").splitlines()
#: Users never import these, but are handed them.
RETURNED = CircuitElement, Place, Verdict, Figure, TransistorModel
ONE_FIGURE = {"name": "vf", "value": 0.7, "conditions": {"if": 0.01}}


def spelled(name, item):
    """With its parameters and their defaults, if it is a function."""
    if not inspect.isroutine(item):
        return name
    parameters = inspect.signature(item).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return re.sub(r"<[^>]*>", "...", f"{name}{inspect.Signature(bare)}")  # a repr with an address


def of_class(name, kind):
    """Only what the class itself adds: its fields, and its public methods and attributes."""
    fields = getattr(kind, "_fields", ())
    yield f"{name}({', '.join(fields)})" if fields else name
    for member in sorted(vars(kind)):
        if not member.startswith("_") and member not in fields:
            yield spelled(f"{name}.{member}", getattr(kind, member))


def of_module(module):
    for name in module.__all__:
        item, name = getattr(module, name), f"{module.__name__}.{name}"
        if not inspect.isclass(item):
            yield spelled(name, item)
            continue
        yield from of_class(name, item)
        if item is modelling.Parameter:  # the one class that users make and that is no tuple
            yield spelled(f"{name}.__init__", item.__init__)


def of_instances():
    runs = minispice.parse("t\nv1 a 0 1\nr1 a 0 1\n.dc v1 0 1 1").run()
    sheet = parts.datasheet(ROOT / "netlists/2n3904.lib", "2N3904")
    for prefix, items in {
        "minispice": (runs, runs[0], runs.dc, minispice.Error("")),
        "minispice.parts": (sheet,),
        "minispice.fitting": (fitting.fit({"figures": [ONE_FIGURE]}),),
        "minispice.testing": (testing.Outcome(Path()),),
    }.items():
        for item in items:
            names = (name for name in vars(item) if not name.startswith("_"))
            yield from (f"{prefix}.{type(item).__name__}.{name}" for name in names)


def of_pytest_plugin():
    names = []

    def add(name, *_, **__):
        names.append(f"pytest {name}")

    group = SimpleNamespace(addoption=add)
    pytest_plugin.pytest_addoption(SimpleNamespace(getgroup=lambda _: group, addini=add))
    return names


def of_command_line():
    for name in COMMANDS:
        for parameter in commands.get_command(click.Context(commands), name).params:
            is_option = isinstance(parameter, click.Option)
            yield from (f"minispice {name} {flag}" for flag in parameter.opts if is_option)


def surface():
    yield from (*of_instances(), *of_command_line(), *of_pytest_plugin())
    for module in (minispice, fitting, modelling, parts, testing):
        yield from of_module(module)
    for kind in RETURNED:
        yield from of_class(f"returned {kind.__name__}", kind)


def test_the_public_names_and_signatures_are_those_on_record():
    assert sorted(set(surface())) == RECORDED


def test_the_manual_imports_only_names_on_record():
    text = "\n".join(
        page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    )
    imports = re.findall(r"(?m)^from (minispice\S*) import (.+)", text)
    used = {f"{module}.{name}" for module, names in imports for name in names.split(", ")}
    assert "minispice.parts.datasheet" in used
    assert used <= {line.partition("(")[0] for line in RECORDED}


def test_the_errors_are_one_family():
    assert issubclass(minispice.NetlistError, minispice.Error)
    assert issubclass(minispice.ConvergenceError, minispice.Error)
    assert not issubclass(minispice.ConvergenceError, minispice.NetlistError)
