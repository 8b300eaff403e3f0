"""The bipolar transistor from EM1 to Gummel-Poon, against closed forms."""

import cmath
import math

import numpy as np
import pytest
from devices.benches import GUMMEL_POON, admittance, circuit, depletion, near, shockley, transient
from physics import BOLTZMANN, CHARGE, ROOM, VT
from scipy.optimize import brentq

EM1 = "IS=2f BF=150 BR=3"
EM2 = f"{EM1} RB=80 RE=1.5 RC=12 TF=0.4n TR=40n CJE=4p CJC=3p"


def held(card, vbe, vce, element="", kind="NPN"):
    return circuit(
        f"VB b 0 {vbe} AC 1\nVC c 0 {vce}\nQ1 c b 0 q {element}\n.model q {kind}({card})"
    )


def currents(bench):
    op = bench.op()
    return -op["i(vc)"], -op["i(vb)"]


def fed(card, ib, vce):
    return circuit(f"IB 0 b {ib} AC 1\nVC c 0 {vce}\nQ1 c b 0 q\n.model q NPN({card})")


def ebers_moll(vbe, vbc):
    """Ic and Ib in the injection form, where the simulator has the transport form."""
    alpha_f, alpha_r = 150 / 151, 3 / 4
    forward, reverse = shockley(vbe, 2e-15 / alpha_f), shockley(vbc, 2e-15 / alpha_r)
    ic, ie = alpha_f * forward - reverse, alpha_r * reverse - forward
    return ic, -ic - ie


class TestEM1:
    @pytest.mark.parametrize(("kind", "sign"), [("NPN", 1), ("PNP", -1)])
    @pytest.mark.parametrize(
        ("vbe", "vbc", "region"),
        [(0.65, -5, "active"), (0.7, 0.6, "saturation"), (-5, 0.6, "reverse"), (-5, -9, "cutoff")],
    )
    def test_the_four_regions(self, vbe, vbc, region, kind, sign):
        bench = held(EM1, sign * vbe, sign * (vbe - vbc), kind=kind)
        assert currents(bench) == near([sign * i for i in ebers_moll(vbe, vbc)])
        assert bench.op().devices["q1"].region == region

    def test_saturation_voltage(self):
        op = circuit(f"IB 0 b 1m\nIC 0 c 10m\nQ1 c b 0 q\n.model q NPN({EM1})").op()
        assert op["v(c)"] == near(VT * math.log((1 + (1 + 10) / 3) / (1 - 10 / 150)))

    def test_leakage_is_amplified_with_the_base_open(self):
        assert -fed(EM1, 0, 20).op()["i(vc)"] == near(151 * 2e-15 / 3 + 2e-15, 1e-5)

    def test_emission_coefficients(self):
        ic, _ = currents(held(f"{EM1} NF=1.1 NR=1.3", 0.7, 0.05))
        assert ic == near(shockley(0.7, 2e-15, 1.1) - shockley(0.65, 2e-15, 1.3) * 4 / 3)


class TestEM2:
    @pytest.mark.parametrize(("vbe", "vbc"), [(0.72, -4), (0.75, 0.7)])
    def test_resistances_add_their_drops(self, vbe, vbc):
        ic, ib = ebers_moll(vbe, vbc)
        emitter = 1.5 * (ic + ib)
        bench = held(EM2, emitter + vbe + 80 * ib, emitter + vbe - vbc + 12 * ic)
        assert currents(bench) == near((ic, ib))

    def test_ac_is_the_hybrid_pi(self):
        ic, ib = ebers_moll(0.7, -4)
        bench = fed(EM2, ib, 1.5 * (ic + ib) + 4.7 + 12 * ic)
        gm, cmu = ic / VT, depletion(-4, 3e-12, 0.75, 0.33)
        cpi = 0.4e-9 * gm + depletion(0.7, 4e-12, 0.75, 0.33)
        response = bench.ac(1e3, 1e10, 1)
        for f, found in zip(response["frequency"], response["i(vc)"], strict=True):
            pi, mu = gm / 150 + 2j * math.pi * f * cpi, 2j * math.pi * f * cmu
            b = [pi + mu, -mu, -pi]
            c = [gm - mu, mu + 1 / 12, -gm]
            e = [-pi - gm, 0, pi + gm + 1 / 1.5]
            assert found == near(np.linalg.solve([b, c, e], [1, 0, 0])[1] / 12)
        q1 = bench.op().devices["q1"]
        wanted = gm, 150 / gm, 80, cpi, cmu, gm / (2 * math.pi * (cpi + cmu))
        assert (q1.gm, q1.rpi, q1.rx, q1.cpi, q1.cmu, q1.ft) == near(wanted)

    def test_storage_time(self):
        run = transient(
            "IB 0 b PULSE(1m -0.5m 0 1p)\nVC p 0 10\nRL p c 1k\nQ1 c b 0 q\n"
            f".model q NPN({EM1} TF=0.4n TR=40n)\nDB 0 b d\n.model d D",
            1e-10,
            2e-7,
        )
        alpha_f, alpha_r = 150 / 151, 3 / 4
        lifetime = (alpha_f * 0.4e-9 + alpha_f * alpha_r * 40e-9) / (1 - alpha_f * alpha_r)
        wanted = lifetime * math.log(1.5e-3 / (0.5e-3 + 9.7e-3 / 150))
        assert np.interp(0.3, run["v(c)"], run["time"]) == near(wanted, 0.01)


