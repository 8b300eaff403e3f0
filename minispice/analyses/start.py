"""Where a transient starts: from the operating point, or from given conditions."""

from __future__ import annotations

import numpy as np

from minispice.analyses.op import at_point
from minispice.analyses.session import Session
from minispice.circuit.flat import meter_name
from minispice.codegen.evaluate import evaluate
from minispice.devices.behavioural import Behavioural
from minispice.devices.capacitor import Capacitor
from minispice.devices.sheet import Mode, Role
from minispice.devices.switch import Switch
from minispice.errors import ConvergenceError
from minispice.solver.layout import Placed

_INITIAL_CONDITIONS = ("ic", "icvbe", "icvce", "icvds", "icvgs", "icvbs")


def _has_ic(placed: Placed) -> bool:
    return any(getattr(placed.equations.p, name, None) is not None for name in _INITIAL_CONDITIONS)


def from_operating_point(session: Session) -> bool:
    """False, with a warning, for a timer or a hysteretic converter that has no state of rest."""
    try:
        if not session.solve_dc(with_initial_conditions=True):
            session.engine.start(session.inputs, session.options)
            return False
    except ConvergenceError as problem:
        kinds = (placed.equations.kind for placed in session.layout.placed)
        can_snap = any(issubclass(kind, Switch | Behavioural) for kind in kinds)
        if not (can_snap and len(session.layout.reactive)):
            raise
        message = "no operating point was found, so the transient starts as if it had UIC"
        help = "a circuit that switches itself has none; add UIC to .tran to say so"
        session.warnings.add(message, problem.place, help)
        session.engine.start(session.inputs, session.options)
        return False
    for placed in session.layout.placed:
        if _has_ic(placed):
            card = session.bench.tables.elements[placed.batch.names[0]].card
            message = "IC= is ignored without UIC, as in ngspice; PSpice and LTspice would use it"
            if session.warnings.is_new("ic"):
                session.warnings.add(message, card.place("ic"), "add UIC to .tran, or use .ic")
    return True


def from_conditions(session: Session) -> None:
    """Every unknown is zero unless .ic, .nodeset or IC= gives it, and the charges follow."""
    session.check_topology(at_dc=False)
    engine, layout, flat = session.engine, session.layout, session.case.flat
    x, is_given = engine.s.x, np.arange(layout.length) == layout.ground
    for (function, name), (value, _) in (flat.nodeset | flat.initial).items():
        unknown = session.bench.unknown(name) if function == "v" else layout.branch_of[name]
        x[unknown], is_given[unknown] = session.case.numbers([value])[0], True
    meters = [meter_name(*pin) for pin in session.metered | flat.metered]
    for meter in meters:
        outside, inside = map(session.bench.unknown, session.bench.tables.elements[meter].nodes)
        x[inside], is_given[inside] = x[outside], is_given[outside]
    for placed in layout.placed:
        for own in placed.having(Role.NODE):
            x[placed.unknowns[own]] = x[placed.unknowns[placed.equations.unknowns[own].ends[0]]]
        for own, current in placed.equations.sheet.initial_currents.items():
            given = at_point(placed, session.inputs, x, engine.s.kept)
            x[placed.unknowns[own]] = evaluate([current], given)[0]
        # A junction that seems to have been higher before is believed up to a large current.
        is_meant = is_given[placed.unknowns[placed.having(Role.PIN)]].all(axis=0) | _has_ic(placed)
        for limited in placed.equations.sheet.limited:
            engine.s.state[placed.state(limited.last)[is_meant]] = 1e30
    engine.set_mode(Mode.GIVEN)
    engine.call("linearise")
    engine.set_mode(Mode.NORMAL)
    _warn_of_zeros(session, bool(meters))


def _warn_of_zeros(session: Session, has_meters: bool) -> None:
    """Of what remembers an unknown's first value, which is zero for want of another."""
    layout, elements = session.layout, session.bench.tables.elements
    has_hidden_start = any(
        _has_ic(placed) and (has_meters or placed.equations.kind is Capacitor)
        for placed in layout.placed
    )
    for placed in layout.placed:
        equations = placed.equations
        if issubclass(equations.kind, Switch) and equations.p.on and equations.sheet.events:
            is_open = session.engine.s.kept[placed.state(equations.sheet.events[0])] < 0
            for instance in np.flatnonzero(is_open)[:1]:
                card = elements[placed.batch.names[instance]].card
                message = "with UIC, this control starts below its threshold, so ON is lost"
                session.warnings.add(message, card.place("on"), "give the control an .ic")
        if has_hidden_start and any(unknown.label == "rate" for unknown in equations.unknowns):
            message = "with UIC, ddt() sees a step from 0 to a value that only IC= gives"
            card = elements[placed.batch.names[0]].card
            if "ddt" in card.text:
                session.warnings.add(message, card.place("ddt"), "give a voltage with .ic instead")
