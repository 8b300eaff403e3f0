"""Models from physics, against the diffusion equation solved numerically, and simulated."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.linalg import solve_banded

import minispice
from minispice.modelling import Layer, transistor_model

DESIGN = {
    "emitter": Layer(1e19, 1e-4, 2.0, 1e-8),
    "base": Layer(1e17, 1e-4, 20.0, 1e-6),
    "collector": Layer(5e15, 1e-3, 10.0, 1e-6),
    "area": 1e-4,
}
MODEL = transistor_model("q", **DESIGN)
Q, EPSILON, VT = 1.602177e-19, 1.035940e-12, 0.0258649


def simulated(body, model=MODEL):
    circuit = minispice.parse(f"title\n{body}\n{model.card}\n.options reltol=1e-6\n")
    assert not circuit.warnings
    return circuit.op()


def test_the_figures_of_a_uniform_base():
    # The emitter's diffusion length is √2 µm, and tanh(1/√2) = 0.608859.
    assert MODEL.emitter_gummel_number == approx(4.30529e14, rel=1e-5)
    assert MODEL.base_gummel_number == approx(5e11)
    # Beside each electron collected, 1.16136e-3 holes enter the emitter and 2.5e-4 recombine.
    assert 1 - MODEL.injection_efficiency == approx(1.16136e-3 / 1.00141136, rel=1e-5)
    assert 1 - MODEL.transport_factor == approx(1 - 1 / math.cosh(1e-4 / 2e-5**0.5), rel=1e-3)
    expected = {"IS": 3.20435e-15, "BF": 708.536, "TF": 2.5e-10, "IKF": 0.640871, "BVCBO": 58.1925}
    expected |= {"VJE": 0.952899, "VJC": 0.756302, "CJE": 9.28588e-12, "CJC": 2.28587e-12}
    expected |= {"VAF": 70.0905, "VPT": 1623.92, "BR": 1 / (5e11 / 4.83974e11 + 2.5e-4)}
    assert {name: MODEL.parameters[name] for name in expected} == approx(expected, rel=2e-5, abs=0)


def edge_current(layer):
    """Into a layer, over q·ni²·exp(V/Vt): D·p″ = p/τ on a grid, with p = 0 at the contact."""
    count = 2000
    h = layer.width / count
    decay = h * h / (layer.diffusivity * layer.lifetime)
    bands = np.outer([-1, 2 + decay, -1], np.ones(count - 1))
    p = solve_banded((1, 1), bands, np.eye(1, count - 1)[0])
    return layer.diffusivity / layer.doping * (1 + decay / 2 - p[0]) / h


@pytest.mark.parametrize("grading", [0, 1e-6, 2, 6])
def test_gains_and_transit_time_follow_from_the_carrier_profiles(grading):
    model, base = transistor_model("q", **DESIGN, grading=grading), DESIGN["base"]
    x = np.linspace(0, base.width, 4001)
    doping = np.exp(-grading * x / base.width)
    doping *= base.doping * base.width / trapezoid(doping, x)
    found = []
    for profile, injector in ((doping, "emitter"), (doping[::-1], "collector")):
        passed = cumulative_trapezoid(profile, x, initial=0)
        current = base.diffusivity / passed[-1]
        stored = trapezoid((1 - passed / passed[-1]) / profile, x)  # Moll and Ross
        lost = edge_current(DESIGN[injector]) + stored / base.lifetime
        found.append((current / lost, stored / current))
    (forward_gain, transit), (reverse_gain, _) = found
    assert model.parameters["BF"] == approx(forward_gain, rel=1e-3)
    assert model.parameters["BR"] == approx(reverse_gain, rel=1e-3)
    assert model.parameters["TF"] / transit == approx(1, rel=1e-5)
    assert model.field_factor == approx(2.5e-10 / transit, rel=1e-5)
    assert model.parameters["VJE"] == approx(VT * math.log(doping[0] * 1e19 / 1e20), rel=1e-5)
    assert model.parameters["VJC"] == approx(VT * math.log(doping[-1] * 5e15 / 1e20), rel=1e-5)


@pytest.mark.parametrize(("polarity", "sign"), [("npn", 1), ("PNP", -1)])
def test_the_card_simulates_to_its_figures(polarity, sign):
    model = transistor_model("q", **DESIGN, polarity=polarity)
    q1 = simulated(f"VB b 0 {sign * 0.6}\nVC c b 0\nQ1 c b 0 q", model).devices["q1"]
    assert sign * q1.ic == approx(Q * 1e-4 * 1e20 / 5e11 * math.exp(0.6 / VT), rel=1e-3)
    assert -q1.ic / q1.ie == approx(model.injection_efficiency * model.transport_factor, abs=1e-6)
    assert q1.ro * abs(q1.ic) == approx(70.09, rel=1e-3)
    assert q1.cmu / 2.28587e-12 == approx(1, rel=1e-4)


def test_the_card_avalanches_where_the_field_is_critical():
    volts = simulated("I1 0 c 10u\nQ1 c 0 e q")["v(c)"]
    assert math.sqrt(2 * Q * 5e15 * volts / EPSILON) == approx(3e5, rel=0.01)


def test_the_card_punches_through_where_the_base_is_depleted():
    thin = transistor_model("q", **DESIGN | {"base": Layer(1e16, 0.5e-4, 20.0, 1e-6)})
    volts = simulated("I1 0 c 1m\nQ1 c 0 0 q", thin)["v(c)"]
    depth = math.sqrt(2 * EPSILON * volts / Q * 5e15 / (1e16 * 1.5e16))
    assert depth == approx(0.5e-4, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"area": 0}, "area must be"),
        ({"area": math.nan}, "area must be"),
        ({"area": "big"}, "area must be"),
        ({"grading": -1}, "grading must be"),
        ({"grading": 20}, "undoped"),
        ({"polarity": "nmos"}, "polarity"),
        ({"name": "two words"}, "name of a model"),
        ({"base": (1e17, 1e-4, 20, 1e-6)}, "must be a Layer"),
        ({"base": Layer(1e23, 1e-4, 20, 1e-6)}, "base's doping .* cm⁻³"),
        ({"emitter": Layer(1e19, 1.0, 2, 1e-8)}, "emitter's width .* cm"),
        ({"base": Layer(1e17, 1e-2, 20, 1e-6)}, "diffusion length"),
        ({"base": Layer(1e15, 1e-5, 20, 1e-6)}, "punched through"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(minispice.Error, match=message):
        transistor_model(**{"name": "q"} | DESIGN | change)