class TestGummelPoon:
    @pytest.mark.parametrize("vce", [2, 30])
    def test_early_effect(self, vce):
        ic, ib = currents(held(f"{EM1} VAF=60 VAR=15", 0.65, vce))
        ideal = shockley(0.65, 2e-15)
        assert (ic, ib) == near((ideal * (1 + (vce - 0.65) / 60 - 0.65 / 15), ideal / 150))

    def test_recombination_in_both_junctions(self):
        _, ib = currents(held(f"{EM1} ISE=20f NE=1.6 ISC=50f NC=1.8", 0.4, 0.05))
        extra = shockley(0.4, 20e-15, 1.6) + shockley(0.35, 50e-15, 1.8)
        assert ib == near(ebers_moll(0.4, 0.35)[1] + extra)

    @pytest.mark.parametrize("vbe", [0.6, 0.8, 1.0])
    def test_high_injection_solves_the_charge_control_relation(self, vbe):
        ic, _ = currents(held(f"{EM1} IKF=30m", vbe, 5))
        assert ic * (1 + ic / 30e-3) == near(shockley(vbe, 2e-15))

    def test_reverse_high_injection(self):
        ic, ib = currents(held(f"{EM1} IKR=8m", -4, -4.8))
        ie = -ic - ib
        assert ie * (1 + ie / 8e-3) == near(shockley(0.8, 2e-15))

    def test_the_exponent_of_high_injection(self):
        ideal = shockley(0.85, 2e-15)
        ic, _ = currents(held(f"{EM1} IKF=30m NK=0.7", 0.85, 5))
        assert ic == near(2 * ideal / (1 + (1 + 4 * ideal / 30e-3) ** 0.7))

    @pytest.mark.parametrize("ib", [1e-7, 50e-6, 1e-2])
    def test_current_crowding(self, ib):
        load = ib / 50e-6
        z = (math.sqrt(1 + 144 * load / math.pi**2) - 1) / (24 / math.pi**2 * math.sqrt(load))
        wanted = 12 + 3 * 108 * (math.tan(z) - z) / (z * math.tan(z) ** 2)
        op = fed(f"{EM1} RB=120 RBM=12 IRB=50u", ib, 5).op()
        assert op["v(b)"] == near(VT * math.log(ib * 150 / 2e-15) + ib * wanted)
        assert op.devices["q1"].rx == near(wanted)

    def test_base_resistance_falls_as_charge_fills_the_base(self):
        q1 = fed(f"{EM1} RB=120 RBM=12 IKF=30m", 1e-3, 5).op().devices["q1"]
        assert q1.rx == near(12 + 108 / (1 + q1.ic / 30e-3))

    @pytest.mark.parametrize(("vbe", "vce"), [(0.7, 5), (0.82, 5), (0.82, 2)])
    def test_kirk_effect(self, vbe, vce):
        def charge(v):
            i = shockley(v, 2e-15)
            return 0.4e-9 * i * (1 + 3 * (i / (i + 60e-3)) ** 2 * math.exp((v - vce) / (1.44 * 5)))

        bench = held(f"{EM1} TF=0.4n XTF=3 ITF=60m VTF=5", vbe, vce)
        wanted = (charge(vbe + 1e-6) - charge(vbe - 1e-6)) / 2e-6
        assert admittance(bench, "vb", 1e6)[1] == near(wanted)

    def test_xcjc_moves_capacitance_outside_the_base_resistance(self):
        bench = held("RB=1meg CJC=3p XCJC=0.7", 0, 4)
        assert admittance(bench, "vb", 1e10)[1] == near(0.3 * depletion(-4, 3e-12, 0.75, 0.33))


