"""The interpreter's main loop. A line that fails gives a warning, and the next one follows."""

from __future__ import annotations

import numpy as np

from minispice import limits
from minispice.errors import Error, NetlistError, OverBudgetError, did_you_mean
from minispice.netlist.cards import Card
from minispice.script import control_flow
from minispice.script.commands import COMMANDS, IGNORED
from minispice.script.commands.analyses import DeckError
from minispice.script.host import Host
from minispice.script.state import State

_FORBIDDEN = {
    **dict.fromkeys(("shell", "edit", "aspice", "rspice"), "a netlist never starts a program"),
    **dict.fromkeys(("codemodel", "osdi"), "a netlist never loads a program"),
    "cd": "a script stays in the working folder",
}
_UNSUPPORTED = frozenset(
    """alias circbyline cutout diff disto eprint eprvcd esave load psd pss reshape resume
    setcirc snload snsave sp step stop transpose wrnodev wrs2p""".split()  # noqa: SIM905
)


@np.errstate(all="ignore")  # 1/0 is inf, and a line that needs a finite number says so
def execute(host: Host, cards: list[Card]) -> None:
    state = State(host)
    lines = control_flow.ControlFlow(state, cards)
    at = failures = 0
    while at < len(lines.cards):
        state.card, keyword = lines.cards[at], lines.keywords[at]
        try:
            state.budget.spend(limits.SCRIPT_COMMANDS)
            if keyword in control_flow.KEYWORDS:
                at = lines.after(at)
            else:
                _carry_out(state, keyword)
                at += 1
        except OverBudgetError as problem:
            help = "does a loop never end?" if lines.is_in_loop(at) else None
            raise NetlistError(problem.message, state.card.place(), help) from None
        except DeckError as problem:
            raise problem.cause from None
        except Error as problem:
            failures += 1
            if failures > limits.SCRIPT_FAILURES.most:
                help = f"this one fails because {problem.message}"
                raise limits.SCRIPT_FAILURES.refusal(state.card.place(), help) from None
            _warn(state, problem)
            at = lines.after_failure(at)
    state.finish_line()
    will_run_deck = host.analysis_cards and not host.has_run_deck
    if state.first_failure and not host.run.results and not will_run_deck:
        raise state.first_failure  # a run with no result must not succeed


def _carry_out(state: State, keyword: str) -> None:
    if keyword in _FORBIDDEN:
        raise NetlistError(_FORBIDDEN[keyword])
    if keyword in _UNSUPPORTED:
        raise NetlistError("it is not supported")
    if keyword in IGNORED:
        return
    if keyword not in COMMANDS:
        help = did_you_mean(keyword, [*COMMANDS, *control_flow.KEYWORDS])
        raise NetlistError("there is no such command", None, help)
    line = state.read(state.card)
    if line.target is None:
        COMMANDS[keyword](state, line)
        return
    text: list[str] = []
    state.redirected = text
    try:
        COMMANDS[keyword](state, line)
    finally:
        state.redirected = None
    state.sandbox.write(line.target, ["".join(text).encode("utf-8", "replace")], line.appends)


def _warn(state: State, problem: Error) -> None:
    card, place = state.card, problem.place
    if state.host.warnings.is_new(("failed", card)):
        if place is None or (place.file, place.line) != card.source.origin(card.line):
            place = card.place()
        message = f"'{card.spelled(card.keyword)[:40]}' is skipped: {problem.message}"
        state.host.report_failure(message, card, place, problem.help)
