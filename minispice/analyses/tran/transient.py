"""Transient analysis: f(x, t) + d/dt q(x) = 0, from the operating point or initial conditions.

The solver integrates by the trapezoidal rule or Gear's second-order method, and chooses each step
by its local truncation error (Nagel, "SPICE2", 1975). This file sets the longest step, and turns
the sources' waveforms into numbers.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from minispice import limits
from minispice.analyses.tran import initial_conditions, step_warnings
from minispice.arrays import Floats
from minispice.circuit.flat import Element
from minispice.devices.waveforms import Form, Waveform, canonical_form, shortest_cycle
from minispice.errors import NetlistError
from minispice.netlist.cards import Card
from minispice.results.dataset import Dataset
from minispice.simulation.selection import Request
from minispice.simulation.session import Session
from minispice.simulation.small_signal import require_rational
from minispice.simulation.variant import Variant
from minispice.solver.storage import CYCLES, PERIOD
from minispice.solver.transient import Stimulus, TransientSolver
from minispice.tracing.contributions import Role
from minispice.units import engineering

#: As in SPICE, the longest step is by default at most a fiftieth of the run.
_STEPS_IN_A_RUN = 50
#: The number of print steps if none is given, as in LTspice's `.tran 5m`.
_STEPS_IF_NOT_GIVEN = 1000
#: A print step that does not bound the time step is still followed, for the sake of plots and
#: measurements, as long as a run needs no more steps than this for it.
_STEPS_FOR_PRINTING = 10_000
#: If the print step alone forces more steps than this, the file may be meant for another program.
_SUSPICIOUSLY_MANY_STEPS = 10_000_000
_FREE_STEP_HELP = "with --dialect ltspice, pspice or hspice, a print step sets no bound"
#: The trapezoidal rule misses the area of a sine by (ωh)²/12, which is then below `reltol`.
_STEPS_IN_A_CYCLE = 64
#: Seconds in which LTspice's STARTUP turns the supplies on.
_STARTUP = 20e-6
_IGNORED_FLAGS = ("nodiscard", "steady", "convreport", "savestate", "loadstate")


class Tran(NamedTuple):
    step: float
    stop: float
    start: float = 0.0
    max_step: float = 0.0
    uic: bool = False
    startup: bool = False
    #: Whether time steps may be longer than the print step.
    has_free_step: bool = False
    kind: str = "tran"

    def checked(self) -> Tran:
        if not (0 <= self.start < self.stop < math.inf and self.step >= 0 and self.max_step >= 0):
            message = "a transient needs 0 ≤ start < stop, and steps that are not negative"
            raise NetlistError(message)
        _check_count(self.stop, self._longest_step(), "the step is too short for the length")
        return self

    @property
    def print_step(self) -> float:
        return self.step or (self.stop - self.start) / _STEPS_IF_NOT_GIVEN

    def with_steps_within(self, longest: float) -> Tran:
        return self._replace(max_step=min(self._longest_step(), longest))

    def _longest_step(self) -> float:
        length = self.stop - self.start
        usual = min(self.print_step, length / _STEPS_IN_A_RUN)
        if self.has_free_step:
            usual = max(usual, length / _STEPS_FOR_PRINTING)
        return min(self.max_step, self.stop) or usual

    def run(self, variant: Variant, request: Request) -> Dataset:
        with Session(self, variant, request) as session:
            require_rational(session, "transient")
            stimuli = self._stimuli(session)
            longest = min(self._longest_step(), session.options["maxstep"] or math.inf)
            longest = min([longest, *(self._longest_for(source) for source in stimuli)])
            _check_count(self.stop, longest, "a source or an option needs too short a step")
            session.begin_result(("time", "s"), (self.stop - self.start) / longest)
            times = self.start, self.stop, longest
            saved = session.selection.saved
            stepper = TransientSolver(session.engine, times, stimuli, saved, session.options)
            if request.is_selective:
                stepper.control_only_saved_currents(with_diodes=bool(session.selection.figures))
            stepper.set_sources_at_zero()
            uses_ic = self.uic or not initial_conditions.from_operating_point(session)
            if uses_ic:
                stepper.set_sources_at_zero()
                initial_conditions.from_conditions(session)
            session.set_shunts(at_dc=False)
            t = stepper.transient

            def append(rows: Floats) -> None:
                session.append_rows(rows)
                session.report_progress(t.time / self.stop)
                if t.accepted > limits.POINTS.most:
                    raise limits.POINTS.refusal()

            on_collapse = functools.partial(step_warnings.report_collapse, session)
            with session.on_failure(lambda: f"the transient stopped at {engineering(t.time, 's')}"):
                stepper.run(uses_ic, append, on_collapse)
            step_warnings.report(session, stepper)
            steps, rejected = t.accepted, t.rejected
            return session.dataset(print_step=self.print_step, steps=steps, rejected=rejected)

    def _stimuli(self, session: Session) -> list[Stimulus]:
        """The waveform of each source that changes in time."""
        stimuli = []
        for placed in session.mna.sources:
            unknowns = placed.unknowns[placed.with_role(Role.SOURCE)[0]].tolist()
            levels = session.inputs[placed.input("dc")].tolist()
            for name, unknown, level in zip(placed.batch.names, unknowns, levels, strict=True):
                element = session.compiled.elements[name]
                starts_off = self.startup and not element.prefix
                if element.waveform:
                    wave = _evaluated(element.waveform, element, session)
                    if starts_off and wave.initial_value() != 0:
                        title = element.title
                        message = f"STARTUP ramps only DC sources, so {title} starts at once"
                        session.warnings.add(message, element.card.place(wave.name))
                elif starts_off and level:
                    wave = Waveform("pwl", [0.0, 0.0, _STARTUP, level])
                else:
                    continue
                stimuli.append(Stimulus(unknown, *canonical_form(wave, self.print_step, self.stop)))
        return stimuli

    def _longest_for(self, source: Stimulus) -> float:
        """The longest step that samples a periodic source often enough to avoid aliasing."""
        if source.form == Form.PWL:
            period, cycles = source.parameters[[PERIOD, CYCLES]].tolist()
            if period > 0 and cycles > limits.POINTS.most:
                _check_count(self.stop, period / 4, "a source repeats too often")
            return math.inf
        return shortest_cycle(source.form, source.parameters) / _STEPS_IN_A_CYCLE


def _evaluated(wave: Waveform, source: Element, session: Session) -> Waveform:
    """A source's waveform with numbers in place of its formulas, checked."""
    wave = session.variant.waveform(wave)
    if not isinstance(wave.arguments, np.ndarray) and (fault := wave.error()):
        raise source.card.error(f"in {source.title}, {fault}", wave.name)
    if source.card.dialect.is_doubtful and (doubt := wave.warning()):
        message, help = doubt
        session.warnings.add(f"in {source.title}, {message}", source.card.place(wave.name), help)
    if ("element", source.name, "dc") in session.variant.keys:
        message = f"the new DC value of {source.title} has no effect on a transient"
        message += f", which follows its {wave.name.upper()}"
        help = (
            f"to replace the waveform, give {source.name} a value such as 'DC 1' or 'SIN(0 1 1k)'"
        )
        session.warnings.add(message, source.card.place(wave.name), help)
    return wave


