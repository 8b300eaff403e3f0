"""The VDMOS, against closed forms."""

import math

import numpy as np
import pytest
import reading
from devices.benches import admittance, circuit, depletion, near, shockley, transient
from physics import BOLTZMANN, CHARGE, ROOM, VT

CAPACITANCES = "CGS=1n CGDMIN=50p CGDMAX=800p A=0.5 CJO=400p"
both_polarities = pytest.mark.parametrize("sign", [1, -1])


def card(more="", sign=1):
    flag = "nchan" if sign > 0 else "pchan"
    return f".model m VDMOS({flag} VTO={3 * sign} KP=2 {CAPACITANCES} {more})"


def bench(vgs, vds, more="", sign=1, line="", ac="g"):
    sources = "".join(
        f"V{pin} {pin} 0 {sign * volts} AC {int(pin == ac)}\n"
        for pin, volts in (("g", vgs), ("d", vds))
    )
    return circuit(f"{sources}H1 out 0 VD 1\nM1 d g 0 m {line}\n{card(more, sign)}")


def drain(bench):
    return -bench.op()["i(vd)"]


def cgd(vgd):
    swing = 750e-12 / (1 + math.pi / 2)
    return 800e-12 - swing + swing * (math.tanh if vgd > 0 else math.atan)(0.5 * vgd)


def said(result):
    return [str(warning).splitlines()[0].partition("warning: ")[2] for warning in result.warnings]


class TestChannel:
    @both_polarities
    @pytest.mark.parametrize(
        ("vds", "region", "wanted"),
        [
            (1, "linear", 2 * 1.5 * (3 - 0.75) * 1.02 / 1.3),
            (2.5, "saturation", 9 * 1.05 / 1.3),  # MTRIODE brings saturation down to 2 V
        ],
    )
    def test_the_square_law(self, vds, region, wanted, sign):
        op = bench(6, vds, "LAMBDA=0.02 THETA=0.1 MTRIODE=1.5", sign).op()
        row = op.devices["m1"]
        assert -op["i(vd)"] == near(sign * wanted) and row.id == near(sign * wanted)
        assert (row.region, row.vth, row.vdsat) == (region, near(3 * sign), near(2 * sign))

    def test_gm_and_gds(self):
        row = bench(6, 10, "LAMBDA=0.02").op().devices["m1"]
        assert (row.gm, row.gds) == (near(2 * 3 * 1.2), near(9 * 0.02))

    @both_polarities
    def test_weak_inversion(self, sign):
        def current(vgs):
            return sign * drain(bench(vgs, 5, "KSUBTHRES=0.2 SUBSHIFT=0.25 IS=0", sign))

        assert current(3.25) == near((0.2 * math.log(2)) ** 2)
        assert current(1.25) == near(0.2**2 * math.exp(-2 * 2 / 0.2), 1e-4)

    def test_the_slope_is_right_exactly_at_the_threshold(self):
        assert bench(3, 5).op().devices["m1"].gm == near(0.1 * math.log(2))

    def test_without_weak_inversion_it_cuts_off(self):
        assert drain(bench(2.99, 5, "KSUBTHRES=0")) == near(1e-14)

    @both_polarities
    @pytest.mark.parametrize("vgd", [2.8, 6])
    def test_drain_and_source_swap(self, vgd, sign):
        forward = drain(bench(vgd, 0.2, "THETA=0.1 IS=0", sign))
        assert drain(bench(vgd - 0.2, -0.2, "THETA=0.1 IS=0", sign)) == near(-forward)

    def test_lambda_keeps_the_sign_of_vds_but_never_gives_power(self):
        assert drain(bench(6, -1, "LAMBDA=0.1 N=100")) == near(-2 * 3.5 * 0.9)
        assert -1e-9 < drain(bench(6, -20, "LAMBDA=0.1 N=100")) < 0

    @pytest.mark.parametrize("line", ["m=3", "W=6u L=2u", "W=3"])
    def test_size(self, line):
        assert drain(bench(6, 10, line=line)) == near(27)

    @both_polarities
    @pytest.mark.parametrize("rd", [0, 1])
    def test_quasi_saturation(self, rd, sign):
        current = sign * drain(bench(13, 10, f"RD={rd} RQ=4 VQ=30", sign))
        inner = 10 - current * (rd + 4 * 10 / 40)
        assert current == near(2 * inner * (10 - inner / 2))

    def test_the_shunt(self):
        assert drain(bench(0, 10, "RDS=1meg")) == near(1e-5)


