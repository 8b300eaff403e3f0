"""BSIM3 and BSIM4 against closed forms and conservation laws. test_ngspice.py has whole cards."""

import math

import numpy as np
import pytest
import reading
from devices.benches import admittance, circuit, near, transient
from physics import VT

from minispice.devices.bsim import layout, smoothing

OXIDE = 3.9 * 8.854188e-12 / 10e-9
#: A long, wide transistor with no second-order effects, so that the textbook's laws hold.
IDEAL = (
    "VTH0=0.7 K1=1u K2=0 K3=0 DVT0=0 ETA0=0 ETAB=0 U0=0.05 UA=0 UB=0 UC=0 VSAT=1e9 RDSW=0 PCLM=1u "
    "PDIBLC1=0 PDIBLC2=0 PSCBE2=0 KETA=0 CDSC=0 CGSO=0 CGDO=0 CF=0 CLC=0 CAPMOD={capmod}"
)
HEADS = {3: "LEVEL=8 TOX=10n NLX=0 CJ=0 CJSW=0", 4: "LEVEL=14 TOXE=10n LPE0=0 ADOS=0 CJS=0 CJSWS=0"}
both_models = pytest.mark.parametrize("version", HEADS)


def card(version, more=""):
    settings = f"{HEADS[version]} {IDEAL.format(capmod=5 - version)} {more}".split()
    return ".model m NMOS " + " ".join({s.partition("=")[0]: s for s in settings}.values())


def bench(version, vgs, vds, more="", line="W=100u L=100u"):
    sources = f"VG g 0 {vgs} AC 1\nVD d 0 {vds}\nH1 out 0 VD 1"
    return circuit(f"{sources}\nM1 d g 0 0 m {line}\n{card(version, more)}")


def drain(*arguments, **more):
    return -bench(*arguments, **more).op()["i(vd)"]


@both_models
def test_a_long_channel_follows_the_square_law(version):
    beta = 0.05 * OXIDE
    assert drain(version, 4.7, 1) == near(beta * (4 - 0.5), 0.003)
    # The drive is 2·Vt above Vgs − Vth, so that Vdsat stays above zero in weak inversion.
    assert drain(version, 4.7, 8) == near(beta * 4 * (4 + 2 * VT) / 2, 0.001)


@both_models
def test_weak_inversion_is_exponential_with_the_swing_of_the_capacitive_divider(version):
    fermi = VT * math.log(1.7e17 / 1.45e10)
    phi = 2 * fermi if version == 3 else fermi + 0.4
    depletion = math.sqrt(1.602e-19 * 1.036e-10 * 1.7e23 / (2 * phi))
    low, high = (drain(version, vgs, 1, line="W=1 L=100u") for vgs in (0.1, 0.2))
    assert 0.1 / math.log(high / low) == near(VT * (1 + depletion / OXIDE), 0.005)


@both_models
@pytest.mark.parametrize("vgs", [0.5, 2.0])
def test_swapping_drain_and_source_changes_nothing(version, vgs):
    def currents(ends):
        sources = f"VG g 0 {vgs} AC 1\nVD d 0 0.8 AC 0.3\nVB b 0 -1"
        more = "K1=0.5 ALPHA0=1u BETA0=3 CGSO=1n CGDO=1n"
        swapped = circuit(f"{sources}\nM1 {ends} b m W=2u L=1u\n{card(version, more)}")
        results = swapped.op(), swapped.ac(1e9, 1e9, points=1)
        return np.hstack([result[f"i(v{pin})"] for result in results for pin in "gdb"])

    assert currents("0 g d") == pytest.approx(currents("d g 0"), rel=1e-7, abs=1e-18)


@both_models
@pytest.mark.parametrize(("vgs", "vds", "share"), [(-3, 0, 1), (3, 0, 1), (3, 8, 2 / 3)])
def test_the_gate_has_cox_and_two_thirds_of_it_in_saturation(version, vgs, vds, share):
    _, capacitance = admittance(bench(version, vgs, vds), "vg", 1e3)
    assert capacitance == near(share * OXIDE * 1e-8, 0.005)


