"""Finds the decks to test in files and folders."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from minispice import limits
from minispice.errors import Error, listed
from minispice.netlist.files import Files
from minispice.testing.report import Outcome

#: The files in a folder that are taken for decks end in one of these.
EXTENSIONS = (".cir", ".ckt", ".net", ".sp", ".spi", ".spice")
#: How the .net files of circuit-board programs begin. They list pins and packages, and no models.
_BOARD_NETLIST = re.compile(
    r"""\s*( \(export\s+\(version | \#\ EESchema\ Netlist | <\?xml   # KiCad
           | \(\s*\{ | \(edif\s                                     # OrCAD's PCB II; EDIF
           | \[\s*\n | PROTEL\ NETLIST | ACCEL_ASCII                # Protel and Altium; P-CAD
           | [*!]PADS- | \.HEA\s                                    # PADS; Cadstar
           | \(NETLIST\) | \$PACKAGES                               # Allegro
           | Netlist\s+Exported\ from )                             # EAGLE
    """,
    re.VERBOSE,
)
_EXPECTATION = re.compile(r"(?i)TEXT\s(?:[^!;]*[!;]|.*\\n) *\* *expect *:")


def is_deck(path: Path) -> bool:
    """Whether a file that is found in a folder is to be tested."""
    suffix = path.suffix.lower()
    if path.name[0] == "." or (suffix == ".net" and _is_board_netlist(path)):
        return False
    return suffix in EXTENSIONS or (suffix == ".asc" and _is_a_test(path))


def _is_board_netlist(path: Path) -> bool:
    """A file with something to check never is, whatever its title looks like."""
    if os.path.lexists(f"{path}.snapshot") or not os.path.isfile(path):
        return False
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            text = file.read(limits.INPUT_BYTES.most)
    except OSError:  # it fails as a deck, with the reason
        return False
    return bool(_BOARD_NETLIST.match(text)) and not re.search(r"(?i)\*\s*expect", text)


def _is_environment(folder: Path) -> bool:
    """A virtual environment or one of conda's. Its packages may have netlists of their own."""
    return any(os.path.exists(folder / mark) for mark in ("pyvenv.cfg", "conda-meta"))


def _is_a_test(schematic: Path) -> bool:
    """Most schematics are blocks or drafts. An exported one is tested as its netlist."""
    if os.path.lexists(f"{schematic}.snapshot"):
        return True
    if not schematic.is_file():
        return False
    if any(os.path.lexists(schematic.with_suffix(extension)) for extension in EXTENSIONS):
        return False
    try:
        return any(map(_EXPECTATION.match, Files([]).read(schematic).lines))
    except Error:  # other programs' data are called .asc too
        return False


def discover(paths: Iterable[Path]) -> list[Outcome]:
    """An outcome to fill in for each deck, and a failure for each folder without any."""
    outcomes: dict[str, Outcome] = {}
    for path in paths:
        found = list(_in_folder(path)) if os.path.isdir(path) else [Outcome(path)]
        if not found:
            help = f"the name of a deck ends in {listed(EXTENSIONS).replace(' and ', ' or ')}"
            help += "; a schematic there needs an '*expect:' or a snapshot"
            found = [_failed(path, f"there are no decks in {path}", help)]
        for outcome in found:
            outcomes.setdefault(os.path.abspath(outcome.path), outcome)
    return list(outcomes.values())


def _in_folder(folder: Path) -> Iterator[Outcome]:
    problems: list[OSError] = []
    seen = set()
    for parent, folders, files in os.walk(folder, onerror=problems.append, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:  # links may lead in a circle
            folders.clear()
            continue
        seen.add(real)
        visible = sorted(name for name in folders if name[0] != ".")
        folders[:] = [name for name in visible if not _is_environment(Path(parent, name))]
        for name in sorted(files):
            if is_deck(Path(parent, name)):
                yield Outcome(Path(parent, name))
    for problem in problems:
        yield _failed(Path(problem.filename), f"cannot read {problem.filename}: {problem.strerror}")


def _failed(path: Path, message: str, help: str | None = None) -> Outcome:
    return Outcome(path, failures=[str(Error(message, help=help))])
