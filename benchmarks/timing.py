"""Times whole processes, side by side."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

Command = Sequence[object]
MINISPICE = (sys.executable, "-m", "minispice")


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    #: Standard output, then standard error.
    said: str


def once(command: Command, **environment: str) -> Cost:
    """GNU time starts the command, since a child's peak memory is never less than its parent's."""
    with tempfile.TemporaryDirectory() as scratch:
        memory, output, errors = (Path(scratch, name) for name in ("memory", "output", "errors"))
        words = ["time", "-f", "%M", "-o", str(memory), *map(str, command)]
        with output.open("w") as stdout, errors.open("w") as stderr:
            began = time.perf_counter()
            done = subprocess.run(words, stdout=stdout, stderr=stderr, env=os.environ | environment)
            seconds = time.perf_counter() - began
        said = output.read_text() + errors.read_text()
        if done.returncode:
            sys.exit(f"{' '.join(words[5:])} failed:\n{said[-2000:]}")
        return Cost(seconds, int(memory.read_text()) / 1024, said)


def side_by_side(commands: Sequence[Command], runs: int) -> list[Cost]:
    """The median of each. They take turns, so that a busy spell slows them all alike."""
    for command in commands:
        if tuple(command[: len(MINISPICE)]) == MINISPICE:
            once(command)  # warms the caches
    rounds = [[once(command) for command in commands] for _ in range(runs)]
    return [
        costs[0]._replace(seconds=statistics.median(cost.seconds for cost in costs))
        for costs in zip(*rounds, strict=True)
    ]
