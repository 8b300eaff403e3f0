"""Drives the compiled small-signal solver, about the engine's present solution."""

from __future__ import annotations

from typing import Any

import numpy as np

from minispice.solver.engine import Engine, new_factors
from minispice.solver.records import Response
from minispice.solver.struct import Complexes, Floats, aligned


class SmallSignal:
    """Solves (G + jωC)·x = stimulus, or with `adjoint` the transposed system."""

    def __init__(self, engine: Engine, adjoint: bool = False) -> None:
        self.engine = engine
        layout = engine.layout
        if adjoint not in engine.spare:
            r = engine.spare[adjoint] = Response(factors=new_factors(layout, transposed=adjoint))
            r.lu = aligned(len(r.factors.row), "Bundles")
            r.special = aligned(1 + len(layout.delay_time), "Bundles")
            r.work, r.right, r.solution = (aligned(layout.size, "Bundles") for _ in range(3))
            r.stimulus = np.zeros(layout.size, complex)
        self.r: Response = engine.spare[adjoint]
        self.r.factors.ordered = 0

    def stimulus(self, drives: Complexes) -> Complexes:
        """The right-hand side for these amplitudes of the independent sources."""
        layout = self.engine.layout
        first, last = layout.square_entries, layout.entries
        gains = self.engine.s.matrix[2 * first : 2 * last : 2]
        right = np.zeros(layout.size, complex)
        np.subtract.at(right, layout.row[first:], gains * drives[layout.drive_of_entry])
        return right

    def solve(self, stimulus: Complexes, omegas: Floats, saved: Any) -> Complexes:
        """[frequency, saved unknown]"""
        r = self.r
        r.stimulus[:] = stimulus
        r.omegas, r.saved, r.done = omegas, saved, 0
        r.output = output = np.empty((len(omegas), len(saved)), complex)
        self.engine.call("response", r)
        return output
