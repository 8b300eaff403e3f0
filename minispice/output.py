"""Writing a file so that it is either whole or as it was."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from minispice import arguments
from minispice.arguments import PathName
from minispice.errors import Error, NetlistError


def is_special(path: Path) -> bool:
    """Whether it is a pipe, a device or an open file: written through, and never replaced."""
    if not os.path.exists(path) or os.path.isdir(path):
        return False
    return not os.path.isfile(path) or _is_descriptor(path)


def _is_descriptor(path: Path) -> bool:
    """A name for a file that the shell has opened, perhaps to append to."""
    name = os.path.abspath(path)
    return name in ("/dev/stdout", "/dev/stderr") or name.startswith(("/dev/fd/", "/proc/self/fd/"))


def spool_beside(path: Path) -> Path:
    """The folder for the temporary files of long results: that of the output, if it has one."""
    if is_special(path):
        import tempfile

        return Path(tempfile.gettempdir())
    return path.resolve().parent


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work is done, a path that could not or must not be written."""
    _refuse_if_protected(path, inputs)
    if not is_special(path):
        draft = _draft_of(Path(os.path.realpath(path)))
        try:
            draft.touch(exist_ok=False)
            draft.unlink()
        except OSError as problem:
            raise NetlistError(f"cannot write {path}: {_reason(problem)}") from None


def _refuse_if_protected(path: Path, inputs: Iterable[Path] = ()) -> None:
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return
    except OSError as problem:
        raise NetlistError(f"cannot write {path}: {_reason(problem)}") from None
    if stat.S_ISDIR(mode) or stat.S_ISSOCK(mode):
        reason = "it is a folder" if stat.S_ISDIR(mode) else "it is a socket"
    elif any(os.path.exists(other) and path.samefile(other) for other in inputs):
        reason = "it is one of the inputs"
    elif not os.access(path, os.W_OK):
        reason = "it is read-only"
    else:
        return
    raise NetlistError(f"cannot write {path}: {reason}")


def _reason(problem: OSError) -> str:
    if isinstance(problem, FileNotFoundError):
        return "its folder does not exist"
    return problem.strerror or str(problem)


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")


@contextlib.contextmanager
def replacing(path: PathName) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once all of it is on the disk."""
    path = arguments.path(path)
    _refuse_if_protected(path)
    try:
        with _written_through(path) if is_special(path) else _drafted(path) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as problem:
        raise Error(f"cannot write {path}: {_reason(problem)}") from None


@contextlib.contextmanager
def _written_through(path: Path) -> Iterator[IO[bytes]]:
    file = path.open("ab" if path.is_file() else "wb")
    with closed_pipe_as_broken(file), file:
        yield file


@contextlib.contextmanager
def _drafted(path: Path) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))
    draft = _draft_of(target)
    try:
        with draft.open("xb") as file:
            if replaces := target.exists():
                with contextlib.suppress(OSError):  # not every file system has modes
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            if replaces:  # there is something to lose
                file.flush()
                os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def closed_pipe_as_broken(file: IO[Any]) -> Iterator[None]:
    """Raises `BrokenPipeError` if the reader has left, which Windows calls an invalid argument."""
    is_pipe = False
    with contextlib.suppress(OSError, ValueError):
        is_pipe = stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)
    try:
        yield
    except OSError as problem:
        if is_pipe and problem.errno == errno.EINVAL and problem.filename is None:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        raise