class TestExcessPhase:
    CARD, DELAY = f"{EM1} TF=1n PTF=40", math.radians(40) * 1e-9

    def test_in_ac_it_is_a_pure_delay(self):
        response = held(self.CARD, 0.7, 5).ac(1e6, 1e10, 1)
        gm = shockley(0.7, 2e-15) / VT
        wanted = [gm * cmath.exp(-2j * math.pi * f * self.DELAY) for f in response["frequency"]]
        assert -response["i(vc)"] == near(wanted)

    def test_the_early_effect_is_not_delayed(self):
        body = f"VB b 0 0.7\nVC c 0 5 AC 1\nQ1 c b 0 q\n.model q NPN({EM1} VAF=20 TF=1n PTF=40)"
        response = circuit(body).ac(1e6, 1e9, 1)
        assert -response["i(vc)"] == near([shockley(0.7, 2e-15) / 20] * 4, 1e-4)

    def test_in_a_transient_too(self):
        body = f"VB b 0 SIN(0.7 20m 100meg)\nVC c 0 5\nQ1 c b 0 q\n.model q NPN({self.CARD})"
        run = transient(body, 2e-11, 2e-8)
        earlier = np.maximum(run["time"] - self.DELAY, 0)
        wanted = shockley(0.7 + 0.02 * np.sin(2e8 * math.pi * earlier), 2e-15)
        assert -run["i(vc)"] == near(wanted, 2e-3)


def test_quasi_saturation_obeys_kulls_equation():
    ic, _ = currents(held(f"{EM1} RCO=150 VO=8 GAMMA=2n", 0.75, 1))

    def surplus(vbc):
        inner, outer = (math.sqrt(1 + 2e-9 * math.exp(v / VT)) for v in (vbc, -0.25))
        drop = vbc + 0.25
        epitaxial = drop + VT * (inner - outer - math.log((1 + inner) / (1 + outer)))
        return epitaxial / (150 * (1 + drop / 8)) - ebers_moll(0.75, vbc)[0]

    assert ic == near(ebers_moll(0.75, brentq(surplus, -0.25, 0.75, xtol=1e-14))[0])
    assert ic < 0.99 * shockley(0.75, 2e-15)


def test_temperature():
    kelvin = 373.15
    ratio, vt = kelvin / ROOM, BOLTZMANN * kelvin / CHARGE
    growth = ratio**3.3 * math.exp((ratio - 1) * 1.15 / vt)
    ic, ib = currents(held(f"{EM1} ISE=20f NE=1.6 XTB=1.4 XTI=3.3 EG=1.15", 0.5, 5, "temp=100"))
    ideal = shockley(0.5, 2e-15 * growth, 1, vt)
    leak = shockley(0.5, 20e-15 * growth ** (1 / 1.6), 1.6, vt)
    assert (ic, ib) == near((ideal, (ideal / 150 + leak) / ratio**1.4), 2e-5)


@pytest.mark.parametrize(("size", "vce"), [("2.5", 0.1), ("2.5", 5), ("m=2.5", 0.1)])
def test_a_larger_transistor_is_copies_in_parallel(size, vce):
    one, more = (held(GUMMEL_POON, 0.8, vce, element) for element in ("", size))
    assert currents(more) == near([2.5 * i for i in currents(one)])
    assert more.ac(1e6, 1e9, 1)["i(vc)"] == near(2.5 * one.ac(1e6, 1e9, 1)["i(vc)"])


@pytest.mark.parametrize(
    ("kind", "collector", "substrate", "reverse"),
    [("NPN(", 4, -3, 7), ("PNP(", -4, -3, 3), ("LPNP(", -4, -3, 3), ("PNP(SUBS=1", -4, 3, 7)],
)
def test_the_substrate_faces_the_collector_or_a_lateral_base(kind, collector, substrate, reverse):
    bench = circuit(
        f"VX x 0 {substrate} AC 1\nVC c 0 {collector}\nQ1 c 0 0 x q\n"
        f".model q {kind} CJS=2p VJS=0.6 MJS=0.4)"
    )
    assert admittance(bench, "vx", 1e6)[1] == near(depletion(-reverse, 2e-12, 0.6, 0.4))


