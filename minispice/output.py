"""Writing a file so that it is either whole or as it was."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from minispice.errors import Error, NetlistError


def is_special(path: Path) -> bool:
    """Whether it exists and is a pipe or a device, which is written through and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work is done, a path that could not or must not be written."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(path):
        reason = "it is a folder"
    elif os.path.exists(path) and any(os.path.exists(i) and path.samefile(i) for i in inputs):
        reason = "it is one of the inputs"
    elif os.path.exists(path) and not os.access(path, os.W_OK):
        reason = "it is read-only"
    elif is_special(path):
        return
    else:
        try:
            draft = _draft_of(target)
            draft.touch(exist_ok=False)
            draft.unlink()
            return
        except OSError as problem:
            missing = isinstance(problem, FileNotFoundError)
            reason = "its folder does not exist" if missing else str(problem.strerror)
    raise NetlistError(f"cannot write {path}: {reason}")


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:60]}.{os.urandom(4).hex()}.tmp")


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once all of it is on the disk."""
    path = Path(path)
    target = Path(os.path.realpath(path))
    draft = _draft_of(target)
    try:
        if is_special(path):
            with path.open("wb") as file:
                yield file
            return
        with draft.open("xb") as file:
            yield file
            if target.exists():  # there is something to lose
                file.flush()
                os.fsync(file.fileno())
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as problem:
        raise Error(f"cannot write {path}: {problem.strerror or problem}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
