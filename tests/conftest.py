"""What all the tests share."""

import contextlib
import gc
import inspect
import logging
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from minispice.cli import commands

# The same examples on every run, however slow the machine.
settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compiles the solver before any worker starts, so that no test pays for it or sees it."""
    if not session.config.option.collectonly and not hasattr(session.config, "workerinput"):
        from minispice.solver import native

        native.loops()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def write(folder):
    """`write(text, name="deck.cir")` makes a file in the working folder, and returns its name."""

    def write(text, name="deck.cir"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
        return name

    return write


@pytest.fixture
def cli(folder, monkeypatch):
    """`cli("run", "deck.cir")` runs the command line in this process, in the working folder.

    The outcome has `exit_code`, `stdout` and `stderr`. What would be a traceback is raised.
    """
    # A command expects to own its process: undo what it does to the logger and the collector.
    logger = logging.getLogger("minispice")
    monkeypatch.setattr(logger, "handlers", [])
    monkeypatch.setattr(logger, "level", logger.level)
    monkeypatch.setattr(gc, "freeze", lambda: None)
    is_before_click_8_2 = "mix_stderr" in inspect.signature(CliRunner).parameters
    runner = CliRunner(mix_stderr=False) if is_before_click_8_2 else CliRunner()

    def cli(*arguments):
        words = [str(argument) for argument in arguments]
        return runner.invoke(commands, words, prog_name="minispice", catch_exceptions=False)

    return cli


@pytest.fixture
def full_disk():
    """Inside `with full_disk():`, no file of this process can grow beyond 50 kB."""
    resource = pytest.importorskip("resource")

    @contextlib.contextmanager
    def full_disk():
        soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, hard))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))

    return full_disk
