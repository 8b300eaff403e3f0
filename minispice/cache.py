"""A private folder for what is slow to build: object code and the parser's tables.

The cache is only ever a short cut. An entry that is missing, damaged or somebody else's is built
again, and where nothing can be written the work is simply repeated in the next process.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_CHECKSUM_BYTES = 32


def digest(*parts: str | bytes) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part.encode() if isinstance(part, str) else part)
        hashed.update(b"\0")
    return hashed.hexdigest()[:32]


def fetch(name: str, build: Callable[[], bytes]) -> bytes:
    """The entry called `name`, which must spell out everything that its content depends on."""
    home = folder()
    if home is None:
        return build()
    path = home / name
    if (content := _read(path)) is None:
        with _exclusive(home / f"{name.partition('-')[0]}.lock"):
            if (content := _read(path)) is None:
                content = build()
                _write(path, content)
    return content


def folder() -> Path | None:
    for candidate in _candidates():
        with contextlib.suppress(OSError):
            candidate.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_private(candidate.stat()) and os.access(candidate, os.W_OK):
                return candidate
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("MINISPICE_CACHE"):
        yield Path(chosen)
    else:
        usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
        base = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME") or usual
        path = Path(os.path.expanduser(base), "minispice")
        if path.is_absolute() and path.parent.parent.is_dir():
            yield path
    import tempfile

    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir(), f"minispice-{_user()}")


def _user() -> int:
    return os.geteuid() if hasattr(os, "geteuid") else 0


def _is_private(status: os.stat_result) -> bool:
    """What is loaded from here gets executed, so nobody else may be able to write it."""
    others_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return os.name == "nt" or (status.st_uid == _user() and not others_write)


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _read(path: Path) -> bytes | None:
    with contextlib.suppress(OSError), path.open("rb") as file:
        checksum, content = file.read(_CHECKSUM_BYTES), file.read()
        if _is_private(os.fstat(file.fileno())) and checksum == _checksum(path, content):
            return content
    return None


def _write(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{path.name}.{os.urandom(4).hex()}")
    try:
        with open(draft, "xb", opener=_open_privately) as file:
            file.write(_checksum(path, content) + content)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


@contextlib.contextmanager
def _exclusive(lock: Path) -> Iterator[None]:
    """Lets simultaneous first runs share one build. Without a lock each builds its own."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            file = stack.enter_context(open(lock, "ab", opener=_open_privately))
            fcntl.flock(file, fcntl.LOCK_EX)
        yield
