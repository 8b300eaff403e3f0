"""Drives the compiled transient, a block of points at a time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from minispice.devices.waveforms import Form
from minispice.solver.engine import Engine, SolverError, Trouble
from minispice.solver.records import HISTORY_FULL, ROW, Transient
from minispice.solver.struct import Floats

_BLOCK_VALUES = 1 << 17
#: The shortest step, as a share of the longest.
_FINEST = 1e-7
#: A waveform of fewer times `abstol` than this is not worth shorter steps.
_CURRENT_FLOOR = 1e3
#: `trtol` is 7 by default in SPICE; here that stands for this many times `reltol` of the peak.
_ERROR_PER_TRTOL = 1 / 7
_RUNAWAY = 1e50


class Drive(NamedTuple):
    unknown: int
    form: Form
    numbers: Floats


class Stepper:
    def __init__(
        self,
        engine: Engine,
        times: tuple[float, float, float],
        drives: Sequence[Drive],
        saved: Any,
        options: Mapping[str, float],
    ) -> None:
        """`times` are the first to record, the last, and the longest step."""
        self.engine = engine
        layout = engine.layout
        start, stop, longest = times
        self.t = t = Transient(
            start=start,
            stop=stop,
            longest=longest,
            finest=_FINEST * longest,
            floor=_FINEST * longest,
            gear=int(options["gear"]),
            trtol=options["trtol"] * _ERROR_PER_TRTOL,
            iteration_limit=int(min(max(options["itl4"], 2), 1e6)),
            coarse_since=-1.0,
            reactive=layout.reactive,
            guards=layout.guards,
            guard_times=np.full(len(layout.guards), -np.inf),
            saved=saved,
            source_form=[drive.form for drive in drives],
            source_drive=[drive.unknown for drive in drives],
            source_start=np.cumsum([0, *(len(drive.numbers) for drive in drives)]),
            source_numbers=np.concatenate([np.zeros(0), *(drive.numbers for drive in drives)]),
            trail=np.zeros(1024 * (len(layout.delay_time) + 1)),
        )
        self._width = len(saved) + 1
        t.output = np.empty(max(_BLOCK_VALUES // self._width, 8) * self._width)
        for name in ("x1", "x2", "x3", "prediction", "last_miss", "peak"):
            setattr(t, name, np.zeros(layout.size))
        t.charge_rate, t.charge_gain = np.zeros((2, layout.size))
        is_node = np.arange(layout.size) < layout.nodes
        t.tolerance = np.where(is_node, options["vntol"], _CURRENT_FLOOR * options["abstol"])
        stores = np.zeros(layout.size, bool)
        stores[layout.column[layout.reactive]] = True
        t.storing, t.following = np.flatnonzero(stores), np.flatnonzero(is_node & ~stores)

    def drive_at_zero(self) -> None:
        """Gives each source with a waveform its value at time zero, in place of its DC value."""
        self.engine.call("drive_at_zero", self.t)

    def run(self, settle: bool, take: Callable[[Floats], None]) -> None:
        """From the engine's present x and charges. `take` is lent rows of time and unknowns."""
        engine, t = self.engine, self.t
        engine.s.charge[:] = engine.s.rows[1::ROW][: engine.s.size]
        engine.forget_pivots()
        t.settling = 2 if settle else 0
        engine.call("begin_transient", t)
        while t.time < t.stop:
            if t.budget == 0:
                engine.unroll_if_worthwhile()
                t.budget = engine.block_of_work()
            try:
                if engine.call("transient", t) == HISTORY_FULL:
                    self._shorten_trail()
            except SolverError:
                if np.abs(t.x1).max() > _RUNAWAY:
                    raise SolverError(Trouble.RUNAWAY, int(np.abs(t.x1).argmax())) from None
                raise
            finally:  # the points before a failure are results too
                written, t.written = t.written, 0
                take(t.output[: written * self._width].reshape(written, self._width))

    def _shorten_trail(self) -> None:
        s, t = self.engine.s, self.t
        rows = t.trail.reshape(-1, len(s.delay_time) + 1)[: t.trail_length]
        oldest_needed = t.time - s.coefficients[s.delay_time].max()
        rows = rows[max(int(rows[:, 0].searchsorted(oldest_needed)) - 2, 0) :]
        t.trail = np.concatenate([rows.ravel(), np.zeros(rows.size + 1024 * rows.shape[1])])
        t.trail_length = len(rows)
