"""MOSFET levels 2 and 3, and what all three levels share, against closed forms."""

import math

import numpy as np
import pytest
from devices.benches import admittance, circuit, depletion, near, shockley
from physics import BOLTZMANN, ROOM, VT
from scipy.integrate import quad
from scipy.optimize import brentq

import minispice

CHARGE, SILICON = 1.602176634e-19, 11.7 * 8.8541878e-12
COX = 3.9 * 8.8541878e-12 / 25e-9
L, W = 2e-6, 10e-6
BETA = 80e-6 * W / L
PLAIN = "KP=80u TOX=25n UO=500 PHI=0.7"
#: Xd for NSUB=2e16.
XD = math.sqrt(2 * SILICON / (CHARGE * 2e22))
FULL = {
    2: "GAMMA=0.6 NSUB=2e16 XJ=0.3u DELTA=1 NFS=4e11 VMAX=6e4 NEFF=3 UEXP=0.15 UCRIT=5e4",
    3: "GAMMA=0.6 NSUB=2e16 XJ=0.3u DELTA=1 NFS=4e11 VMAX=1.5e5 ETA=0.1 THETA=0.08 KAPPA=0.4",
}
both_levels = pytest.mark.parametrize("level", [2, 3])
all_levels = pytest.mark.parametrize("level", [1, 2, 3])


def bench(level, card, vgs, vds, vbs=0.0, sign=1, ac="g", sizes=""):
    sources = "".join(
        f"V{pin} {pin} 0 {sign * volts} AC {int(pin == ac)}\n"
        for pin, volts in (("g", vgs), ("d", vds), ("b", vbs), ("s", 0))
    )
    model = f"{'NMOS' if sign > 0 else 'PMOS'}(LEVEL={level} VTO={sign * 0.8} {PLAIN} {card})"
    return circuit(f"{sources}M1 d g s b m L={L} W={W} {sizes}\n.model m {model}")


def figures(level, card, *bias, **more):
    """With no junctions, so that `id` is the channel's current alone."""
    return bench(level, f"IS=0 {card}", *bias, **more).op().devices["m1"]


class TestLevel2:
    @staticmethod
    def charge(v, vgs=3.0, vbs=-1.0):
        """The inversion charge over Cox where the channel is at v, with GAMMA=0.6."""
        return vgs - 0.8 - v - 0.6 * (math.sqrt(0.7 - vbs + v) - math.sqrt(0.7))

    @pytest.mark.parametrize(("vds", "region"), [(0.5, "linear"), (1.7, "saturation")])
    def test_the_current_is_the_integral_of_the_channels_charge(self, vds, region):
        pinch_off = brentq(self.charge, 0, 3)
        m1 = figures(2, "GAMMA=0.6", 3, vds, -1)
        assert (m1.region, m1.vdsat) == (region, near(pinch_off))
        assert m1.id == near(BETA * quad(self.charge, 0, min(vds, pinch_off))[0])

    @pytest.mark.parametrize("vmax", [1e3, 5e4, 1e7])
    @pytest.mark.parametrize("vgs", [1.2, 3, 30])
    def test_at_saturation_the_carriers_move_at_vmax(self, vgs, vmax):
        m1 = figures(2, f"GAMMA=0.6 VMAX={vmax}", vgs, 40, -1)
        velocity = m1.id / BETA * 500e-4 / L / self.charge(m1.vdsat, vgs)
        assert velocity == near(vmax)

    def test_without_nfs_nothing_flows_below_the_threshold(self):
        """ngspice has a current here if VMAX is given, and it rises as the gate falls."""
        assert abs(figures(2, "GAMMA=0.6 VMAX=5e4", 0.5, 3).id) < 1e-20

    def test_the_mobility_falls_above_the_critical_field(self):
        factor = (5e6 * SILICON / COX / 2.2) ** 0.2
        assert figures(2, "UCRIT=5e4 UEXP=0.2", 3, 5).id == near(BETA / 2 * 2.2**2 * factor)
        assert figures(2, "UCRIT=5e4 UEXP=0.2", 1, 5).id == near(BETA / 2 * 0.2**2)

    def test_the_threshold_of_a_short_and_narrow_channel(self):
        ends = sum(math.sqrt(1 + 2 * XD * math.sqrt(v) / 0.3e-6) - 1 for v in (1.7, 4.7))
        short = 0.6 * (1 - 0.3e-6 / (2 * L) * ends) * math.sqrt(1.7)
        narrow = 2 * math.pi * SILICON / (4 * COX * W) * 1.7
        m1 = figures(2, "GAMMA=0.6 NSUB=2e16 XJ=0.3u DELTA=2", 3, 3, -1)
        assert m1.vth == near(0.8 - 0.6 * math.sqrt(0.7) + short + narrow)

    def test_channel_length_modulation(self):
        ideal = BETA / 2 * 2.2**2
        assert figures(2, "LAMBDA=0.04", 3, 5).id == near(ideal / (1 - 0.2))
        lost = XD * math.sqrt(0.7 + math.hypot(1, 0.7))
        assert figures(2, "GAMMA=0 NSUB=2e16", 3, 5).id == near(ideal / (1 - lost / L))

    @pytest.mark.parametrize("card", ["LAMBDA=0.1", "LAMBDA=0.1 NSUB=2e16"])
    def test_the_current_never_falls_through_punch_through(self, card):
        current = bench(2, card, 3, 0).dc("vd", 0, 20, 0.01)["@m1[id]"]
        assert np.diff(current).min() > -1e-15 and current[-1] > 10 * current[300]


