"""Python's own `if` on a device's parameters, which the tracer records and keys kernels on."""

import numpy as np
import pytest

import minispice
from minispice.modelling import Current, Device, Parameter, branch, exp


def law(p, v):
    """Outside `equations`, where no check of the source could look."""
    if p.MODE == 2:
        return p.G * v * v
    return 3 * v if p.MODE in (1, np.int64(3)) else max(p.G, 0.5) * v


class Selectable(Device):
    pins = ("a", "b")
    MODE = Parameter(0, choices=(0, 1, 2, 3))
    G = Parameter(1.0)

    def equations(self, p, a, b):
        yield Current(a, b, law(p, a - b))


def bench(*lines):
    elements = (f"V{k} a{k} 0 4\nN{k} a{k} 0 Selectable {line}" for k, line in enumerate(lines))
    return minispice.parse("title\n" + "\n".join(elements), devices=[Selectable])


def test_each_instance_takes_its_own_way_and_those_that_go_alike_share_a_batch():
    circuit = bench("", "MODE=2 G=2", "MODE=1", "G=0.1", "MODE=2 G=5", "G=7")
    assert [-circuit.op()[f"i(v{k})"] for k in range(6)] == pytest.approx([4, 32, 12, 2, 80, 28])
    names = [batch.names for batch in circuit._variant.compiled()[0].table.batches]
    assert ["n1", "n4"] in names and ["n0", "n5"] in names


def test_a_change_or_a_sweep_decides_again():
    circuit = bench("MODE=1")
    found = [-circuit.with_values({"n0.mode": mode}).op()["i(v0)"] for mode in (1, 2, 3, 2)]
    assert found == pytest.approx([12, 16, 12, 16])
    assert -bench("").dc("n0.g", 0.25, 1, 0.25)["i(v0)"] == pytest.approx([2, 2, 3, 4])


def test_a_value_that_is_not_among_the_choices_is_refused():
    with pytest.raises(minispice.NetlistError, match="MODE of N0 is 4, but must be 0, 1, 2 or 3"):
        bench("MODE=4").op()
    with pytest.raises(minispice.NetlistError, match=r"is 1\.5"):
        bench("MODE=1").dc("n0.mode", 1, 2, 0.5)


@pytest.mark.parametrize("comparison", [lambda p: p.kelvin > 300, lambda p: p.kelvin == 300])
def test_the_temperature_cannot_be_branched_on(comparison):
    class Thermostat(Device):
        pins = ("a", "b")

        def equations(self, p, a, b):
            yield Current(a, b, a - b if comparison(p) else 0.0)

    with pytest.raises(minispice.NetlistError, match="only known while the circuit runs"):
        minispice.parse("title\nV1 a 0 1\nN1 a 0 Thermostat", devices=[Thermostat]).op()


def test_a_branch_has_the_values_and_the_slopes_of_a_where():
    class Bent(Device):
        pins = ("a", "b")

        def equations(self, p, a, b):
            v = a - b
            yield Current(a, b, branch(v > 0, exp(v) - 1, branch(v > -1, v, 2 * v + 1)))

    volts = [-2, -0.5, 1]
    lines = (f"V{k} a{k} 0 {v} AC 1\nN{k} a{k} 0 Bent" for k, v in enumerate(volts))
    circuit = minispice.parse("title\n" + "\n".join(lines), devices=[Bent])
    op, ac = circuit.op(), circuit.ac(1, 1, points=1)
    assert [-op[f"i(v{k})"] for k in range(3)] == pytest.approx([-3, -0.5, 1.7182818])
    assert [-ac[f"i(v{k})"][0] for k in range(3)] == pytest.approx([2, 1, 2.7182818])
