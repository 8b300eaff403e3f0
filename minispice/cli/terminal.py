"""What every command does with the terminal: messages, progress and exit statuses."""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import click

from minispice.errors import ConvergenceError, Error

DONE, EXPECTATION_FAILED, BAD_INPUT, NO_SOLUTION, INTERRUPTED = 0, 1, 2, 3, 130
_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan", "help": "cyan"}
_SEVERITY = re.compile(rf"(?m)(^|: )({'|'.join(_COLOURS)}):")
_CONTROL_CODES = dict.fromkeys([*range(9), *range(11, 32), *range(127, 160)], "?")
_ASCII = str.maketrans(dict(zip("µ−∠│┤└┬─", "u-@|+++-", strict=True)))
_ASCII |= str.maketrans({"Ω": "ohm", "°": "deg", "√": "rt", "∞": "inf", "±": "+-"})
_QUIET_SECONDS = 0.5


def say(message: object) -> None:
    """To standard error, with the severity in colour on a terminal."""
    styled = _SEVERITY.sub(
        lambda m: m[1] + click.style(f"{m[2]}:", fg=_COLOURS[m[2]], bold=True), str(message)
    )
    click.echo(styled, err=True)


def show(lines: Iterable[str]) -> None:
    """To standard output."""
    lines = map(_in_ascii, lines) if is_ascii() else lines
    sys.stdout.writelines(f"{line}\n".translate(_CONTROL_CODES) for line in lines)


def is_ascii() -> bool:
    """Whether standard output lacks the symbols of Unicode."""
    return not (getattr(sys.stdout, "encoding", None) or "utf").lower().startswith("utf")


def _in_ascii(line: str) -> str:
    """A cell that grows takes its room from the spaces before it, so that columns stay aligned."""

    def respelled(cell: re.Match[str]) -> str:
        return (" " * bool(cell[1]) + cell[2].translate(_ASCII)).rjust(len(cell[0]))

    return line if line.isascii() else re.sub(r"( *)(\S+(?: \S+)*)", respelled, line)


def status_of(problem: BaseException) -> int:
    if isinstance(problem, KeyboardInterrupt):
        return INTERRUPTED
    return NO_SOLUTION if isinstance(problem, ConvergenceError) else BAD_INPUT


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"note: {record.getMessage()}")


def exits(command: Callable[..., int]) -> Callable[..., None]:
    """Turns a command's return value, or its error, into a message and an exit status."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        logger = logging.getLogger("minispice")
        logger.handlers, logger.level = [_Notices()], logging.INFO
        with contextlib.suppress(AttributeError):  # µ and Ω must not end a run in an ASCII locale
            sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
        try:
            status = command(**arguments)
            sys.stdout.flush()
        except (Error, KeyboardInterrupt) as problem:
            say(problem if isinstance(problem, Error) else "interrupted")
            status = status_of(problem)
        except MemoryError:
            say("error: there is not enough memory for this")
            status = BAD_INPUT
        except OSError as problem:
            _abandon_standard_output()
            status = DONE
            if not isinstance(problem, BrokenPipeError):
                say(f"error: {problem}")
                status = BAD_INPUT
        sys.exit(status)

    return guarded


def _abandon_standard_output() -> None:
    """Or Python would try again at exit, and complain."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """A callback that draws a bar once the work has gone on for a moment; None off a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    began = time.monotonic()
    bar = click.progressbar(length=1000, file=sys.stderr, show_percent=True, show_eta=True)
    drawn = False

    def report(label: str, share: float) -> None:
        nonlocal drawn
        if time.monotonic() - began > _QUIET_SECONDS and (change := int(1000 * share) - bar.pos):
            bar.label, bar.finished, drawn = label, False, True
            bar.update(change)

    try:
        yield report
    finally:
        if drawn:
            click.echo("\r\033[K\033[?25h", err=True, nl=False)