class TestCharge:
    @both_polarities
    @pytest.mark.parametrize(("vgs", "vds"), [(0, 40), (1, 1), (2, 0.1)])
    def test_ciss_and_coss(self, vgs, vds, sign):
        miller, cds = cgd(vgs - vds), depletion(-vds, 400e-12, 0.8, 0.5)
        assert admittance(bench(vgs, vds, sign=sign), "vg", 1e6)[1] == near(1e-9 + miller)
        assert admittance(bench(vgs, vds, sign=sign, ac="d"), "vd", 1e6)[1] == near(cds + miller)
        row = bench(vgs, vds, sign=sign).op().devices["m1"]
        assert (row.cgs, row.cgd, row.cds) == (near(1e-9), near(miller), near(cds))

    def test_the_gate_charge_is_the_integral_of_its_capacitance(self):
        run = transient(f"I1 0 g 1m\nVD d 0 5\nM1 d g 0 m\n{card()}\n.ic v(g)=0", 1e-7, 2e-5)
        volts = np.linspace(0, run["v(g)"][-1], 20001)
        middles = (volts[1:] + volts[:-1]) / 2
        assert volts[-1] > 10
        assert sum(1e-9 + cgd(v - 5) for v in middles) * volts[1] == near(20e-9, 1e-4)

    def test_a_floating_gate_keeps_its_charge_through_coarse_cycles(self):
        body = f"VD d 0 PULSE(0 50 1u 1u 1u 1u 5u)\nM1 d g 0 m\n{card()}\n.ic v(g)=2"
        gate = circuit(body, "").tran(1e-6, 100e-6)["v(g)"]
        assert gate.max() > 6 and gate[-1] == near(2, 1e-5)

    @both_polarities
    def test_initial_conditions(self, sign):
        body = f"R1 d 0 1g\nR2 g 0 1g\nM1 d g 0 m IC={20 * sign},{sign},0\n{card('', sign)}"
        run = transient(body, 1e-9, 1e-8, uic=True)
        assert (run["v(d)"][-1], run["v(g)"][-1]) == (near(20 * sign, 1e-4), near(sign, 1e-4))


class TestBodyDiode:
    @both_polarities
    def test_it_is_behind_rb_and_not_rd_or_rs(self, sign):
        current = -sign * drain(bench(-5, -1, "IS=1p N=1.2 RB=0.1 RD=1 RS=1", sign))
        assert current == near(shockley(1 - 0.1 * current, 1e-12, 1.2))

    @both_polarities
    def test_breakdown(self, sign):
        def current(vds):
            return sign * drain(bench(0, vds, "BV=60 IBV=1m NBV=2", sign))

        assert current(60) == near(1e-3)
        assert current(60.1) == near(1e-3 * math.exp(0.1 / (2 * VT)))

    def test_an_inductor_is_clamped_by_avalanche(self):
        switch = "VG g 0 PULSE(10 0 1u 10n)\nV1 p 0 10\nR1 p a 10\nL1 a d 1m\nM1 d g 0 m"
        run = transient(f"{switch}\n{card('BV=60 IBV=1')}", 1e-8, 3e-6)
        assert run["v(d)"].max() == near(60, 1e-3)

    def recovery(self, more, sign):
        """The current that draws the stored charge out, after 1 A forward."""
        drive = f"I1 d 0 PULSE({sign} {-sign} 0 1p)\nVG g 0 {-5 * sign}\nM1 d g 0 m"
        model = card(f"TT=1u BV=50 {more}", sign).replace(
            CAPACITANCES, "CGS=0 CGDMIN=0 CGDMAX=0 CJO=1p"
        )
        run = transient(f"{drive}\n{model}", 1e-9, 1e-6)
        return run["time"][np.argmax(sign * run["v(d)"] > 0)]

    @both_polarities
    def test_the_storage_time(self, sign):
        assert self.recovery("", sign) == near(1e-6 * math.log(2), 2e-3)

    @both_polarities
    def test_soft_recovery_delays_the_stored_charge(self, sign):
        diode = bench(-5, -0.7, "TT=1u VP=0.3", sign, ac="d")
        g, s = 1e-14 * math.exp(0.7 / VT) / VT, 2j * math.pi * 1e6
        wanted = g + s * (g * 0.7e-6 / (1 + s * 0.3e-6) + depletion(0.7, 400e-12, 0.8, 0.5))
        wanted += s * cgd(-4.3)
        assert admittance(diode, "vd", 1e6) == (near(wanted.real), near(wanted.imag / s.imag))


