"""A file is either whole or as it was."""

import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import minispice
from minispice.output import check_writable, replacing

posix_only = pytest.mark.skipif(os.name != "posix", reason="is about POSIX files")


@pytest.fixture
def old(write):
    return Path(write("old", "out.raw"))


@posix_only
def test_the_old_file_stays_until_the_new_one_is_complete(old):
    old.chmod(0o640)
    with replacing(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_text() == "old"
    assert (old.read_text(), os.listdir()) == ("new", [old.name])
    assert stat.S_IMODE(old.stat().st_mode) == 0o640


def test_an_interrupt_leaves_the_old_file(old):
    with pytest.raises(KeyboardInterrupt), replacing(old) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert (old.read_text(), os.listdir()) == ("old", [old.name])


@pytest.mark.parametrize("name", ["out.raw", "out.csv", "out.npz"])
def test_a_full_disk_leaves_the_old_file(name, write, full_disk):
    result = minispice.parse("r\nv1 a 0 1\nr1 a 0 1").dc("v1", 0, 1, 1e-4)
    write("old", name)
    with pytest.raises(minispice.Error, match=f"cannot write {name}"), full_disk():
        result.save(name)
    assert (Path(name).read_text(), os.listdir()) == ("old", [name])


@posix_only
def test_a_kill_leaves_the_old_file(old):
    program = """if True:
        import os, signal
        from minispice.output import replacing
        with replacing("out.raw") as file:
            file.write(bytes(100_000))
            os.kill(os.getpid(), signal.SIGKILL)
    """
    assert subprocess.run([sys.executable, "-c", program]).returncode == -signal.SIGKILL
    assert old.read_text() == "old"


@posix_only
def test_a_link_stays_a_link(old):
    os.symlink(old, "link.raw")
    with replacing("link.raw") as file:
        file.write(b"new")
    assert (os.readlink("link.raw"), old.read_text()) == (old.name, "new")


@posix_only
def test_a_pipe_is_written_through_and_outlives_a_failure(folder):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    with pytest.raises(KeyboardInterrupt), replacing("pipe") as file:
        file.write(b"data")
        raise KeyboardInterrupt
    assert os.read(reader, 10) == b"data"
    os.close(reader)
    assert Path("pipe").is_fifo()


@posix_only
def test_a_device_is_written_through():
    screen, terminal = os.openpty()
    device = Path(os.ttyname(terminal))
    check_writable(device)
    with replacing(device) as file:
        file.write(b"data")
    assert os.read(screen, 10) == b"data"
    assert device.is_char_device()
    os.close(screen), os.close(terminal)


@posix_only
def test_a_file_that_the_shell_opened_is_added_to(old):
    with old.open("ab") as log, replacing(f"/dev/fd/{log.fileno()}") as file:
        file.write(b" and new")
    assert old.read_text() == "old and new"


@posix_only
def test_a_read_only_file_is_not_replaced(old, monkeypatch):
    old.chmod(0o444)
    if os.geteuid() == 0:  # whom no mode stops
        monkeypatch.setattr(os, "access", lambda path, _mode: os.stat(path).st_mode & 0o200)
    with pytest.raises(minispice.NetlistError, match="read-only"):
        check_writable(old)
    with pytest.raises(minispice.NetlistError, match="read-only"), replacing(old):
        pass
    assert old.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("missing/out.raw", "its folder does not exist"),
        ("out.raw/inside.raw", "Not a directory"),
        (".", "it is a folder"),
        ("x" * 300, "too long"),
        ("loop.raw", "symbolic links"),
        ("out.raw", "one of the inputs"),
        ("soft.raw", "one of the inputs"),
        ("hard.raw", "one of the inputs"),
    ],
    ids=lambda text: text[:20],
)
@posix_only
def test_paths_that_are_refused(name, reason, old):
    os.symlink("loop.raw", "loop.raw")
    os.symlink(old, "soft.raw")
    os.link(old, "hard.raw")
    with pytest.raises(minispice.NetlistError, match=reason):
        check_writable(Path(name), [old])


def test_a_check_leaves_no_trace_even_of_the_longest_name(folder):
    check_writable(Path("Ω" * 125 + ".raw"))
    assert os.listdir() == []