class TestLevel3:
    @pytest.mark.parametrize(("vds", "region"), [(0.5, "linear"), (1.8, "saturation")])
    def test_the_square_law_with_body_effect_and_theta(self, vds, region):
        overdrive = 3 - 0.8 - 0.6 * (math.sqrt(1.7) - math.sqrt(0.7))
        factor = 1 + 0.6 / (4 * math.sqrt(1.7))
        v = min(vds, overdrive / factor)
        m1 = figures(3, "GAMMA=0.6 THETA=0.1", 3, vds, -1)
        assert (m1.region, m1.vdsat) == (region, near(overdrive / factor))
        assert m1.id == near(BETA / (1 + 0.1 * overdrive) * (overdrive - factor * v / 2) * v)

    def test_velocity_saturation(self):
        critical = 1e5 * L / 500e-4
        vdsat = 2.2 + critical - math.hypot(2.2, critical)
        m1 = figures(3, "VMAX=1e5", 3, 5)
        assert m1.vdsat == near(vdsat)
        assert m1.id == near(BETA * (2.2 - vdsat / 2) * vdsat / (1 + vdsat / critical))

    def test_static_feedback(self):
        assert figures(3, "ETA=0.5", 3, 5).vth == near(0.8 - 0.5 * 8.15e-22 / (COX * L**3) * 5)

    def test_channel_length_modulation(self):
        lost = XD * math.sqrt(0.5 * (5 - 2.2 + 2.2 / 8))
        m1 = figures(3, "GAMMA=0 NSUB=2e16 KAPPA=0.5", 3, 5)
        assert m1.id == near(BETA / 2 * 2.2**2 / (1 - lost / L))

    def test_a_power_mosfet_takes_its_size_from_the_card_and_has_an_oxide(self):
        body = "VG g 0 5\nVD d 0 600\nM1 d g 0 0 m\n.model m NMOS(LEVEL=3 VTO=3 L=2u W=0.5)"
        m1, oxide = circuit(body).op().devices["m1"], COX * 25 / 100
        assert m1.id == near(600e-4 * oxide * 0.5 / 2e-6 / 2 * 4)
        assert m1.cgs == near(2 / 3 * oxide * 1e-6)


@both_levels
def test_weak_inversion_is_exponential(level):
    n = 1 + CHARGE * 4e15 / COX + 0.6 / (2 * math.sqrt(0.7))
    low, high = (figures(level, "GAMMA=0.6 NFS=4e11", vgs, 2) for vgs in (0.5, 0.7))
    assert high.id / low.id == near(math.exp(0.2 / (n * VT)))
    assert (low.gm, low.vth) == (near(low.id / (n * VT)), near(0.8 + n * VT))