def _check_count(length: float, step: float, help: str) -> None:
    if not length < step * limits.POINTS.most:
        raise limits.POINTS.refusal(help=help)


def _read_times(words: list[str], card: Card, variant: Variant) -> list[float]:
    """In SPICE's order. HSPICE's START= and its pairs of a step and a stop are brought into it."""
    start = []
    if "start=" in words[:-1]:
        at = words.index("start=")
        start, words = [variant.number(words[at + 1], card)], words[:at] + words[at + 2 :]
    times = [variant.number(word, card) for word in words]
    if len(times) >= 4 and len(times) % 2 == 0 and times[1::2] == sorted({*times[1::2]}):
        if card.dialect.tran_has_intervals or len(times) > 4 or start:
            return [min(times[::2]), times[-1], *start]
        if card.dialect.is_doubtful and times[2]:
            message = f"this ends at {words[1]}; HSPICE would go on to {words[3]}"
            variant.flat.warnings.add(message, card.place(words[3]), "see --dialect")
    if start and len(times) != 2:
        raise card.error("START= goes with pairs of a step and a stop time", "start")
    return times + start


def read(words: list[str], card: Card, variant: Variant) -> Tran:
    flags = [word for word in words if word in ("uic", "skipbp", "startup", *_IGNORED_FLAGS)]
    for flag in (flag for flag in _IGNORED_FLAGS if flag in flags):
        variant.flat.warnings.add(f"{flag.upper()} is ignored", card.place(flag))
    times = _read_times([word for word in words if word not in flags], card, variant)
    if not 1 <= len(times) <= 4:
        message = ".tran needs a step and a stop time, then perhaps a start and a longest step"
        raise card.error(message)
    if len(times) == 1:  # LTspice's form has only the stop time
        times.insert(0, 0.0)
    step, stop, start, longest = [*times, 0.0, 0.0][:4]
    uic = "uic" in flags or "skipbp" in flags
    tran = Tran(step, stop, start, longest, uic, "startup" in flags, card.dialect.free_time_step)
    if card.dialect.is_assumed and not longest and 0 < step < stop / _SUSPICIOUSLY_MANY_STEPS:
        _check_count(stop, step, f"the step is too short for the length; {_FREE_STEP_HELP}")
        message = f"as in ngspice, the print step forces {stop / step:.2g} time steps"
        variant.flat.warnings.add(message, card.place(), _FREE_STEP_HELP)
    return tran.checked()
