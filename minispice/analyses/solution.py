"""A solution that outlives its session, to start another whose unknowns are numbered otherwise."""

from __future__ import annotations

from typing import NamedTuple

from minispice.analyses.bench import Bench
from minispice.analyses.session import Session
from minispice.devices.sheet import Role
from minispice.solver.struct import Floats


class Solution(NamedTuple):
    bench: Bench
    x: Floats
    kept: Floats

    @staticmethod
    def of(session: Session) -> Solution:
        return Solution(session.bench, session.engine.s.x.copy(), session.engine.s.kept.copy())

    def put_in(self, session: Session) -> None:
        """An element whose equations have changed gets only the voltages of its pins."""
        s, nodes = session.engine.s, len(self.bench.tables.nodes) - 1
        s.x[:nodes] = self.x[:nodes]
        for placed in session.layout.placed:
            for instance, name in enumerate(placed.batch.names):
                old, k = self.bench.locate(name)
                own = placed.unknowns[:, instance]
                if old.equations is placed.equations:
                    s.x[own] = self.x[old.unknowns[:, k]]
                    for symbol in placed.kernels.states:
                        s.kept[placed.state(symbol, instance)] = self.kept[old.state(symbol, k)]
                else:
                    for inner in placed.having(Role.NODE):
                        s.x[own[inner]] = s.x[own[placed.equations.unknowns[inner].ends[0]]]
        s.state[:] = s.kept
