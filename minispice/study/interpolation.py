"""ngspice's option `interp`: a transient is kept at its print steps, and not at its time steps."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from minispice import limits
from minispice.errors import Place
from minispice.results.dataset import Dataset
from minispice.results.store import RowStore

#: The share of a print step by which rounding may miss the stop time.
_ROUNDING = 1e-6


def at_print_steps(result: Dataset, place: Place | None) -> Dataset:
    """Interpolates along straight lines. The last point is the stop time, however near that is."""
    time, width = result["time"], result.store.width
    steps = (time[-1] - time[0]) / result.print_step
    if steps * width > limits.STORED_VALUES.most:
        raise limits.STORED_VALUES.refusal(
            place, "with the option interp, give .tran a longer step"
        )
    grid = np.append(
        time[0] + result.print_step * np.arange(math.ceil(steps - _ROUNDING)), time[-1]
    )
    rows, known, done = np.empty((len(grid), width)), np.empty((0, width)), 0
    for chunk in result.store.chunks():  # the time steps may be too many to hold in memory
        known = np.concatenate([known[-1:], chunk])
        due = slice(done, done := grid.searchsorted(known[-1, 0], "right"))
        for column in range(1, width):
            rows[due, column] = np.interp(grid[due], known[:, 0], known[:, column])
    rows[:, 0] = grid
    return dataclasses.replace(result, store=RowStore.of(rows))
