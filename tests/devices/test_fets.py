"""The MOSFET and the JFET, against closed forms."""

import math

import pytest
from devices.benches import admittance, circuit, depletion, near, shockley
from physics import BOLTZMANN, ROOM, VT

MOS = (
    "KP=50u GAMMA=0.5 PHI=0.7 LAMBDA=0.03 LD=0.5u TOX=20n CGSO=0.3n CGDO=0.4n CGBO=0.2n "
    "CJ=0.3m CJSW=0.4n MJSW=0.3 PB=0.9"
)
BETA = 50e-6 * 40 / 4
OXIDE = 3.9 * 8.8541878e-12 / 20e-9 * 40e-6 * 4e-6


def mosfet(vgs, vds, vbs=0.0, sign=1, ac="g"):
    sources = "".join(
        f"V{pin} {pin} 0 {sign * volts} AC {int(pin == ac)}\n"
        for pin, volts in (("g", vgs), ("d", vds), ("b", vbs))
    )
    card = f"{'NMOS' if sign > 0 else 'PMOS'}(VTO={sign} {MOS})"
    return circuit(f"{sources}M1 d g 0 b m L=5u W=40u AD=200p PD=80u\n.model m {card}")


def jfet(vgs, vds, sign=1, more=""):
    card = f"{'NJF' if sign > 0 else 'PJF'}(VTO=-2 BETA=1m LAMBDA=0.02 CGS=3p CGD=2p {more})"
    return circuit(
        f"VG g 0 {sign * vgs} AC 1\nVD d 0 {sign * vds}\nH1 out 0 VD 1\nJ1 d g 0 j\n.model j {card}"
    )


def drain(bench):
    return -bench.op()["i(vd)"]


class TestMosfet:
    @pytest.mark.parametrize("sign", [1, -1])
    @pytest.mark.parametrize(
        ("vgs", "vds", "region", "wanted"),
        [
            (0.5, 5, "cutoff", 1e-14),
            (3, 0.5, "linear", BETA * 0.5 * (2 - 0.25) * 1.015),
            (3, 5, "saturation", BETA / 2 * 4 * 1.15),
        ],
    )
    def test_the_square_law(self, vgs, vds, region, wanted, sign):
        bench = mosfet(vgs, vds, sign=sign)
        assert drain(bench) == near(sign * wanted)
        assert bench.op().devices["m1"].region == region

    def test_body_effect(self):
        threshold = 1 + 0.5 * (math.sqrt(3.7) - math.sqrt(0.7))
        bench = mosfet(3, 5, -3)
        assert drain(bench) == near(BETA / 2 * (3 - threshold) ** 2 * 1.15)
        assert bench.op().devices["m1"].vth == near(threshold)

    def test_source_and_drain_can_change_places(self):
        assert drain(mosfet(3 - 1, -1, -2 - 1)) == near(-drain(mosfet(3, 1, -2)))

    @pytest.mark.parametrize("vds", [0.5, 5])
    def test_the_table_has_the_slopes(self, vds):
        def slope(gate, end, bulk):
            above, below = (
                drain(mosfet(3 + gate * h, vds + end * h, -2 + bulk * h)) for h in (1e-4, -1e-4)
            )
            return (above - below) / 2e-4

        m1 = mosfet(3, vds, -2).op().devices["m1"]
        assert (m1.gm, m1.gds, m1.gmb) == near((slope(1, 0, 0), slope(0, 1, 0), slope(0, 0, 1)))

    @pytest.mark.parametrize(
        ("vgs", "vds", "shares"),
        [
            (-2, 1, (0, 0, 1)),
            (3, 0, (0.5, 0.5, 0)),
            (3, 1, (16 / 27, 10 / 27, 0)),
            (3, 5, (2 / 3, 0, 0)),
        ],
    )
    def test_meyers_capacitances_and_the_overlaps(self, vgs, vds, shares):
        overlaps = 0.3e-9 * 40e-6, 0.4e-9 * 40e-6, 0.2e-9 * 4e-6
        wanted = [OXIDE * share + overlap for share, overlap in zip(shares, overlaps, strict=True)]
        bench = mosfet(vgs, vds)
        m1 = bench.op().devices["m1"]
        assert [m1.cgs, m1.cgd, m1.cgb] == near(wanted)
        assert admittance(bench, "vg", 1e6)[1] == near(sum(wanted))

    def test_the_drain_junction(self):
        floor, wall = depletion(-4, 6e-14, 0.9, 0.5), depletion(-4, 3.2e-14, 0.9, 0.3)
        assert admittance(mosfet(0, 4, ac="d"), "vd", 1e6)[1] == near(floor + wall + 1.6e-14)
        assert drain(mosfet(-3, -0.6)) == near(-shockley(0.6, 1e-14))

    def test_mobility_falls_with_heat(self):
        hot = mosfet(3, 5).with_values(temp=127).op().devices["m1"]
        beta = BETA * (ROOM / 400.15) ** 1.5
        assert hot.id == near(beta / 2 * (3 - hot.vth) ** 2 * 1.15, 1e-4)
        assert 0.8 < hot.vth < 0.95


