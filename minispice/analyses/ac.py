"""The small-signal response: (G + jωC)·x = u, about the operating point."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from minispice.analyses.case import Case
from minispice.analyses.ranges import Range, read_frequencies
from minispice.analyses.selection import Request
from minispice.analyses.session import Session
from minispice.devices.resistor import Resistor
from minispice.netlist.cards import Card
from minispice.results.result import Result
from minispice.solver.small_signal import SmallSignal
from minispice.solver.struct import BUNDLE, Complexes, Floats
from minispice.units import engineering

_BLOCK_VALUES = 1 << 18


class Ac(NamedTuple):
    frequencies: Range
    kind: str = "ac"

    def run(self, case: Case, request: Request) -> Result:
        with Session(self, case, request) as session:
            store = session.record(("frequency", "Hz"), self.frequencies.points, complex)
            selection = session.selection
            linearise(session)
            solver = SmallSignal(session.engine)
            drives = amplitudes(session)
            if not drives.any():
                help = "add AC 1 to the input source"
                session.warnings.add(
                    "no source has an AC value, so the response is zero", None, help
                )
            stimulus = solver.stimulus(drives)
            at_dc = session.engine.s.x[selection.saved][None, :]
            figures = selection.figure_values(at_dc, session.inputs) if selection.figures else []
            for frequencies in blocks(session, self.frequencies, store.width):
                with failing(session, solver, frequencies):
                    x = solver.solve(
                        stimulus, math.tau * frequencies, selection.saved[: selection.direct]
                    )
                rows = np.empty((len(x), store.width), complex)
                rows[:, 0], rows[:, 1 : 1 + selection.direct] = frequencies, x
                if figures:
                    rows[:, 1 + selection.direct :] = np.concatenate(figures)
                store.append(rows)
            return session.result()


def read(words: list[str], card: Card, case: Case) -> Ac:
    return Ac(read_frequencies(words, card, case, stretch=True))


def linearise(session: Session) -> None:
    """Leaves G and C at the operating point in the engine."""
    session.solve_dc()
    s = session.engine.s
    changed = [
        p for p in session.layout.placed if p.equations.kind is Resistor and p.equations.p.ac
    ]
    for placed in changed:
        s.inputs[placed.input("in_ac")] = 1
    if changed:
        session.engine.call("prepare")
        session.engine.call("linearise")
    if leaks := session.bench.leaks(False, session.options["rshunt"]):
        s.matrix[2 * s.node_diagonal[leaks[0]]] += leaks[1]


def amplitudes(session: Session) -> Complexes:
    layout, inputs = session.layout, session.inputs
    return inputs[layout.amplitudes] * np.exp(inputs[layout.phases] * (1j * math.pi / 180))


def blocks(session: Session, frequencies: Range, width: int) -> Iterator[Floats]:
    size = max(min(session.engine.block_of_work(), _BLOCK_VALUES // width) // BUNDLE, 1) * BUNDLE
    for start in range(0, frequencies.points, size):
        session.report_progress(start / frequencies.points)
        yield frequencies.at(np.arange(start, min(start + size, frequencies.points)))


def failing(session: Session, solver: SmallSignal, frequencies: Floats) -> Any:
    return session.failing(
        lambda: f"no small-signal solution at {engineering(frequencies[solver.r.done], 'Hz')}"
    )
