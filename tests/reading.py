"""Short ways to write a deck, with ' | ' between its lines, and to see what comes of it."""

import pytest

import minispice


def circuit(lines):
    return minispice.parse("title\n" + lines.replace(" | ", "\n"))


def voltage(lines):
    """Of the node `a` at the operating point."""
    return circuit(lines).op()["v(a)"]


def warnings(lines):
    return "\n".join(circuit(lines).warnings)


def refusal(lines):
    """The error that loading or running ends in."""
    with pytest.raises(minispice.NetlistError) as caught:
        circuit(lines).run()
    return caught.value