@both_models
@pytest.mark.parametrize(("xpart", "share"), [(0, 0.4), (0.5, 0.5), (1, 0)])
def test_xpart_gives_the_drain_its_share_of_the_charge(version, xpart, share):
    (current,) = bench(version, 3, 8, f"XPART={xpart}").ac(1e3, 1e3, points=1)["i(vd)"]
    assert current.imag / (math.tau * 1e3 * OXIDE * 1e-8) == pytest.approx(share * 2 / 3, abs=0.005)


@both_models
def test_a_floating_gate_keeps_its_charge_round_a_loop_of_bias(version):
    """Meyer's capacitances would pump charge at each turn."""
    sources = "VI i 0 SIN(2 2 1meg)\nVD d 0 SIN(1 2 1meg 0 0 90)\nVB b 0 -2"
    body = f"{sources}\nC1 i g 50f\nM1 d g 0 b m W=5u L=5u\n{card(version, 'K1=0.5')}\n.ic v(g)=1.5"
    result = transient(body, "5n", "20u")
    turns = np.interp(np.arange(1, 21) * 1e-6, result["time"], result["v(g)"])
    assert np.ptp(result["v(g)"]) > 1 and np.ptp(turns) < 1e-4


@both_models
def test_the_table_has_the_slopes_of_the_current_and_the_charge(version):
    stage = bench(version, 2, 0.6, "K1=0.5 CGSO=1n CGDO=1n")
    m1, (y,) = stage.op().devices["m1"], -stage.ac(1, 1, points=1)["i(vd)"]
    low, high = (-stage.with_values(vd=0.6 + step).op()["i(vd)"] for step in (-1e-4, 1e-4))
    assert (m1.region, m1.vgs, m1.vds) == ("linear", 2, 0.6) and m1.vth == near(0.7, 1e-3)
    assert (m1.gm, m1.gds) == near((y.real, (high - low) / 2e-4), 1e-5)
    assert m1.cgs + m1.cgd + m1.cgb == near(admittance(stage, "vg", 1)[1])
    assert stage.with_values(vd=m1.vdsat + 0.01).op().devices["m1"].region == "saturation"


@both_models
def test_sensitivities_are_those_of_finite_differences_for_each_of_two_alike(version):
    """The two share one row of parameters, but each has its own derivatives."""
    stage = circuit(
        "VG g 0 1.2 AC 1\nVD p 0 3\nR1 p d 5k\nC1 d 0 1p\nM1 d g s 0 m W=10u L=2u\n"
        f"M2 s g 0 0 m W=10u L=2u\n{card(version, 'K1=0.5')}"
    )
    dc, ac = stage.sens("v(d)"), stage.sens("v(d)", 1e7, 1e7, points=1)
    for name, value in {"m1.w": 10e-6, "m2.w": 10e-6, "m.vth0": 0.7, "m.k1": 0.5}.items():
        low, high = (stage.with_values({name: value * (1 + step)}) for step in (-1e-5, 1e-5))
        assert dc[name] == near((high.op()["v(d)"] - low.op()["v(d)"]) / (2e-5 * value), 1e-4)
        (a,), (b,) = (variant.ac(1e7, 1e7, points=1)["v(d)"] for variant in (low, high))
        assert ac[name][0] == near((b - a) / (2e-5 * value), 1e-4)


@both_models
def test_a_channel_at_rest_has_the_thermal_noise_of_its_conductance(version):
    stage = bench(version, 3, 0, "NOIMOD=4" if version == 3 else "")
    (density,) = stage.noise("v(out)", "vg", 1, 1, points=1)["onoise_spectrum"]
    assert density**2 == near(4 * VT * 1.602177e-19 * stage.op().devices["m1"].gds, 0.01)


def test_fingers_and_copies_are_transistors_in_parallel():
    one = drain(4, 2, 1, "WINT=0.2u", "W=1u L=1u")
    assert drain(4, 2, 1, "WINT=0.2u", "W=3u L=1u NF=3 M=2") == near(6 * one, 1e-9)


def test_stress_changes_the_mobility_as_the_manual_says():
    """ngspice drops this one effect of SA and SB."""
    plain, stressed = (
        drain(4, 2, 0.1, "KU0=-50n", f"W=1u L=1u {x}") for x in ("", "SA=0.5u SB=0.5u")
    )
    assert stressed / plain == near((1 - 0.05 * 2 / 1) / (1 - 0.05 * 2 / 1.5), 1e-5)


