"""Collects decks as pytest tests, when asked to.

pytest imports this wherever minispice is installed, so it imports nothing new and adds no hook
but its options until one of them is used. That much must work in any version of pytest.
"""

from __future__ import annotations

TYPE_CHECKING = False  # type checkers know this name, so `typing` need not be imported
if TYPE_CHECKING:
    from typing import Any

    import pytest


def _is_before_pytest_7() -> bool:
    import pytest

    return not hasattr(pytest, "version_tuple")


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("minispice")
    group.addoption("--minispice", action="store_true", help="collect SPICE decks as tests")
    group.addoption(
        "--minispice-record", action="store_true", help="collect decks, and record their snapshots"
    )
    paths: Any = "pathlist" if _is_before_pytest_7() else "paths"
    parser.addini("minispice_decks", "folders whose SPICE decks are collected", paths)
    parser.addini("minispice_include", "folders to search for the decks' includes", paths)
    parser.addini("minispice_devices", "Python files with devices for the decks", paths)


def pytest_configure(config: pytest.Config) -> None:
    options = config.option
    if options.minispice or options.minispice_record or config.getini("minispice_decks"):
        if _is_before_pytest_7():
            from pytest import UsageError

            raise UsageError("collecting SPICE decks needs pytest 7 or later")
        config.pluginmanager.import_plugin("minispice.testing.pytest_decks")