class TestTemperature:
    RATIO = (ROOM + 100) / ROOM

    @both_polarities
    def test_gain_and_threshold(self, sign):
        hot = bench(6, 10, f"VTOTC={-5e-3 * sign}", sign, "temp=127")
        assert drain(hot) == near(sign * 3.5**2 * self.RATIO**-1.5)

    def test_weak_inversion_widens(self):
        hot = bench(3, 10, "MU=0 IS=0 TKSUBTHRES1=4m TKSUBTHRES2=10u", line="dtemp=100")
        assert drain(hot) == near((0.15 * math.log(2)) ** 2)

    @pytest.mark.parametrize(
        ("more", "wanted"),
        [
            ("RD=1k TRD1=5m TRD2=10u", 1600),
            ("RD=1k TRD1=5m TEXP0=2", 1000 * RATIO**2),
            ("RS=1k TRS1=2m TRS2=10u", 1300),
            ("RQ=2k VQ=1m", 1000 * RATIO**0.3),
        ],
    )
    def test_resistances(self, more, wanted):
        hot = bench(8, 1e-3, f"BEX=0 IS=0 {more}", line="temp=127")
        assert 1e-3 / drain(hot) == near(wanted + 0.1)

    def test_the_gate_resistance(self):
        g, c = admittance(bench(0, 1, "RG=10 TRG1=2m TRG2=10u", line="temp=127"), "vg", 1e7)
        assert (1 / complex(g, 2e7 * math.pi * c)).real == near(13)

    def test_the_body_diode(self):
        hot = bench(-5, -0.8, "N=1.2 EG=1.2 XTI=2 RB=1 TRB1=2m TRB2=10u", line="temp=127")
        current, vt = -drain(hot), VT * self.RATIO
        saturation = 1e-14 * (self.RATIO**2 * math.exp((self.RATIO - 1) * 1.2 / vt)) ** (1 / 1.2)
        assert current == near(shockley(0.8 - 1.3 * current, saturation, 1.2, vt))


class TestNoise:
    def density(self, bench):
        return bench.noise("v(out)", "vg", 10, 10, points=1)["onoise_spectrum"][0] ** 2

    def test_the_channel_and_the_gate_resistance(self):
        wanted = 4 * BOLTZMANN * ROOM * (2 / 3 * 6 + 5 * 6**2)
        assert self.density(bench(6, 10, "RG=5")) == near(wanted)

    def test_flicker(self):
        oxide = 3.9 * 8.8541878e-12 / 1e-7
        wanted = 8 / 3 * BOLTZMANN * ROOM * 6 + 1e-25 * 9**1.2 / (10 * oxide**2)
        assert self.density(bench(6, 10, "KF=1e-25 AF=1.2")) == near(wanted, 1e-5)

    def test_the_body_diode(self):
        assert self.density(bench(-5, -0.6)) == near(2 * CHARGE * shockley(0.6, 1e-14))


class TestRatings:
    @both_polarities
    @pytest.mark.parametrize(
        ("vgs", "vds", "more", "wanted"),
        [
            (0, 70, "Vds=-60", "blocks 70 V, above its rated Vds of 60 V"),
            (0, 70, "Vds=80 Vds_max=65", "blocks 70 V, above its rated Vds_max of 65 V"),
            (25, 0, "Vgs_max=20", "has 25 V from gate to source, above its rated Vgs_max of 20 V"),
            (-25, 0, "Vgs_max=20", "has 25 V from gate to source in reverse, above its rated Vgs_"),
            (-9, 0, "Vgs_max=20 Vgsr_max=8", "in reverse, above its rated Vgsr_max of 8 V"),
            (0, 30, "Vgd_max=20", "has 30 V from gate to drain in reverse"),
            (6, 10, "Id_max=5", "carries 9 A, above its rated Id_max of 5 A"),
            (6, -0.5, "Id_max=5 Idr_max=1", "A in reverse, above its rated Idr_max of 1 A"),
            (6, 10, "Pd_max=100 derating=2 TNOM=7", "on average, above its rated Pd_max of 60 W"),
        ],
    )
    def test_each_is_named(self, vgs, vds, more, wanted, sign):
        (message,) = said(bench(vgs, vds, more, sign).op())
        assert wanted in message

    def test_a_sweep_up_to_the_rating_is_within_it(self):
        assert said(bench(0, 0, "Vds=60 RD=1 RS=1 RB=1").dc("vd", -1, 60, 0.1)) == []

    def test_the_power_of_a_switching_edge_is_averaged(self):
        switch = "VG g 0 PULSE(0 10 1u 0.1u 0.1u 4u 10u)\nV1 p 0 50\nR1 p d 25\nM1 d g 0 m"
        run = transient(f"{switch}\n{card('Pd_max=2')}", 1e-8, 2e-5)
        assert (run["v(d)"] * -run["i(v1)"]).max() > 20 and said(run) == []