def test_the_old_names():
    new = "VAF=50 VAR=9 IKF=20m VJE=0.6 MJE=0.4 VJC=0.5 MJC=0.3 CJS=1p VJS=0.4 MJS=0.2"
    new += " ISE=4f ISC=6f"
    old = "VA=50 VB=9 IK=20m PE=0.6 ME=0.4 PC=0.5 MC=0.3 CCS=1p PS=0.4 MS=0.2 C2=2 C4=3"
    first, second = (held(f"{EM2} {card}", 0.7, 0.2).op().devices["q1"] for card in (new, old))
    assert {**second, "region": 0} == near({**first, "region": 0})


@pytest.mark.parametrize(
    ("more", "vce"), [("", 0.15), ("", 5), ("BVCBO=60", 10), ("BVCBO=60", 40), ("VPT=20", 20.5)]
)
def test_the_table_has_the_slopes_of_the_currents(more, vce):
    card = f"{EM1} VAF=60 VAR=15 IKF=30m ISE=20f ISC=50f {more}"

    def slopes(dvbe, dvce):
        above, below = (currents(held(card, 0.7 + k * dvbe, vce + k * dvce)) for k in (1, -1))
        return (np.array(above) - below) / (2 * (dvbe + dvce))

    (y21, y11), (y22, y12) = slopes(1e-5, 0), slopes(0, 1e-5)
    bench = held(card, 0.7, vce)
    q1, (ic, ib) = bench.op().devices["q1"], currents(bench)
    gmu = 1 / q1.rmu
    assert (1 / q1.rpi + gmu, q1.gm - gmu, 1 / q1.ro + gmu) == near((y11, y21, y22), 1e-5)
    assert -gmu == pytest.approx(y12, rel=1e-5, abs=1e-14)
    wanted = ic, ib, -ic - ib, 0.7, vce, ic / ib, 0.7 * ib + vce * ic
    assert (q1.ic, q1.ib, q1.ie, q1.vbe, q1.vce, q1.beta, q1.power) == near(wanted)


def test_noise_of_the_base_resistance_and_both_currents():
    bench = circuit(
        f"VB b 0 0.7 AC 1\nVC c 0 5\nH1 out 0 VC 1\nQ1 c b 0 q\n.model q NPN({EM1} RB=80 KF=2f)"
    )
    (ic, ib), noise = currents(bench), bench.noise("v(out)", "vb", 1, 1e6, 1)
    in_base = 2 * CHARGE * ib + 2e-15 * ib / noise["frequency"]
    in_collector = 2 * CHARGE * ic * ((80 + VT / ib) / 150) ** 2
    wanted = 4 * BOLTZMANN * ROOM * 80 + in_base * 80**2 + in_collector
    assert noise["inoise_spectrum"] ** 2 == near(wanted)


def test_off_chooses_the_state_of_a_flip_flop():
    def collectors(first, second):
        op = circuit(
            f"V1 p 0 5\nR1 p a 1k\nR2 p b 1k\nR3 a y 10k\nR4 b x 10k\nQ1 a x 0 q {first}\n"
            f"Q2 b y 0 q {second}\n.model q NPN({EM1})",
            "",
        ).op()
        return op["v(a)"] > 4, op["v(b)"] > 4

    assert (collectors("OFF", ""), collectors("", "OFF")) == ((True, False), (False, True))


def test_initial_conditions_charge_the_junctions():
    body = "RB b 0 1k\nVC c 0 0\nQ1 c b 0 q IC=-2,0\n.model q NPN(CJE=1n MJE=0 CJC=1n MJC=0)"
    run = transient(body, 1e-8, 4e-6, uic=True)
    assert run["v(b)"][1:] == near(-2 * np.exp(-run["time"][1:] / 2e-6), 1e-3)


@pytest.mark.parametrize(
    ("card", "leakage"),
    [
        ("C2=1000", 1e-13),
        ("C2=2e-14", 2e-14),
        ("ISE=1e-14 C2=1000", 1e-13),
        ("C2=1000 ISE=1e-14", 1e-14),
    ],
)
def test_c2_is_another_name_for_ise(card, leakage):
    bench = circuit(f"VB b 0 0.5\nVC c 0 5\nQ1 c b 0 q\n.model q NPN({card})")
    assert -bench.op()["i(vb)"] == near(shockley(0.5, 1e-18) + shockley(0.5, leakage, 1.5))
    assert ["the later value counts" in text for text in bench.warnings] == [True] * ("ISE" in card)
