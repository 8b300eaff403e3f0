"""The pytest plugin, in a pytest of its own."""

import importlib.metadata
import sys
from pathlib import Path

import pytest

DIVIDER = "divider\nV1 in 0 10\nR1 in out 3k\nR2 out 0 1k\n"


class Outcomes(dict):
    __hash__ = object.__hash__  # pytest 8.0 keeps its plugins in a set

    def pytest_configure(self, config):
        self.config = config

    def pytest_runtest_logreport(self, report):
        if report.when == "call":
            self[report.nodeid] = report.longreprtext


@pytest.fixture
def run(write, monkeypatch):
    """`run(options)` gives each test's failure, which is empty if it passed."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    write("[pytest]", "pytest.ini")
    write(DIVIDER + "*expect: v(out) = 2.5", "good/a.cir")
    write(DIVIDER + "*expect: v(out) = 3", "bad/b.cir")

    def run(*options):
        outcomes = Outcomes()
        plugin = ["-p", "minispice.pytest_plugin", "-p", "no:faulthandler", "--assert=plain", "-s"]
        outcomes.status = pytest.main([*plugin, *options], plugins=[outcomes])
        return outcomes

    return run


def test_unasked_it_collects_nothing_and_loads_nothing(run):
    outcomes = run()
    assert (outcomes, outcomes.status) == ({}, pytest.ExitCode.NO_TESTS_COLLECTED)
    assert not outcomes.config.pluginmanager.has_plugin("minispice.testing.pytest_decks")


def test_the_flag_collects_every_deck(run):
    outcomes = run("--minispice", "-m", "minispice", "--strict-markers")
    assert outcomes == {
        "bad/b.cir::b": f"{Path('bad/b.cir')}:5: error: expected v(out) = 3, but v(out) is 2.5",
        "good/a.cir::a": "",
    }


def test_board_netlists_and_virtual_environments_are_not_collected(run, write):
    write('(export (version "E"))', "good/board.net")
    write(DIVIDER, "good/tools/lib/example.cir")
    for mark in ("pyvenv.cfg", "bin/activate", "Scripts/activate"):  # older pytests seek the last
        write("", f"good/tools/{mark}")
    assert run("--minispice", "good") == {"good/a.cir::a": ""}


def test_a_schematic_is_collected_if_it_has_an_expectation_or_is_named(run, write):
    source = "Version 4\nSHEET 1 8 6\nSYMBOL voltage 0 0 R0\nSYMATTR Value 2\nFLAG 0 96 0\n"
    write(source + "FLAG 0 16 a\nTEXT 0 0 Left 2 ;*expect: v(a) = 2", "drawn/tested.asc")
    write(source, "drawn/draft.asc")
    assert run("--minispice", "drawn") == {"drawn/tested.asc::tested": ""}
    assert "nothing to check" in run("--minispice", "drawn/draft.asc")["drawn/draft.asc::draft"]


def test_the_settings_name_folders_of_decks_and_of_includes(run, write):
    write("[pytest]\nminispice_decks = good\nminispice_include = parts", "pytest.ini")
    write("R9 out 0 1k", "parts/load.inc")
    write(DIVIDER + ".include load.inc\n*expect: v(out) = 10 / 7", "good/deep/c.cir")
    assert run() == {"good/a.cir::a": "", "good/deep/c.cir::c": ""}
    assert run("-o", "minispice_decks=lost").status == pytest.ExitCode.USAGE_ERROR


def test_it_records_and_compares(run, write):
    write(DIVIDER, "plain/c.cir")
    assert "nothing to check" in run("--minispice", "plain")["plain/c.cir::c"]
    assert run("--minispice-record", "plain") == {"plain/c.cir::c": ""}
    write(DIVIDER.replace("3k", "4k"), "plain/c.cir")
    assert "v(out) in op is 2 V" in run("--minispice", "plain")["plain/c.cir::c"]


def test_installing_minispice_registers_it():
    (entry,) = importlib.metadata.entry_points(group="pytest11", name="minispice")
    assert entry.load().__name__ == "minispice.pytest_plugin"


def test_pytest_6_is_left_alone_until_decks_are_asked_for(run, monkeypatch, capsys):
    kinds, addini = [], pytest.Parser.addini

    def recorded(parser, name, help, type=None, *more, **named):
        if name.startswith("minispice"):
            kinds.append(type)
            type = "args"  # this pytest has dropped the old name
        addini(parser, name, help, type, *more, **named)

    monkeypatch.delattr(pytest, "version_tuple")
    monkeypatch.setattr(pytest.Parser, "addini", recorded)
    assert run().status == pytest.ExitCode.NO_TESTS_COLLECTED
    assert kinds == ["pathlist"] * 3
    assert run("--minispice").status == pytest.ExitCode.USAGE_ERROR
    assert "needs pytest 7" in capsys.readouterr().err
