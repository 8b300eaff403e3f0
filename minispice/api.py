"""Loading a circuit, changing its values, and running analyses."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from minispice.analyses import ranges
from minispice.analyses.case import Case, Origin
from minispice.analyses.op import Op
from minispice.analyses.selection import Request
from minispice.circuit.changes import resolve
from minispice.errors import NetlistError
from minispice.netlist import deck, syntax
from minispice.netlist.encoding import normalised
from minispice.results import vectors
from minispice.results.result import OperatingPoint, Result
from minispice.results.runs import Run, Runs
from minispice.study.plan import Plan

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from minispice.devices.device import Device

__all__ = ["Circuit", "OperatingPoint", "Result", "Run", "Runs", "load", "parse"]

PathName = str | os.PathLike[str]
#: A number, or SPICE's spelling of one such as "4.7k".
Number = float | str
Names = str | Iterable[str] | None


def load(
    path: PathName, *, include: Iterable[PathName] = (), devices: Iterable[type[Device]] = ()
) -> Circuit:
    """Reads a netlist file. `include` lists more folders to search, and `devices` your own."""
    return _circuit(deck.read_file(Path(path), _folders(include)), devices)


def parse(
    text: str, *, include: Iterable[PathName] = (), devices: Iterable[type[Device]] = ()
) -> Circuit:
    """Reads a netlist from a string. As in a file, the first line is the title."""
    return _circuit(deck.read_text(text, _folders(include)), devices)


def _folders(include: Iterable[PathName]) -> list[Path]:
    return [Path(include)] if isinstance(include, str | os.PathLike) else [*map(Path, include)]


def _circuit(cards: deck.Deck, devices: Iterable[type[Device]]) -> Circuit:
    own = []
    if devices:
        from minispice.devices.declaration import checked_devices

        own = checked_devices(devices)
    case = Case(Origin(cards, own))
    case.bench()  # checks the values and the topology
    return Circuit(case)


class Circuit:
    """An immutable circuit, from `load` or `parse`.

    Each analysis takes `save`: the vectors to store, if not those that the deck would.
    """

    __slots__ = ("_case",)

    def __init__(self, case: Case) -> None:
        self._case = case

    @property
    def title(self) -> str:
        return self._case.flat.deck.title

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the netlist. Each result has its own, about its analysis."""
        case = self._case
        found = *case.flat.warnings, *Plan.of(case.origin).warnings, *case.bench()[0].warnings
        return tuple(dict.fromkeys(found))

    @property
    def files(self) -> tuple[Path, ...]:
        """The netlist and all that it includes."""
        return tuple(self._case.flat.deck.paths)

    def with_values(self, values: Mapping[str, Number] | None = None, /, **more: Number) -> Circuit:
        """A new circuit, with no parsing or compiling.

        A name is a `.param`, an element (for its main value), "MODEL.PARAMETER",
        "ELEMENT.PARAMETER" or `temp`. Those with a dot go in the mapping.
        """
        case = self._case
        items = {**values, **more} if values else more
        changed = case.changed({resolve(case.flat, n): self._number(v) for n, v in items.items()})
        changed.bench()
        return Circuit(changed)

    def op(self) -> OperatingPoint:
        """The operating point."""
        return Op().run(self._case, Request())

    def dc(
        self,
        name: str,
        start: Number,
        stop: Number,
        step: Number,
        *outer: Any,
        save: Names = None,
    ) -> Result:
        """Sweeps anything that `with_values` takes. Four more arguments sweep a second around it."""
        from minispice.analyses.dc import Dc

        if len(outer) not in (0, 4):
            raise NetlistError("the outer sweep needs a name, a start, a stop and a step")
        sweeps = [
            ranges.Swept(
                which.lower(),
                resolve(self._case.flat, which, prefer_element=True),
                ranges.linear(*map(self._number, ends)),
            )
            for which, *ends in filter(None, [(name, start, stop, step), outer])
        ]
        return Dc(sweeps[0], *sweeps[1:2]).run(self._case, self._request(save))

    def ac(
        self,
        start: Number,
        stop: Number,
        points_per_decade: int = 10,
        *,
        points: int | None = None,
        save: Names = None,
    ) -> Result:
        """The small-signal response, in complex numbers. `points` asks for even spacing."""
        from minispice.analyses.ac import Ac

        frequencies = self._frequencies(start, stop, points_per_decade, points)
        return Ac(frequencies).run(self._case, self._request(save))

    def tran(
        self,
        step: Number,
        stop: Number,
        start: Number = 0.0,
        max_step: Number | None = None,
        *,
        uic: bool = False,
        save: Names = None,
    ) -> Result:
        """A transient, with a point for each accepted step. The arguments are those of `.tran`."""
        from minispice.analyses.tran import Tran

        step, stop, start, longest = map(self._number, (step, stop, start, max_step or 0.0))
        return Tran(step, stop, start, longest, uic).checked().run(self._case, self._request(save))

    def noise(
        self,
        output: str,
        source: str,
        start: Number,
        stop: Number,
        points_per_decade: int = 10,
        *,
        points: int | None = None,
    ) -> Result:
        """The noise at `output`, such as "v(out)", and referred to the input `source`."""
        from minispice.analyses.noise import Noise
        from minispice.analyses.ports import checked_output, checked_source

        flat = self._case.flat
        frequencies = self._frequencies(start, stop, points_per_decade, points)
        analysis = Noise(checked_output(flat, output), checked_source(flat, source), frequencies)
        return analysis.run(self._case, Request())

    def tf(self, output: str, source: str) -> Result:
        """The small-signal gain at DC from `source` to `output`, and the resistance at each."""
        from minispice.analyses.ports import checked_output, checked_source
        from minispice.analyses.tf import Tf

        flat = self._case.flat
        return Tf(checked_output(flat, output), checked_source(flat, source)).run(
            self._case, Request()
        )

    def sens(
        self,
        output: str,
        start: Number | None = None,
        stop: Number | None = None,
        points_per_decade: int = 10,
        *,
        points: int | None = None,
    ) -> Result:
        """The derivative of `output` by every parameter: at DC, or over a range of frequencies."""
        from minispice.analyses.ports import checked_output
        from minispice.analyses.sens import Sens

        frequencies = None
        if start is not None:
            frequencies = self._frequencies(start, stop or start, points_per_decade, points)
        return Sens(checked_output(self._case.flat, output), frequencies).run(self._case, Request())

    def run(
        self,
        *,
        monte_carlo: int | None = None,
        seed: int = 0,
        sample: int | None = None,
        jobs: int = 1,
        executor: Executor | None = None,
        keep: bool = True,
        spool: PathName | None = None,
        progress: Callable[[str, float], None] | None = None,
    ) -> Runs:
        """The analyses, measurements and expectations of the deck, at each of its steps.

        `monte_carlo` runs samples 0 to N − 1 of `seed`, and `sample` just one of them. Many runs
        are shared among `jobs` processes, or sent to any `executor`. Without `keep` only their
        measurements and verdicts remain. Long results wait in the folder `spool` instead of in
        memory. `progress` is called now and then with a label and the share that is done.
        """
        from minispice.study.campaign import run_points
        from minispice.study.points import Points
        from minispice.study.runner import Settings

        if jobs < 1 or (monte_carlo is not None and monte_carlo < 1) or (sample or 0) < 0:
            raise NetlistError("jobs and monte_carlo must be at least 1, and sample at least 0")
        samples: Sequence[int] | None = range(min(monte_carlo, 1 << 62)) if monte_carlo else None
        points = Points(self._case, samples if sample is None else [sample], operator.index(seed))
        settings = Settings(keep, None if spool is None else Path(spool), progress)
        return run_points(points, settings, jobs, executor)

    def _number(self, value: Number) -> float:
        if isinstance(value, str):
            return self._case.number(normalised(value).strip().lower(), None)
        try:
            if math.isfinite(value):
                return float(value)
        except (TypeError, OverflowError):
            pass
        raise NetlistError(f"{value!r} is not a finite number")

    def _frequencies(
        self, start: Number, stop: Number, each: int, points: int | None
    ) -> ranges.Range:
        scale, count = ("dec", each) if points is None else ("lin", points)
        return ranges.frequencies(
            scale, self._number(count), self._number(start), self._number(stop), True
        )

    def _request(self, save: Names) -> Request:
        if save is None:
            plan = Plan.of(self._case.origin)
            return Request(plan.saves_everything, tuple(plan.saved))
        probes = []
        for name in (name.lower() for name in ([save] if isinstance(save, str) else save)):
            found = [] if self._case.flat.node(name) else vectors.probes_in(syntax.expression(name))
            probes += found or [vectors.probe_of(name)]
        return Request(False, tuple(probes))

    def __reduce__(self) -> tuple[Any, ...]:
        return Circuit, (self._case,)

    def __repr__(self) -> str:
        flat = self._case.flat
        return (
            f"<Circuit '{self.title}': {len(flat.elements)} elements, {len(flat.nodes) - 1} nodes>"
        )
