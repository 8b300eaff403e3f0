"""How much one netlist may ask for. Each is checked by counting, before the work is done."""

from __future__ import annotations

from typing import NamedTuple

from minispice.errors import NetlistError, OverBudgetError, Place


class Limit(NamedTuple):
    what: str
    most: int

    def refusal(self, place: Place | None = None, help: str | None = None) -> NetlistError:
        return NetlistError(f"the limit on {self.what} is {self.most:,}", place, help)

    def enforce(self, amount: float) -> None:
        """For a script, whose work can only be counted as it is done."""
        if not amount <= self.most:
            raise OverBudgetError(self.refusal().message)


INPUT_BYTES = Limit("total input size in bytes", 128 * 2**20)
INPUT_LINES = Limit("total input size in lines", 2_000_000)
INCLUDED_FILES = Limit("the number of included files", 10_000)
INCLUDE_DEPTH = Limit("include depth", 50)
SUBCIRCUIT_DEPTH = Limit("subcircuit depth", 100)
SCHEMATIC_SIZE = Limit("parts, pins and labels in a schematic", 2_000_000)
BUS_WIDTH = Limit("the width of a bus", 4_096)
ELEMENTS = Limit("elements after flattening", 2_000_000)
FLAT_TEXT = Limit("characters after flattening", 500_000_000)
COUPLED_INDUCTORS = Limit("inductors on one K line", 200)
CONDITIONS = Limit("nested .if and .elseif conditions", 200)
EXPRESSION_NESTING = Limit("expression nesting", 200)
EXPRESSION_LENGTH = Limit("the characters in one expression", 200_000)
CALL_DEPTH = Limit("the depth of .func calls", 50)
AKO_DEPTH = Limit("the depth of AKO models", 50)
FUNCTION_STEPS = Limit("operations spent in .func calls", 500_000)
BEHAVIOURAL_SIZE = Limit("operations in one behavioural source", 20_000)
LAPLACE_ORDER = Limit("the order of a LAPLACE function", 20)
PWL_POINTS = Limit("the points that REPEAT adds to a PWL", 200_000)
SAMPLES = Limit("samples of audio", 30_000_000)
POINTS = Limit("points in an analysis", 1_000_000_000)
STORED_VALUES = Limit("values of one analysis held in memory", 250_000_000)
POLE_ZERO_UNKNOWNS = Limit("unknowns in a pole-zero analysis", 2_000)
RUNS = Limit("the number of runs", 1_000_000)
ALTER_BLOCKS = Limit("the number of .alter blocks", 1_000)
SCRIPT_COMMANDS = Limit("commands executed by a .control script", 1_000_000)
SCRIPT_FAILURES = Limit("commands of a script that fail", 10_000)
SCRIPT_ANALYSES = Limit("analyses run by a script", 100_000)
SCRIPT_ARITHMETIC = Limit("operations on the elements of a script's vectors", 2_000_000_000)
SCRIPT_VECTOR = Limit("the length of a vector that a script makes", 20_000_000)
SCRIPT_MEMORY = Limit("values and characters that a script holds", 100_000_000)
SCRIPT_LINE = Limit("the characters in a script's line with its variables", 5_000_000)
SCRIPT_FILES = Limit("the number of files that a script writes", 100_000)
SCRIPT_OUTPUT = Limit("the bytes that a script writes", 2**31)