@both_levels
@pytest.mark.parametrize(("vgs", "vds"), [(0.7, 1), (3, 0.4), (3, 4)])
class TestAtAnyBias:
    def test_source_and_drain_can_change_places(self, level, vgs, vds):
        normal = figures(level, FULL[level], vgs, vds, -1)
        swapped = figures(level, FULL[level], vgs - vds, -vds, -1 - vds)
        assert swapped.id == near(-normal.id)
        assert (swapped.cgs, swapped.cgd) == (near(normal.cgd), near(normal.cgs))

    def test_p_channel_is_the_mirror_image(self, level, vgs, vds):
        n, p = (figures(level, FULL[level], vgs, vds, -1, sign=sign) for sign in (1, -1))
        assert (p.id, p.vth, p.vdsat, p.gm) == near((-n.id, -n.vth, -n.vdsat, n.gm))

    def test_the_conductances_are_the_slopes_of_the_current(self, level, vgs, vds):
        bias = np.array([vgs, vds, -1.0])
        m1 = figures(level, FULL[level], *bias)
        for name, step in zip(("gm", "gds", "gmb"), 1e-5 * np.eye(3), strict=True):
            high, low = (figures(level, FULL[level], *(bias + k * step)).id for k in (1, -1))
            assert m1[name] == near((high - low) / 2e-5, 1e-5)


@both_levels
def test_with_no_vds_the_channel_is_a_resistor(level):
    wanted = figures(level, FULL[level], 3, 1e-7).id / 1e-7
    assert figures(level, FULL[level], 3, 0).gds == near(wanted)


@both_levels
def test_temperature(level):
    hot = bench(level, "IS=0", 3, 5).with_values(temp=127).op().devices["m1"]
    assert hot.vth == near(bench(1, "", 3, 5).with_values(temp=127).op().devices["m1"].vth)
    assert hot.id == near(BETA * (ROOM / 400.15) ** 1.5 / 2 * (3 - hot.vth) ** 2)


@both_levels
def test_noise(level):
    def noise(card, vds, source):
        result = bench(level, f"{FULL[level]} {card}", 3, vds).noise(
            "i(vd)", "vg", 10, 10, points=1
        )
        return result[f"onoise_m1_{source}"][0] ** 2

    m1, thermal = figures(level, FULL[level], 3, 4), 4 * BOLTZMANN * ROOM
    assert noise("KF=1e-25", 4, "id") == near(thermal * 2 / 3 * m1.gm)
    assert noise("KF=1e-25", 4, "1overf") == near(1e-25 * m1.gm**2 / (COX * W * L * 10))
    # Just past vdsat, which is below the overdrive, NLEV=3 has its saturated value.
    edge = figures(level, FULL[level], 3, 1.9)
    assert edge.vdsat < 1.9 < 3 - edge.vth
    assert noise("NLEV=3", 1.9, "id") == near(thermal * 2 / 3 * BETA * (3 - edge.vth))


@both_levels
def test_meyers_capacitances_follow_vdsat(level):
    m1 = figures(level, FULL[level], 3, 0.6)
    whole, span = 2 / 3 * COX * W * L, 2 * m1.vdsat - 0.6
    assert m1.cgs == near(whole * (1 - ((m1.vdsat - 0.6) / span) ** 2))
    assert m1.cgd == near(whole * (1 - (m1.vdsat / span) ** 2))
    assert admittance(bench(level, FULL[level], 3, 0.6), "vg", 1e6)[1] == near(m1.cgs + m1.cgd)


def driven(level, gate, drain):
    card = f"LEVEL={level} VTO=0.8 {PLAIN} {FULL[level]} CGDO=0.3n CBD=20f CBS=20f"
    sources = f"VG g 0 {gate}\nVD d 0 {drain}\nVS s 0 0\nVB b 0 -1"
    body = f"{sources}\nM1 d g s b m L={L} W={W}\n.model m NMOS({card})"
    return circuit(body, ".options reltol=1e-6").tran(2e-12, 4e-9)


def net_gate_charge(result):
    """As a share of what the oxide holds at 1 V."""
    current = result["i(vg)"]
    return np.sum(np.diff(result["time"]) * (current[1:] + current[:-1]) / 2) / (COX * W * L)


