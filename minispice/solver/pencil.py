"""The pencil G + sC of a linearised circuit, as dense matrices."""

from __future__ import annotations

import numpy as np

from minispice.solver.engine import Engine
from minispice.solver.struct import Floats


def dense(engine: Engine) -> tuple[Floats, Floats]:
    """G and C as the engine last linearised them. A delay passes its input on, as it does at DC."""
    layout = engine.layout
    first, last = 1 + len(layout.delay_time), layout.square_entries
    g, c = pencil = np.zeros((2, layout.size, layout.size))
    entries = engine.s.matrix[2 * first : 2 * last].reshape(-1, 2).T
    pencil[:, layout.row[first:last], layout.column[first:last]] = entries
    g[layout.delay_output, layout.delay_input] -= 1
    return g, c
