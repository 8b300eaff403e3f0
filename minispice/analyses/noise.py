"""Noise by the adjoint method: (G + jωC)ᵀ·y = output.

y then gives the gain from every noise current to the output at once, and the powers add.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from minispice.analyses import ac
from minispice.analyses.case import Case
from minispice.analyses.op import at_point
from minispice.analyses.ports import input_of, output_of, read_ports, weights_of
from minispice.analyses.ranges import Range, read_frequencies
from minispice.analyses.selection import Request
from minispice.analyses.session import Session
from minispice.codegen.evaluate import evaluate
from minispice.codegen.graph import is_zero
from minispice.errors import ConvergenceError, NetlistError
from minispice.netlist.cards import Card
from minispice.netlist.syntax import Probe
from minispice.results.measuring.curves import power_law_area
from minispice.results.result import Columns, Result
from minispice.results.store import Store
from minispice.solver.small_signal import SmallSignal
from minispice.solver.struct import Floats

_BLOCK_VALUES = 1 << 18


class Sources(NamedTuple):
    """Every noise current of a circuit."""

    element: list[str]
    label: list[str]
    plus: Any
    minus: Any
    white: Floats
    flicker: Floats
    exponent: Floats


class Noise(NamedTuple):
    output: Probe
    source: str
    frequencies: Range
    kind: str = "noise"

    def checked(self) -> Noise:
        """The totals are integrals, so a list of frequencies is put in order."""
        sweep = self.frequencies._replace(listed=tuple(sorted(self.frequencies.listed)))
        if sweep.at(0) <= 0:
            raise NetlistError("a noise analysis needs frequencies above 0")
        return self._replace(frequencies=sweep)

    def run(self, case: Case, request: Request) -> Result:
        with Session(self, case, output_of(self.output, request)) as session:
            ac.linearise(session)
            sources = _sources(session)
            for k in np.flatnonzero((sources.white < 0) | (sources.flicker < 0))[:1]:
                element = session.bench.tables.elements[sources.element[k]]
                message = f"the noise power of {element.title} is negative"
                raise element.card.error(message, help="look at the sign of KF")
            out_unit = next(iter(session.selection.units.values()), "V")
            in_unit = "V" if case.flat.elements[self.source].kind.has_branch else "A"
            spectra = Spectra(sources, out_unit, in_unit, request)
            spectra.store.expect(self.frequencies.points)
            try:
                for block in self._solve(session, sources):
                    spectra.add(*block)
            except (ConvergenceError, KeyboardInterrupt) as problem:
                if spectra.store.length:
                    problem.partial = session.finished(spectra.result(partial=True))  # type: ignore[union-attr]
                raise
            if not spectra.has_gain:
                message = f"{self.source} does not reach the output, so there is no input noise"
                session.warnings.add(message)
            return session.finished(spectra.result())

    def _solve(self, session: Session, sources: Sources) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Blocks of frequencies, with each source's power at the output and the power gain."""
        solver = SmallSignal(session.engine, adjoint=True)
        drive = solver.stimulus(input_of(session, self.source))
        driven = np.flatnonzero(drive)
        output, unknowns = weights_of(session, self.output), np.arange(session.layout.size)
        size = max(_BLOCK_VALUES // (len(sources.label) + 1), 1)
        for block, ys in ac.responses(session, solver, output, self.frequencies, unknowns):
            for start in range(0, len(block), size):
                frequencies, y = block[start : start + size], ys[start : start + size]
                y = np.column_stack([y, np.zeros(len(y))])  # ground
                with np.errstate(all="ignore"):
                    transfer = np.abs(y[:, sources.plus] - y[:, sources.minus]) ** 2
                    powers = transfer * (
                        sources.white + sources.flicker / frequencies[:, None] ** sources.exponent
                    )
                    gains = np.abs((y[:, driven] * drive[driven]).sum(axis=1)) ** 2
                    is_finite = np.isfinite(powers.sum(axis=1) + gains)
                if not is_finite.all():
                    raise ac.overflow(frequencies[is_finite.argmin()])
                yield frequencies, powers, gains


class Spectra:
    """Gathers the densities, of the whole and of each share, and their integrals."""

    def __init__(self, sources: Sources, out_unit: str, in_unit: str, request: Request) -> None:
        self._elements: dict[str, list[int]] = {}
        singles: dict[str, list[int]] = {}
        for column, name in enumerate(sources.element):
            self._elements.setdefault(name, []).append(column)
            singles.setdefault(f"{name}_{sources.label[column]}", []).append(column)
        # Where names clash, as for R1's thermal noise and a resistor R1_thermal, the element wins.
        shares = self._elements | singles | self._elements
        shares.pop("spectrum", None)
        self._members = np.array([column for own in shares.values() for column in own], int)
        self._starts = np.cumsum([0, *map(len, shares.values())])[:-1]
        density = f"{out_unit}/√Hz"
        self._units = {"frequency": "Hz", "onoise_spectrum": density}
        self._units |= {"inoise_spectrum": f"{in_unit}/√Hz"}
        self._units |= {f"onoise_{name}": density for name in shares}
        self.store = Store(len(self._units), float, request.spool)
        self.has_gain = True
        #: Of each source's power: at the output, and referred to the input.
        self._integrals = np.zeros(2 * len(sources.label))
        self._last = np.zeros(0), np.zeros((0, len(self._integrals)))

    def add(self, frequencies: Floats, powers: Floats, gains: Floats) -> None:
        with np.errstate(all="ignore"):
            referred = powers / gains[:, None]
            wholes = np.column_stack([powers.sum(axis=1), referred.sum(axis=1)])
            self.has_gain &= bool(gains.all() and np.isfinite(wholes).all())
        shares = np.add.reduceat(powers[:, self._members], self._starts, axis=1)
        self.store.append(np.column_stack([frequencies, np.sqrt(wholes), np.sqrt(shares)]))
        both = np.hstack([powers, referred if self.has_gain else np.zeros_like(powers)])
        joined = map(np.concatenate, zip(self._last, (frequencies, both), strict=True))
        with np.errstate(over="ignore"):
            self._integrals += power_law_area(*joined)
            if not np.isfinite(self._integrals.sum()):
                raise ac.overflow(frequencies[-1])
        self._last = frequencies[-1:], both[-1:]

    def result(self, partial: bool = False) -> Result:
        units, store = dict(self._units), self.store
        if not self.has_gain:
            store = Store.of(np.delete(store.rows(), list(units).index("inoise_spectrum"), axis=1))
            del units["inoise_spectrum"]
        result = Result("noise", Columns(units, has_axis=True), store)
        result.partial = partial
        if store.length > 1 and not partial:  # otherwise there is no band to integrate over
            at_output, at_input = np.split(self._integrals, 2)
            result.totals["onoise_total"] = math.sqrt(at_output.sum())
            if self.has_gain:
                result.totals["inoise_total"] = math.sqrt(at_input.sum())
            for name, own in self._elements.items():
                result.totals[f"onoise_total_{name}"] = math.sqrt(at_output[own].sum())
        return result


def read(words: list[str], card: Card, case: Case) -> Noise:
    output, source, words = read_ports(card, case)
    # A last number asks SPICE for each device's share, which is always given here.
    frequencies = read_frequencies(words if "list" in words else words[:4], card, case)
    return Noise(output, source, frequencies).checked()


def _sources(session: Session) -> Sources:
    s = session.engine.s
    elements: list[str] = []
    labels: list[str] = []
    columns: list[list[Any]] = [[np.zeros(0, kind)] for kind in (int, int, float, float, float)]
    for placed in session.layout.placed:
        equations = placed.equations
        copies = equations.p.m
        given = at_point(placed, s.inputs, s.x, s.kept) if equations.sheet.noises else {}
        for noise in equations.sheet.noises:
            if not (is_zero(noise.white) and is_zero(noise.flicker)):
                elements += placed.batch.names
                labels += [noise.name] * placed.count
                densities = evaluate(
                    [copies * noise.white, copies * noise.flicker, noise.exponent], given
                )
                ends = [placed.unknowns[node.index] for node in (noise.plus, noise.minus)]
                for column, values in zip(columns, [*ends, *densities], strict=True):
                    column.append(np.broadcast_to(values, placed.count))
    return Sources(elements, labels, *map(np.concatenate, columns))