@both_levels
class TestConservationOfCharge:
    def test_the_pin_currents_sum_to_zero(self, level):
        result = driven(level, "SIN(1 3 500meg)", "SIN(1 2 750meg)")
        total = sum(result[f"i(v{pin})"] for pin in "dgsb")
        assert abs(total).max() < 1e-6 * abs(result["i(vg)"]).max()

    def test_a_path_that_is_retraced_gives_its_charge_back(self, level):
        assert abs(net_gate_charge(driven(level, "PWL(0 0 1n 4 2n 4 3n 0)", "1"))) < 2e-3

    def test_a_loop_does_not_as_meyers_model_has_no_charge_function(self, level):
        result = driven(level, "PWL(0 0 1n 4 2n 4 3n 0)", "PWL(0 0 1n 0 2n 4 3n 4 3.9n 0)")
        assert abs(net_gate_charge(result)) > 0.05


@all_levels
class TestWhatTheLevelsShare:
    def test_the_effective_size_and_the_threshold_shift(self, level):
        m1 = figures(level, "LD=0.2u XL=0.1u WD=0.5u XW=-1u DELVTO=0.2 CGDO=1n", 3, 5)
        assert (m1.id, m1.vdsat, m1.cgd) == near((80e-6 * 8 / 1.7 / 2 * 4, 2, 8e-15))

    def test_the_junction_capacitances(self, level):
        card = "CJ=0.3m CJSW=0.4n PBSW=0.6 CBS=5f"
        m1 = figures(level, card, 0, 3, -1, sizes="AD=100p PD=40u")
        wall = depletion(-4, 1.6e-14, 0.6, 0.5 if level == 1 else 0.33)
        assert m1.cbd == near(depletion(-4, 3e-14, 0.8, 0.5) + wall)
        assert m1.cbs == near(depletion(-1, 5e-15, 0.8, 0.5))

    def test_the_body_diode(self, level):
        card, sizes = "JS=1m JSSW=1n N=1.5 TT=20n", "AD=100p AS=100p PD=40u"
        m1 = bench(level, card, -3, -0.7, sizes=sizes).op().devices["m1"]
        current = shockley(0.7, 1.4e-13, 1.5)
        assert (m1.id, m1.cbd) == near((-current, 20e-9 * current / (1.5 * VT)))

    def test_the_bulk_resistance_and_the_shunt(self, level):
        op = bench(level, "RB=100 RDS=1k", -3, -2).op()
        diode = -op["i(vb)"]
        assert diode == near(shockley(2 - 100 * diode, 1e-14))
        assert op["i(vd)"] == near(diode + 2e-3)

    def test_a_junction_with_no_saturation_current_takes_any_forward_bias(self, level):
        assert abs(figures(level, "", -900, -800).id) < 1e-15


@pytest.mark.parametrize(
    ("level", "card", "warning"),
    [
        (3, "LAMBDA=0 UCRIT=1e4 UEXP=0 UTRA=0 NEFF=1 XQC=1", None),
        (3, "LAMBDA=0.02", "LAMBDA has no effect at level 3"),
        (3, "XQC=0.4", "Meyer's model is used"),
        (3, "VDD=0 TEMP=0", "PSpice ignores it"),
        (2, "NSUB=16", "below silicon's intrinsic density"),
        (2, "LD=0.9u", "counts as 0.25 µm long"),
        (2, "THETA=0.1", "THETA is not a parameter"),
    ],
)
def test_only_what_may_mislead_gets_a_warning(level, card, warning):
    found = bench(level, card, 3, 5).warnings
    assert [warning in text for text in found] == ([True] if warning else [])


@pytest.mark.parametrize("card", ["TOX=0", "VMAX=-1", "KAPPA=-1"])
def test_a_value_out_of_range_is_an_error_at_its_line(card):
    with pytest.raises(minispice.NetlistError, match=f"(?s):3:.*{card.split('=')[0]}"):
        circuit(f"M1 d d 0 0 m\n.model m NMOS(LEVEL=3 {card})\nV1 d 0 1").op()
