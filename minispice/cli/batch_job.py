"""One job in ngspice's batch mode: its log, its rawfile and its exit status."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from minispice.api import standard_input
from minispice.api.batch import BatchRuns, batch_runs
from minispice.cli import options, terminal
from minispice.errors import Error, NetlistError, Warnings, printable
from minispice.output import check_writable, is_special, replacing
from minispice.presentation.ngspice_layout import measurements_by_step

#: ngspice's status for every kind of failure.
_FAILED = 1
_PLACE_AND_SEVERITY = re.compile(r"\A(.*?: )??(error|warning|note): ")


@dataclasses.dataclass
class BatchJob:
    """The fields are the arguments of the command line."""

    deck: Path
    rawfile: Path | None
    log: Path | None
    definitions: tuple[str, ...]
    skips_init: bool
    include: tuple[Path, ...]
    dialect: str | None
    soa_log: str | None

    def __post_init__(self) -> None:
        self._spiceinit = None if self.skips_init else _spiceinit_for(self.deck)
        self._inputs = [self.deck, *standard_input.files(), *filter(None, [self._spiceinit])]
        self._warnings = Warnings()
        self._errors: list[str] = []
        self._status = terminal.DONE
        #: Known once the deck has been read.
        self._title: str | None = None
        self._runs: BatchRuns | None = None

    def run(self) -> int:
        """Whatever fails, the log is still written: it is where a client looks for the reason."""
        with self._keeping_errors():
            self._simulate()
        if self._runs:
            self._warnings.extend(self._runs.warnings())
            self._errors += self._runs.errors()
            with self._keeping_errors():
                self._write_rawfile(self._runs)
        is_logged = False
        if self.log:
            with self._keeping_errors():
                self._write_log(self.log)
                is_logged = True
        self._print(is_logged)
        own = self._runs.quit_status if self._runs else terminal.DONE
        return self._status or own or (_FAILED if self._errors else terminal.DONE)

    @contextlib.contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt as interrupt:
            self._errors.append("error: interrupted")
            self._status = terminal.status_of(interrupt)
        except MemoryError:
            self._errors.append("error: there is not enough memory for this")
        except BrokenPipeError:  # the reader has had enough
            pass
        except (Error, OSError) as problem:
            self._errors.append(str(problem if isinstance(problem, Error) else Error(str(problem))))

    def _simulate(self) -> None:
        circuit = options.load(self.deck, include=self.include, dialect=self.dialect)
        self._title = circuit.title
        self._inputs += circuit.files
        self._warnings.extend(circuit.warnings)
        outputs = [path for path in (self.rawfile, self.log) if path]
        for path in outputs:
            check_writable(path, self._inputs)
        if len({*map(os.path.realpath, outputs)}) < len(outputs) and not is_special(outputs[0]):
            raise NetlistError(f"cannot write {self.rawfile}: it is the log too")
        if self.soa_log:
            self._warnings.note(f"{self.soa_log} is not written: all warnings are here")
        self._runs = batch_runs(circuit, self.definitions, self._spiceinit, self.rawfile)
        self._runs.execute()

    def _write_rawfile(self, runs: BatchRuns) -> None:
        """As in ngspice, it takes what there is after a failure too."""
        if not self.rawfile:
            return
        chunks = runs.rawfile()
        if first := next(chunks, None):
            _write(self.rawfile, itertools.chain([first], chunks))
        elif not self._errors:
            raise NetlistError(f"cannot write {self.rawfile}: no analysis has a result")

    def _write_log(self, path: Path) -> None:
        check_writable(path, self._inputs)
        if self._title is None and not _is_disposable(path, self.deck):
            raise NetlistError(f"cannot write {path}: it may be a file that the deck includes")
        parts = [self._heading(), map(_reworded, self._warnings), self._results()]
        parts.append(map(_reworded, self._errors))
        if self._runs and self.rawfile:
            parts.append(measurements_by_step(self._runs.records))
        _write(path, (f"{printable(line)}\n".encode() for line in itertools.chain(*parts)))

    def _print(self, is_logged: bool) -> None:
        """Errors go to standard error even if they are in the log."""
        is_taken = any(map(terminal.is_standard_output, filter(None, (self.rawfile, self.log))))
        if not is_logged:
            for warning in self._warnings:
                terminal.say(_reworded(warning))
        with self._keeping_errors():
            if is_logged and not is_taken:
                terminal.show([f"Comments and warnings go to log-file: {self.log}"])
            elif not is_logged and is_taken:
                terminal.say("\n".join(self._results()))
            elif not is_logged and self._runs:
                terminal.show(itertools.chain(self._heading(), self._results()))
        for error in dict.fromkeys(self._errors):
            terminal.say(_reworded(error))

    def _heading(self) -> Iterable[str]:
        return [f"Circuit: {self._title or ''}", ""]

    def _results(self) -> Iterable[str]:
        return self._runs.lines() if self._runs else ()


def _spiceinit_for(deck: Path) -> Path | None:
    """The first start-up file in ngspice's order of folders."""
    own, *homes = map(os.environ.get, ("SPICE_USERINIT_DIR", "HOME", "USERPROFILE"))
    folders = filter(None, [str(deck.parent), own, ".", *homes])
    paths = (Path(folder, name) for folder in folders for name in (".spiceinit", "spice.rc"))
    return next(filter(os.path.isfile, paths), None)


def _reworded(message: str) -> str:
    """With the severity first, where clients look for it: `Error: amp.cir:3:1: ...`."""
    # spicelib would take a line such as "help: write x=1" for a measurement, unless it is indented.
    message = re.sub(r"\n(?=help:|note:)", "\n  ", message)
    return _PLACE_AND_SEVERITY.sub(lambda m: f"{m[2].capitalize()}: {m[1] or ''}", message)


def _is_disposable(path: Path, deck: Path) -> bool:
    """Whether it is plainly no input. If a deck cannot be read, its includes are not known."""
    if not os.path.isfile(path) or is_special(path):
        return True
    is_named = os.path.isfile(deck) and os.fsencode(path.name) in deck.read_bytes()
    if path.suffix.lower() == ".log" and not is_named:
        return True
    with path.open("rb") as file:
        start = file.read(1000)
    return not start or re.search(rb"(?m)^Circuit: ", start) is not None


def _write(path: Path, chunks: Iterable[bytes]) -> None:
    """An empty file is filled and not replaced, since its maker may hold it open to read it."""
    is_empty = os.path.isfile(path) and not path.stat().st_size and not is_special(path)
    with path.open("wb") if is_empty else replacing(path) as file:
        file.writelines(chunks)
