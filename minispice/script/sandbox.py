"""The file sandbox: a script may write only data files, and only below the working folder."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from minispice import cache, limits
from minispice.errors import NetlistError
from minispice.output import check_writable, is_special, replacing
from minispice.script import file_names
from minispice.script.budget import Budget

_OUTSIDE = "a script may write only below the working folder"
#: How a program begins: a script, ELF, and Mach-O for one processor or for several.
_MAGIC_NUMBERS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")


class Sandbox:
    def __init__(self, inputs: Sequence[Path], budget: Budget) -> None:
        self._inputs = inputs
        self._budget = budget
        self._written: set[Path] = set()

    def path(self, name: str) -> Path:
        """The path of a file once all links are followed. Raises if it may not be written."""
        if not name or "\0" in name:
            raise NetlistError("the name of a file is missing")
        try:
            root = Path(os.path.realpath(os.getcwd()))
            given = Path(name.replace("\\", "/"))
            if reason := _objection_to_looking(given, root):
                raise NetlistError(f"cannot write {name}: {reason}")
            path = Path(os.path.realpath(root / given))
            if path in self._written:
                return path
            if reason := _objection(path, root, self._inputs):
                raise NetlistError(f"cannot write {name}: {reason}")
            check_writable(path.relative_to(root), self._inputs)
        except (OSError, ValueError) as problem:
            raise NetlistError(f"cannot write {name}: {_reason(problem)}") from None
        self._budget.spend(limits.SCRIPT_FILES)
        return path

    def write(self, name: str, chunks: Iterable[bytes], appends: bool = False) -> None:
        path = self.path(name)
        if appends and path in self._written:
            try:
                with path.open("ab") as file:
                    file.writelines(map(self._counted, chunks))
            except OSError as problem:
                raise NetlistError(f"cannot write {name}: {_reason(problem)}") from None
            return
        # Even to append, make a new file: the old one may be a hard link to one outside.
        with replacing(path) as file:
            if appends and path.exists():
                with path.open("rb") as before:
                    shutil.copyfileobj(before, file)
            file.writelines(map(self._counted, chunks))
        self._written.add(path)

    def _counted(self, chunk: bytes) -> bytes:
        self._budget.spend(limits.SCRIPT_OUTPUT, len(chunk))
        return chunk


def _objection_to_looking(given: Path, root: Path) -> str | None:
    """To follow links Windows opens the file, and so would open a device or log on to a server."""
    if given.as_posix().startswith("//") and not given.is_relative_to(root):
        return _OUTSIDE
    return None if given.name == ".." else file_names.objection(Path(given.name))


def _objection(path: Path, root: Path, inputs: Sequence[Path]) -> str | None:
    if not path.is_relative_to(root):
        return _OUTSIDE
    if reason := file_names.objection(path.relative_to(root)):
        return reason
    if is_special(path) or path.is_symlink():
        return "it is not an ordinary file"
    if path.is_file() and _is_executable(path):
        return "a script may not write programs"
    if file_names.folded(path) in map(file_names.folded, inputs):
        return "it is one of the inputs"
    homes = (file_names.folded(Path(os.path.realpath(home))) for home in cache.folders())
    if any(map(file_names.folded(path).is_relative_to, homes)):
        return "a script may not write among the compiled code"
    return None


def _is_executable(path: Path) -> bool:
    """Reads the first bytes too, since on a Windows disk every file has the executable bit."""
    if not os.access(path, os.X_OK):
        return False
    with path.open("rb") as file:
        return file.read(4).startswith(_MAGIC_NUMBERS)


def _reason(problem: Exception) -> str:
    return getattr(problem, "strerror", None) or str(problem)