@pytest.mark.parametrize("count", [1, 2, 7, 100])
def test_the_mean_over_the_fingers_is_that_of_the_plain_sum(count):
    wanted = np.mean(1 / (0.3 + 0.5 * np.arange(count)))
    assert layout._mean_reciprocal(0.3, 0.5, count) == near(wanted, 1e-7)


@pytest.mark.parametrize("x", [-3.0, 0.2, 0.9, 40.0])
def test_the_smooth_minimum_is_the_manuals(x):
    gap = 0.9 - x - 0.01
    wanted = 0.9 - (gap + math.sqrt(gap * gap + 4 * 0.01 * 0.9)) / 2
    assert smoothing.saturating(x, 0.9, 0.01) == near(wanted, 1e-12)


def test_gate_current_stays_small_through_weak_inversion_with_no_pigcd():
    model = ".model m NMOS LEVEL=14 TOXE=1.8n VTH0=0.4 IGCMOD=1"
    stage = circuit(f"VG g 0 0\nVD d 0 1\nM1 d g 0 0 m W=1u L=0.2u\n{model}")
    current = -stage.dc("vg", 0, 1, 0.005)["i(vg)"]
    assert current[-1] > 0 and abs(current).max() < 1e-9


def test_the_body_network_does_not_set_the_time_step():
    def steps(selector):
        stage = "VG g 0 PULSE(0 3 0.1n 50p 50p 0.3n 1n)\nVD p 0 3\nR1 p d 5k\n.save v(d)\n"
        stage += "M1 d g 0 0 m W=2u L=0.5u\n" + card(4, f"CGSO=1n CGDO=1n RBODYMOD={selector}")
        return circuit(stage, "").tran("10p", "5n").statistics["steps"]

    assert steps(1) < 1.5 * steps(0)


@pytest.mark.parametrize(
    ("settings", "line", "message"),
    [
        ("LEVEL=14 TRNQSMOD=1", "", "TRNQSMOD of the model 'm' is 1, but must be 0"),
        ("LEVEL=8", "NQSMOD=1", "NQSMOD of M1 is 1, but must be 0"),
        ("LEVEL=54 MOBMOD=3", "", "MOBMOD of the model 'm' is 3, but must be 0, 1 or 2"),
        ("LEVEL=49 CAPMOD=1.5", "", "is 1.5, but must be 0, 1, 2 or 3"),
        ("LEVEL=8 VERSION=4.1", "", "VERSION of the model 'm' is 4.1"),
        ("LEVEL=7 LINT=0.6u", "L=1u", "in M1, the effective length is not above zero"),
        ("LEVEL=14 PCLM=1 LPCLM=-2", "L=1u", "in M1, PCLM is not above zero"),
        ("LEVEL=8 A2=0", "", "in M1, A2 is not above zero"),
        ("LEVEL=3 LD=1u", "L=1u", "in M1, the channel has no length left"),
        ("LEVEL=2 WD=6u", "W=10u", "in M1, the channel has no width left"),
        ("LEVEL=72", "", "level 72 of NMOS is not supported"),
    ],
)
def test_what_cannot_be_simulated_is_an_error_that_names_it(settings, line, message):
    assert (
        message
        in reading.refusal(f"V1 a 0 1 | M1 a a 0 0 m {line} | .model m NMOS {settings}").message
    )


def test_version_3_1_warns_of_later_parameters_that_would_have_counted():
    def bench_with(more):
        return reading.circuit(
            f"V1 a 0 2 | M1 a a 0 0 m | .model m NMOS LEVEL=8 VERSION=3.1 {more}"
        )

    assert not bench_with("XL=0").warnings
    (warning,) = bench_with("XL=0 XW=-1u").warnings
    assert "XW is not in this version" in warning
    assert bench_with("XW=-1u").op()["i(v1)"] == bench_with("").op()["i(v1)"]


def test_a_rating_warns_only_once_it_is_exceeded():
    assert not bench(3, 3, 1, "VGS_MAX=3.6").op().warnings
    (warning,) = bench(3, -4, 1, "VGS_MAX=3.6").op().warnings
    assert "M1 has a Vgs of 4 V, above its rated 3.6 V" in warning