class TestJfet:
    @pytest.mark.parametrize("sign", [1, -1])
    @pytest.mark.parametrize(
        ("vgs", "vds", "region", "wanted"),
        [
            (-3, 5, "cutoff", 1e-14),
            (-0.5, 1, "linear", 1e-3 * (3 - 1) * 1.02),
            (-0.5, 5, "saturation", 1e-3 * 2.25 * 1.1),
            (-1.5, -1, "linear", -1e-3 * (3 - 1) * 1.02),
        ],
    )
    def test_the_square_law(self, vgs, vds, region, wanted, sign):
        bench = jfet(vgs, vds, sign)
        assert drain(bench) == near(sign * wanted)
        assert bench.op().devices["j1"].region == region

    def test_the_gate_is_two_junctions(self):
        wanted = depletion(-1, 3e-12, 1, 0.5) + depletion(-6, 2e-12, 1, 0.5)
        assert admittance(jfet(-1, 5), "vg", 1e6)[1] == near(wanted)
        assert -jfet(0.6, 0).op()["i(vg)"] == near(2 * shockley(0.6, 1e-14))

    def test_temperature(self):
        hot = jfet(-0.5, 5, more="VTOTC=-2m BETATCE=-0.5").with_values(temp=77)
        assert drain(hot) == near(1e-3 * 1.01**-25 * 1.6**2 * 1.1)

    def test_channel_noise(self):
        noise = jfet(-0.5, 5).noise("v(out)", "vg", 1, 1, points=1)
        assert noise["onoise_spectrum"] ** 2 == near([8 / 3 * BOLTZMANN * ROOM * 3.3e-3])

    def test_the_grading_coefficient(self):
        wanted = depletion(-1, 3e-12, 1, 0.3) + depletion(-6, 2e-12, 1, 0.3)
        assert admittance(jfet(-1, 5, more="M=0.3"), "vg", 1e6)[1] == near(wanted)

    @pytest.mark.parametrize("sign", [1, -1])
    @pytest.mark.parametrize(("vgs", "rel"), [(0.3, 1e-6), (-10, 1e-5)])
    def test_recombination(self, vgs, rel, sign):
        bench = jfet(vgs, 0, sign, "ISR=1n NR=2.2 M=0.3").with_values({"j1.area": 3})
        generation = ((1 - vgs) ** 2 + 0.005) ** 0.15
        wanted = shockley(vgs, 1e-14) + generation * shockley(vgs, 1e-9, 2.2)
        assert -bench.op()["i(vg)"] == near(sign * 2 * 3 * wanted, rel)

    def test_recombination_grows_with_temperature(self):
        hot = jfet(0.2, 0, more="IS=0 ISR=1n M=0 XTI=3").with_values(temp=127)
        ratio = (ROOM + 100) / ROOM
        saturation = 1e-9 * math.exp((ratio - 1) * 1.11 / (2 * VT * ratio)) * ratio**1.5
        assert -hot.op()["i(vg)"] == near(2 * shockley(0.2, saturation, 2, VT * ratio))

    @pytest.mark.parametrize("sign", [1, -1])
    @pytest.mark.parametrize(("vgs", "vds"), [(-0.5, 20), (-20.5, -20)])
    def test_impact_ionisation_leaks_from_the_high_end_to_the_gate(self, vgs, vds, sign):
        op = jfet(vgs, vds, sign, "IS=0 ALPHA=1m VK=30").op()
        channel = 1e-3 * 2.25 * 1.4
        ionised = channel * 1e-3 * 18.5 * math.exp(-30 / 18.5)
        assert op["i(vg)"] == near(sign * ionised)
        assert -op["i(vd)"] == near(sign * (channel + ionised if vds > 0 else -channel))

    def test_there_is_no_ionisation_below_saturation(self):
        assert abs(jfet(-0.5, 1, more="IS=0 ALPHA=1m").op()["i(vg)"]) < 1e-20


def channel_noise(element, vds, source):
    """In A²/Hz at 10 Hz, with the gate 1 V above the threshold."""
    bench = circuit(f"VG g 0 0 AC 1\nVD d 0 {vds}\n{element}")
    return bench.noise("i(vd)", "vg", 10, 10, points=1)[f"onoise_{source}"][0] ** 2


@pytest.mark.parametrize(
    ("card", "wanted"),
    [
        ("NLEV=0 AF=1.2", 0.5e-3**1.2 / 2e-6**2),
        ("NLEV=1 AF=1.2", 0.5e-3**1.2 / (2e-6 * 20e-6)),
        ("", 1e-3**2 / (2e-6 * 20e-6)),
        ("AF=1.2", 1e-3**2 / (2e-6 * 20e-6) / 10**0.2),
        ("NLEV=3", 1e-3**2 / (2e-6 * 20e-6)),
    ],
)
def test_the_laws_of_a_mosfets_flicker_noise(card, wanted):
    element = f"M1 d g 0 0 m L=2u W=20u m=3\n.model m NMOS(VTO=-1 KP=100u TOX=20n KF=1e-25 {card})"
    oxide = 3.9 * 8.8541878e-12 / 20e-9
    assert channel_noise(element, 5, "m1_1overf") == near(3 * 1e-25 * wanted / oxide / 10)


@pytest.mark.parametrize(("vds", "conductance"), [(0, 1e-3), (5, 2e-3 / 3)])
@pytest.mark.parametrize(
    "element", ["M1 d g 0 0 m\n.model m NMOS(KP=1m", "J1 d g 0 m\n.model m NJF(BETA=1m"]
)
def test_with_nlev_3_a_channel_is_noisy_without_a_current(element, vds, conductance):
    found = channel_noise(f"{element} VTO=-1 NLEV=3 GDSNOI=2)", vds, f"{element[:2]}_id")
    assert found == near(2 * 4 * BOLTZMANN * ROOM * conductance)


def test_the_emission_coefficient_of_a_jfets_gate():
    bench = circuit("VG g 0 0.6\nJ1 0 g 0 j\n.model j NJF(IS=1p N=1.5 XTI=3)\n.temp 77")
    ratio = (ROOM + 50) / ROOM
    saturation = 1e-12 * ratio**3 * math.exp((ratio - 1) * 1.11 / (1.5 * VT * ratio))
    assert -bench.op()["i(vg)"] == near(2 * shockley(0.6, saturation, 1.5, VT * ratio))
