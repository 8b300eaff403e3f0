"""Drives the compiled small-signal solver, about the engine's present solution."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from minispice.solver.engine import Engine, SolverError, new_factors
from minispice.solver.records import Response
from minispice.solver.struct import BUNDLE, Complexes, Floats, aligned

#: Frequencies times matrix entries: what a thread must have to do to be worth starting.
_WORK_FOR_A_THREAD = 300_000
_MOST_THREADS = 4


class SmallSignal:
    """Solves (G + jωC)·x = stimulus, or with `adjoint` the transposed system."""

    def __init__(self, engine: Engine, adjoint: bool = False) -> None:
        self.engine, self.adjoint = engine, adjoint
        #: One for each thread.
        self._records: list[Response] = []
        #: The index of the frequency at which the latest `solve` failed.
        self.failed_at = 0

    def _record(self, thread: int) -> Response:
        layout, spare, key = self.engine.layout, self.engine.spare, (self.adjoint, thread)
        if key not in spare:
            r = spare[key] = Response(factors=new_factors(layout, transposed=self.adjoint))
            r.lu = aligned(len(r.factors.row), "Bundles")
            r.special = aligned(1 + len(layout.delay_time), "Bundles")
            r.work, r.right, r.solution = (aligned(layout.size, "Bundles") for _ in range(3))
            r.stimulus = np.zeros(layout.size, complex)
        if thread == len(self._records):
            spare[key].factors.ordered = 0
            self._records.append(spare[key])
        return self._records[thread]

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
        output = np.empty((len(omegas), len(saved)), complex)
        threads = len(omegas) * self.engine.layout.entries // _WORK_FOR_A_THREAD
        threads = min(threads, _MOST_THREADS, os.cpu_count() or 1) if threads > 1 else 1
        share = -(-len(omegas) // (threads * BUNDLE)) * BUNDLE
        shares = []
        for thread, start in enumerate(range(0, len(omegas), share)):
            r = self._record(thread)
            r.stimulus[:] = stimulus
            r.omegas, r.done, r.saved, r.output = omegas[: start + share], start, saved, output
            shares.append(r)
        try:
            self._solve_side_by_side(shares)
        except SolverError:
            self.failed_at = next(r.done for r in shares if r.done < len(r.omegas))
            raise
        return output

    def _solve_side_by_side(self, shares: list[Response]) -> None:
        if len(shares) == 1:
            self.engine.call("response", shares[0])
            return
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(len(shares)) as pool:
            try:
                list(pool.map(lambda r: self.engine.call("response", r), shares))
            except KeyboardInterrupt:
                self.engine.spare.clear()  # they stay stopped
                for r in shares:
                    r.factors.stop = 1
                raise
