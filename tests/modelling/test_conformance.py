"""The check must fail on each kind of faulty device, and pass its repaired twin."""

import pytest

import minispice
from minispice.modelling import (
    Charge,
    Current,
    Device,
    Event,
    Parameter,
    check_device,
    exp,
    frozen,
    maximum,
    sqrt,
    where,
)


def device(law, term=Current, event=None):
    class Trial(Device):
        pins = ("a", "b")
        K = Parameter(1.0, above=0)

        def equations(self, p, a, b):
            yield term(a, b, p.K * law(a - b))
            if event:
                yield Event(event(a - b))

    return Trial


@pytest.mark.parametrize(("term", "scale"), [(Current, 1e-3), (Charge, 1e-15)])
@pytest.mark.parametrize(
    ("faulty", "repaired", "message"),
    [
        (
            lambda v: where(v > 0.3, 2 * v - 0.299999, v),
            lambda v: where(v > 0.3, 2 * v - 0.3, v),
            "jumps by 1e-",
        ),
        (lambda v: frozen(v) * v, lambda v: v * v, "a finite difference gives"),
        (lambda v: v + 1e-3 * frozen(v), lambda v: v + 1e-3 * v, "a finite difference gives"),
        (sqrt, lambda v: sqrt(maximum(v, 1e-6)), r"Trial, the \w+ at a is not finite"),
        (lambda v: sqrt(abs(v)), lambda v: sqrt(abs(v) + 1e-3), "slope .* not finite at a = 0,"),
    ],
)
def test_a_fault_is_found(faulty, repaired, message, term, scale):
    check_device(device(repaired, term), K=scale)
    with pytest.raises(minispice.Error, match=message):
        check_device(device(faulty, term), K=scale)


def test_a_jump_passes_only_at_its_event():
    def step(v):
        return where(v > 0.3, 1.0, 0.0)

    check_device(device(step, event=lambda v: v - 0.3))
    with pytest.raises(minispice.Error, match="jumps by 1 "):
        check_device(device(step, event=lambda v: v - 0.4))


@pytest.mark.parametrize(("term", "word"), [(Current, "currents"), (Charge, "charges")])
def test_a_leak_to_ground(term, word):
    class Leaky(Device):
        pins = ("a", "b")

        def equations(self, p, a, b):
            yield Current(a, b, a - b)
            yield term(a, self.ground, 1e-9 * (a - b))

    with pytest.raises(minispice.Error, match=f"{word} sum to"):
        check_device(Leaky)


def test_ranges_reach_further():
    clipped = device(lambda v: where(v > 50, 0.0, v))
    check_device(clipped)
    with pytest.raises(minispice.Error, match="jumps by 50 "):
        check_device(clipped, ranges={"a": (0, 100)})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"Q": 1}, "not a parameter"),
        ({"k": -1}, "above 0"),
        ({"K": "one"}, "must be a number"),
        ({"ranges": {"c": (0, 1)}}, "no pin"),
        ({"ranges": {"a": (1, 0)}}, "lowest, highest"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(minispice.NetlistError, match=message):
        check_device(device(exp), **arguments)
