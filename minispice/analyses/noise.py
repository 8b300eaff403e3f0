"""Noise by the adjoint method: (G + jωC)ᵀ·y = output.

y then gives the gain from every noise current to the output at once, and the powers add.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from minispice import limits
from minispice.analyses import ac
from minispice.analyses.case import Case
from minispice.analyses.op import at_point
from minispice.analyses.ports import input_of, output_of, read_ports, weights_of
from minispice.analyses.ranges import Range, read_frequencies
from minispice.analyses.selection import Request
from minispice.analyses.session import Session
from minispice.codegen.evaluate import evaluate
from minispice.codegen.graph import is_zero
from minispice.errors import NetlistError
from minispice.netlist.cards import Card
from minispice.netlist.syntax import Probe
from minispice.results.result import Result
from minispice.solver.small_signal import SmallSignal
from minispice.solver.struct import Floats


class Sources(NamedTuple):
    """Every noise current of a circuit."""

    element: list[str]
    label: list[str]
    plus: Any
    minus: Any
    white: Floats
    flicker: Floats


class Noise(NamedTuple):
    output: Probe
    source: str
    frequencies: Range
    kind: str = "noise"

    def run(self, case: Case, request: Request) -> Result:
        if self.frequencies.at(np.arange(min(self.frequencies.points, 1000))).min() <= 0:
            raise NetlistError("a noise analysis needs frequencies above 0")
        with Session(self, case, output_of(self.output, request)) as session:
            ac.linearise(session)
            sources = _sources(session)
            if self.frequencies.points * (2 * len(sources.label) + 3) > limits.STORED_VALUES.most:
                raise limits.STORED_VALUES.refusal()
            frequencies, powers, gains = map(
                np.concatenate, zip(*self._solve(session, sources), strict=True)
            )
            units = session.selection.units
            out_unit = next(iter(units.values()), "V")
            in_unit = "V" if case.flat.elements[self.source].kind.has_branch else "A"
            if not gains.all():
                message = f"{self.source} does not reach the output, so there is no input noise"
                session.warnings.add(message)
            return session.finished(_result(frequencies, powers, gains, sources, out_unit, in_unit))

    def _solve(self, session: Session, sources: Sources) -> Any:
        """Blocks of frequencies, with each source's power at the output and the power gain."""
        solver = SmallSignal(session.engine, adjoint=True)
        size = session.layout.size
        drive = solver.stimulus(input_of(session, self.source))
        driven = np.flatnonzero(drive)
        for frequencies in ac.blocks(session, self.frequencies, size + len(sources.label)):
            with ac.failing(session, solver, frequencies):
                y = solver.solve(
                    weights_of(session, self.output), math.tau * frequencies, np.arange(size)
                )
            y = np.column_stack([y, np.zeros(len(y))])  # ground
            transfer = np.abs(y[:, sources.plus] - y[:, sources.minus]) ** 2
            density = sources.white + sources.flicker / frequencies[:, None]
            yield (
                frequencies,
                transfer * density,
                np.abs((y[:, driven] * drive[driven]).sum(axis=1)) ** 2,
            )


def read(words: list[str], card: Card, case: Case) -> Noise:
    output, source, words = read_ports(card, case)
    # A last number asks SPICE for each device's share, which is always given here.
    return Noise(
        output, source, read_frequencies(words if "list" in words else words[:4], card, case)
    )


def _sources(session: Session) -> Sources:
    s = session.engine.s
    elements: list[str] = []
    labels: list[str] = []
    columns: list[list[Any]] = [[np.zeros(0, kind)] for kind in (int, int, float, float)]
    for placed in session.layout.placed:
        equations = placed.equations
        given = at_point(placed, s.inputs, s.x, s.kept) if equations.sheet.noises else {}
        for noise in equations.sheet.noises:
            if not (is_zero(noise.white) and is_zero(noise.flicker)):
                elements += placed.batch.names
                labels += [noise.name] * placed.count
                densities = evaluate([equations.p.m * density for density in noise[3:]], given)
                ends = [placed.unknowns[node.index] for node in (noise.plus, noise.minus)]
                for column, values in zip(columns, [*ends, *densities], strict=True):
                    column.append(np.broadcast_to(values, placed.count))
    return Sources(elements, labels, *map(np.concatenate, columns))


def _result(
    frequencies: Floats,
    powers: Floats,
    gains: Floats,
    sources: Sources,
    out_unit: str,
    in_unit: str,
) -> Result:
    by_name: dict[str, list[int]] = {}
    for column, (element, label) in enumerate(zip(sources.element, sources.label, strict=True)):
        by_name.setdefault(element, []).append(column)
        by_name[f"{element}_{label}"] = [column]
    density = f"{out_unit}/√Hz"
    columns = {
        "frequency": (frequencies, "Hz"),
        "onoise_spectrum": (np.sqrt(powers.sum(axis=1)), density),
    }
    integrals = _integral(frequencies, powers)
    totals = {"onoise_total": math.sqrt(integrals.sum())}
    if gains.all():
        columns["inoise_spectrum"] = np.sqrt(powers.sum(axis=1) / gains), f"{in_unit}/√Hz"
        totals["inoise_total"] = math.sqrt(_integral(frequencies, powers / gains[:, None]).sum())
    for name, own in by_name.items():
        columns[f"onoise_{name}"] = np.sqrt(powers[:, own].sum(axis=1)), density
        if name == sources.element[own[0]]:
            totals[f"onoise_total_{name}"] = math.sqrt(integrals[own].sum())
    result = Result._of("noise", columns, has_axis=True)
    result.totals = totals
    return result


def _integral(frequencies: Floats, powers: Floats) -> Floats:
    """Of each column over frequency, as a power law between points: exact for white and for 1/f."""
    with np.errstate(all="ignore"):
        area = powers * frequencies[:, None]
        growth = np.log(area[1:] / area[:-1])
        mean = np.where(np.abs(growth) > 1e-6, np.diff(area, axis=0) / growth, area[1:])
    return (np.nan_to_num(mean) * np.abs(np.diff(np.log(frequencies)))[:, None]).sum(axis=0)