class TestNetlists:
    SOURCES = "VG g 0 -6 | VD d 0 -10 | "
    P = f"VTO=-3 KP=2 {CAPACITANCES}"

    @pytest.mark.parametrize(
        "lines",
        [
            f"M1 d g 0 m | .model m VDMOS pchan {P}",
            f"M1 d g 0 gnd m | .model m VDMOS({P} pchan)",
            f"M1 d g 0 m OFF | .model m VDMOS(Rg=1 PCHAN {P} mfg=Acme Ron=1m Qg=2n Vds=-20)",
            f"M1 d g 0 m | .model m VDMOSP({P} Rthjc=1 Cthj=1m Rthca=40 RthetaJA=50 R1=1 C6=1u)",
            f"M1 d g 0 m | .model m AKO:p VDMOS(RG=1) | .model p VDMOS(pchan {P})",
            f"M1 d g 0 m | .model m AKO:n VDMOS(pchan) | .model n VDMOS(nchan {P})",
            f"M1 d g 0 m | .model m AKO:n (RG=1 pchan) | .model n VDMOSN({P})",
            f"X1 d g 0 0 s | .subckt s d g s b | M1 d g s b m | .ends | .model m VDMOSP {P}",
        ],
    )
    def test_ways_to_write_a_p_channel(self, lines):
        loaded = reading.circuit(self.SOURCES + lines)
        assert drain(loaded) == near(-9) and not loaded.warnings

    def test_cgso_is_cgs(self):
        loaded = circuit(f"VG g 0 1\nM1 0 g 0 m\n{card().replace('CGS=1n', 'Cgso=2n')}")
        assert loaded.op().devices["m1"].cgs == near(2e-9)

    @both_polarities
    def test_the_defaults_are_those_of_ngspice_46_and_are_announced(self, sign):
        model = "VDMOS" if sign > 0 else "VDMOS pchan"
        op = circuit(f"VG g 0 {6 * sign}\nVD d 0 {10 * sign}\nM1 d g 0 m\n.model m {model}").op()
        assert op.devices["m1"].id == near(90 if sign > 0 else -45)
        assert "leaves out VTO, KP, CGS, CGDMIN, CGDMAX and CJO" in said(op)[0]

    @pytest.mark.parametrize(
        ("more", "wanted"), [("RD=-1", "RD is negative"), ("RQ=1", "no effect without VQ")]
    )
    def test_a_parameter_that_is_dropped_is_named(self, more, wanted):
        op = bench(6, 10, more).op()
        assert op.devices["m1"].id == near(9) and wanted in said(op)[0]

    def test_a_fourth_node_that_is_not_the_source(self):
        warning = reading.warnings(f"{self.SOURCES}M1 d g 0 g m | {card()}")
        assert "the body of M1 is tied to its source inside" in warning

    @pytest.mark.parametrize(
        ("lines", "wanted"),
        [
            ("M1 d g 0 tj tc m thermal | .model m VDMOS", "M1 asks for self-heating"),
            ("M1 d g 0 tj tc m m=2 thermal | .model m VDMOS", "self-heating"),
            ("M1 d g 0 m thermal=1 | .model m VDMOS", "self-heating"),
            ("M1 d g 0 tj tc m | .model m VDMOS", "has 5 nodes, but its device has 3 pins"),
            ("M1 d g m | .model m VDMOS", "has 2 nodes"),
            ("M1 d g 0 m | .model m NMOS", "has 3 nodes, but its device has 4 pins"),
            ("M1 d g 0 absent", "'absent', which is not defined"),
            ("M1 d g 0 absent off", "'absent', which is not defined"),
            ("J1 d g 0 m | .model m VDMOS", "cannot use 'm', a model of type VDMOS"),
            ("M1 d g 0 m | .model m VDMOS(nchan pchan)", "pchan contradicts"),
            ("M1 d g 0 m | .model m VDMOSN(pchan)", "pchan contradicts"),
            ("M1 d g 0 m | .model m VDMOS(pchan=1)", "pchan takes no value"),
            ("M1 d g 0 m | .model m VDMOS(MTRIODE=0)", "must be above 0"),
        ],
    )
    def test_errors(self, lines, wanted):
        message = str(reading.refusal(f"{self.SOURCES}{lines} | .op"))
        assert wanted in message and message.startswith("<netlist>:")
