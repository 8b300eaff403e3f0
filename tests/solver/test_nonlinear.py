"""Laws that any network of diodes and transistors must obey."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import minispice

MODELS = """
.model d d is=1n n=1.5 rs=1 cjo=20p tt=50n bv=8
.model n npn is=5f bf=150 vaf=80 ikf=0.1 rb=30 cje=10p cjc=5p tf=0.5n tr=20n
.model p pnp is=5f bf=80 vaf=50 ikf=0.1 rb=30 cje=10p cjc=5p tf=0.8n tr=30n
.options reltol=1e-6
"""
seeds = st.integers(0, 10**6)


def network(seed):
    """Elements as (name, nodes, value), between the nodes 0, vcc, in and 1 to 6."""
    draw = random.Random(seed)
    inner = [str(k) for k in range(1, 7)]
    nodes = ["0", "vcc", *inner]
    elements = [("rin", ["in", "1"], 1e3), ("rcc", ["top", "vcc"], 10)]
    for k, node in enumerate(inner):
        elements.append((f"r{k}", [node, draw.choice(nodes[: k + 2])], 10 ** draw.uniform(2, 5)))
    for k in range(3):
        elements.append((f"d{k}", draw.sample(nodes, 2), "d"))
        elements.append((f"q{k}", draw.sample(nodes, 3), draw.choice("np")))
        elements.append((f"c{k}", draw.sample(nodes, 2), 10 ** draw.uniform(-11, -9)))
    return elements


def parsed(elements, wave):
    lines = [f"{name} {' '.join(nodes)} {value}" for name, nodes, value in elements]
    return minispice.parse("\n".join(["t", "vcc top 0 12", f"vin in 0 {wave}", *lines, MODELS]))


@settings(max_examples=40)
@given(seeds)
def test_currents_sum_to_zero_at_every_node(seed):
    """Each device's currents come from its own equations, at the voltages that were found."""
    elements = network(seed)
    devices = parsed(elements, "dc 1").op().devices
    flows = {}
    for name, nodes, _ in elements:
        if name[0] == "q":
            currents = [devices[name][pin] for pin in ("ic", "ib", "ie")]
        elif name[0] in "rd":
            currents = [sign * devices[name]["id" if name[0] == "d" else "i"] for sign in (1, -1)]
        else:
            continue
        for node, current in zip(nodes, currents, strict=True):
            flows.setdefault(node, []).append(current)
    for node in flows.keys() - {"0", "in", "top"}:
        assert abs(sum(flows[node])) < 1e-6 * sum(map(abs, flows[node])) + 1e-11


@settings(max_examples=15)
@given(seeds)
def test_charge_is_conserved(seed):
    """The network hangs between two capacitors, so what leaves one must arrive on the other."""
    lines = [
        f"{name} {' '.join(node if node != '0' else 'low' for node in nodes)} {value}"
        for name, nodes, value in network(seed)
    ]
    ends = "v1 drive 0 sin(0 10 1meg)\nca drive in 1n\ncb low 0 2n\n.options gmin=0"
    circuit = minispice.parse("\n".join(["t", ends, *lines, MODELS.replace("1e-6", "1e-3")]))
    tran = circuit.tran(1e-8, 5e-6, uic=True)
    given_up, gained = 1e-9 * tran["v(drive,in)"], 2e-9 * tran["v(low)"]
    assert abs(gained).max() > 1e-12
    assert abs(given_up - gained).max() < 1e-6 * abs(gained).max()


@settings(max_examples=10)
@given(seeds)
def test_ac_agrees_with_a_small_transient(seed):
    circuit = parsed(network(seed), "dc 1 ac 1 sin(1 100u 1meg)")
    ac, tran = circuit.ac(1e6, 1e6), circuit.tran(2e-9, 30e-6)
    period = np.linspace(29e-6, 30e-6, 500, endpoint=False)
    angle = 2e6 * np.pi * period
    # What is left of the start decays slowly, so it is fitted too.
    shapes = np.column_stack([np.sin(angle), np.cos(angle), angle**0, angle - angle.mean()])
    for node in range(1, 7):
        samples = np.interp(period, tran["time"], tran[f"v({node})"])
        sine, cosine, *_ = np.linalg.lstsq(shapes, samples, rcond=None)[0] / 100e-6
        assert complex(sine, cosine) == pytest.approx(ac[f"v({node})"][0], rel=0.01, abs=1e-4)


def test_a_long_chain_of_gates_needs_a_fallback_and_gets_its_answer():
    gates = [
        f"mp{k} {k + 1} {k} vdd vdd p w=2u l=1u\nmn{k} {k + 1} {k} 0 0 n w=1u l=1u"
        for k in range(1, 201)
    ]
    models = ".model n nmos vto=0.7 kp=100u\n.model p pmos vto=-0.7 kp=50u"
    op = minispice.parse("\n".join(["t\nvdd vdd 0 3\nvin 1 0 0", *gates, models])).op()
    assert (op["v(200)"], op["v(201)"]) == pytest.approx((3, 0), abs=1e-6)
    assert op.statistics["method"] != "Newton's method"


SNAPBACK = """t
    vc p 0 dc 0 pwl(0 0 1m 100)
    rl p c 100
    q1 c b 0 q
    rb b 0 10k
    .model q npn is=1f bf=100 bvcbo=60"""
BVCEO = pytest.approx(60 / 101 ** (1 / 4), rel=0.01)


@pytest.mark.parametrize("step", [1e-6, 3e-6, 7e-6, 1e-5, 1.5e-5, 1e-4])
def test_a_transient_follows_a_snapback_with_no_charge_to_slow_it(step):
    assert minispice.parse(SNAPBACK).tran(step, 1e-3)["v(c,b)"][-1] == BVCEO


@pytest.mark.parametrize("volts", [60.451, 60.47, 60.5])
def test_an_operating_point_just_past_a_snapback(volts):
    assert minispice.parse(SNAPBACK).with_values(vc=volts).op()["v(c,b)"] == BVCEO
