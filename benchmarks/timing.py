"""Times whole processes, side by side."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from typing import NamedTuple

Command = Sequence[object]
MINISPICE = (sys.executable, "-m", "minispice")


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    #: Standard output and standard error together.
    said: str


def once(command: Command, **environment: str) -> Cost:
    """GNU time starts the command, since a child's peak memory is never less than its parent's."""
    with tempfile.NamedTemporaryFile("r") as memory, tempfile.TemporaryFile("w+") as said:
        words = ["time", "-f", "%M", "-o", memory.name, *map(str, command)]
        began = time.perf_counter()
        done = subprocess.run(words, stdout=said, stderr=said, env=os.environ | environment)
        seconds = time.perf_counter() - began
        said.seek(0)
        if done.returncode:
            sys.exit(f"{' '.join(words[5:])} failed:\n{said.read()[-2000:]}")
        return Cost(seconds, int(memory.read()) / 1024, said.read())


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
