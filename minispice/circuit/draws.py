"""Random quantities. Each is a knob that stays at zero unless a Monte Carlo run turns it."""

from __future__ import annotations

import math
import random
from collections import Counter
from enum import Enum
from typing import Any

from minispice.codegen.graph import Expr, Value, divide, named
from minispice.netlist.cards import Card


class Distribution(Enum):
    GAUSS = "standard normal"
    UNIFORM = "uniform from −1 to 1"
    EXTREME = "−1 or 1"


NAMES = ("gauss", "agauss", "unif", "aunif", "mc", "flat")


class Draws:
    def __init__(self) -> None:
        self.knobs: dict[Expr, Distribution] = {}
        #: Once the circuit is read. A later knob would exist in one process and not in another.
        self.is_closed = False
        self._counts: Counter[str] = Counter()

    def new(self, distribution: Distribution, card: Card | None) -> Expr:
        """It is known by its card, so that it stays itself when a script edits another."""
        where = card.where if card else ""
        self._counts[where] += not self.is_closed
        knob = named(("draw", where, -1 if self.is_closed else self._counts[where]), 0.0)
        if not self.is_closed:
            self.knobs[knob] = distribution
        return knob

    def sample(self, seed: int, number: int) -> dict[Any, float]:
        """Changes that turn each knob, by the one random method that Python keeps stable."""
        uniform = random.Random(f"{seed}/{number}").random
        changes = {}
        for knob, distribution in self.knobs.items():
            if distribution is Distribution.GAUSS:  # Box and Muller's transform
                value = math.sqrt(-2 * math.log(1 - uniform())) * math.cos(math.tau * uniform())
            elif distribution is Distribution.UNIFORM:
                value = 2 * uniform() - 1
            else:
                value = math.copysign(1, 2 * uniform() - 1)
            changes[knob.args[0]] = value
        return changes

    def call(self, name: str, args: list[Value], card: Card | None) -> Value | None:
        """None if no random function has this name and takes this many arguments."""
        match name, args:
            case "gauss" | "agauss", [nominal, spread, *sigmas] if len(sigmas) < 2:
                scale = divide(spread, sigmas[0] if sigmas else 1.0)
                deviation = scale * self.new(Distribution.GAUSS, card)
                return nominal + (nominal if name == "gauss" else 1.0) * deviation
            case "gauss", [sigma]:
                return sigma * self.new(Distribution.GAUSS, card)
            case "unif" | "mc", [nominal, tolerance]:
                return nominal * (1 + tolerance * self.new(Distribution.UNIFORM, card))
            case "aunif", [nominal, spread]:
                return nominal + spread * self.new(Distribution.UNIFORM, card)
            case "flat", [spread]:
                return spread * self.new(Distribution.UNIFORM, card)
            case "limit", [nominal, spread]:
                return nominal + spread * self.new(Distribution.EXTREME, card)
        return None
