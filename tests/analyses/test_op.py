import math

import pytest
from pytest import approx
from scipy.constants import e, k
from scipy.special import lambertw

import minispice

VT = k * 300.15 / e
DIVIDER = "divider\nV1 in 0 10\nR1 in out 3k\nR2 out 0 1k\n"
TRANSISTOR = """biased
vc c 0 5
vb b 0 0.65
q1 c b 0 qn
.model qn npn is=1e-15 bf=120 vaf=50 tf=1n
.options reltol=1e-7
"""
LATCH = """two stable states, at plus and minus 0.9575
b1 a 0 v=tanh(2*v(b))
r1 a b 1k
c1 b 0 1n
.options reltol=1e-6
"""


def test_a_divider():
    op = minispice.parse(DIVIDER).op()
    assert dict(op) == approx({"v(in)": 10, "v(out)": 2.5, "i(v1)": -2.5e-3})
    assert type(op["V(Out)"]) is float


def test_inductors_are_shorts_and_capacitors_are_open():
    op = minispice.parse(DIVIDER + "l1 out x 1m\nr3 x 0 1k\nc1 out 0 1u").op()
    assert op["v(x)"] == approx(10 / 7)
    assert op["i(l1)"] == approx(10 / 7e3)
    assert op["i(c1)"] == 0


def test_a_diode_behind_a_resistor_follows_lamberts_function():
    deck = "d\nv1 in 0 5\nr1 in a 1k\nd1 a 0 d\n.model d d is=1e-12\n.options reltol=1e-7"
    op = minispice.parse(deck).op()
    current = VT / 1e3 * lambertw(1e-9 / VT * math.exp((5 + 1e-9) / VT)).real - 1e-12
    for name in ("id(d1)", "i(d1)", "@d1[id]", "i(r1)", "-i(v1)"):
        assert op[name] == approx(current, rel=1e-6), name
    diode = op.devices["D1"]
    assert (diode.id, diode.vd) == approx((current, 5 - 1e3 * current), rel=1e-6)
    assert (diode.rd, diode.power) == approx((VT / current, diode.vd * current), rel=1e-5)


def test_a_transistors_figures():
    op = minispice.parse(TRANSISTOR).op()
    forward = 1e-15 * math.exp(0.65 / VT)
    ic = forward * (1 + (5 - 0.65) / 50)
    q1 = op.devices["q1"]
    assert q1.region == "active"
    assert (q1.ic, q1.ib, q1.vbe, q1.vce) == approx((ic, forward / 120, 0.65, 5), rel=1e-4)
    assert (q1.gm, q1.rpi, q1.ro) == approx((ic / VT, 120 * VT / forward, 50 / forward), rel=1e-3)
    assert op["ic(q1)"] == approx(op["@q1[ic]"]) == approx(ic, rel=1e-4)
    assert op["ic(q1) + ib(q1) + ie(q1) + is(q1)"] == approx(0, abs=1e-15)
    assert op["@q1[gm]"] == approx(q1["GM"])
    assert op["@q1[power]"] == approx(q1.power) == approx(5 * ic + 0.65 * q1.ib, rel=1e-4)


@pytest.mark.parametrize(
    ("vb", "vc", "region"), [(0, 5, "cutoff"), (0.7, 0.05, "saturation"), (-1, -1.7, "reverse")]
)
def test_regions(vb, vc, region):
    assert minispice.parse(TRANSISTOR).with_values(vb=vb, vc=vc).op().devices["q1"].region == region


def test_a_transistor_with_no_bias_has_no_figure_that_is_not_a_number():
    figures = dict(minispice.parse(TRANSISTOR).with_values(vb=0, vc=0).op().devices["q1"])
    del figures["region"]
    assert [name for name, value in figures.items() if math.isnan(value)] == []


def test_differences_and_parts():
    op = minispice.parse(DIVIDER).op()
    assert op["v(in,out)"] == approx(7.5)
    assert op["vm(out, in)"] == approx(7.5)
    assert op["vdb(in)"] == approx(20)
    assert op["vp(out,in)"] == approx(math.pi)
    assert op["v(out,0)"] == op["v(out,gnd)"] == op["out"]


def test_the_power_of_all_devices_sums_to_zero():
    devices = minispice.parse(DIVIDER + "d1 out 0 d\n.model d d\n.options reltol=1e-7").op().devices
    assert sum(device.power for device in devices.values()) == approx(0, abs=1e-9)


def test_copies_in_parallel_are_reported_together():
    op = minispice.parse("m\nv1 a 0 2\nr1 a 0 1k m=4").op()
    assert op["i(r1)"] == approx(op.devices["r1"].i) == approx(8e-3)
    assert op["@r1[p]"] == approx(16e-3)


def test_names_inside_a_subcircuit():
    deck = "s\nv1 in 0 4\nx1 in half\n.subckt half top\nr1 top mid 1k\nr2 mid 0 1k\n.ends"
    op = minispice.parse(deck).op()
    assert op["v(x1.mid)"] == approx(2)
    assert op["i(x1.r2)"] == approx(op.devices["x1.r2"].i) == approx(2e-3)


@pytest.mark.parametrize("guess", [-1, 1])
def test_nodeset_chooses_a_solution_and_does_not_bend_it(guess):
    v = minispice.parse(LATCH + f".nodeset v(b)={guess / 2}").op()["v(a)"]
    assert v == approx(math.tanh(2 * v), rel=1e-6)
    assert v * guess > 0.9


def test_ic_does_not_touch_the_operating_point():
    assert minispice.parse(DIVIDER + ".ic v(out)=1").op()["v(out)"] == approx(2.5)


def test_a_figure_uses_what_the_device_remembers():
    deck = "s\nv1 a 0 1\nvc c 0 0\ns1 a 0 c 0 sw on\n.model sw sw vt=0 vh=1 ron=2 roff=1meg"
    assert minispice.parse(deck).op()["@s1[resistance]"] == approx(2)


def test_a_floating_node_is_solved_with_a_warning():
    op = minispice.parse(DIVIDER + "c1 out x 1n\nc2 x 0 1n").op()
    assert op["v(out)"] == approx(2.5)
    assert "'x' has no DC path" in op.warnings[0]


@pytest.mark.parametrize(
    "elements",
    ["i1 0 a 1\nb1 a 0 i=-v(a)*v(a)", "v1 b 0 1e308\ne1 a 0 b 0 1e10\nr1 a 0 1"],
    ids=["no root", "overflow"],
)
def test_no_solution_is_an_error_that_names_a_place(elements):
    with pytest.raises(minispice.ConvergenceError, match="no operating point") as caught:
        minispice.parse(f"impossible\n{elements}").op()
    assert caught.value.place.line in (2, 3)
    assert caught.value.partial is None
