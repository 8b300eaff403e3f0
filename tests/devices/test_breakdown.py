"""The transistor's avalanche, emitter breakdown and punch-through, and the ratings' warnings."""

import math
import pickle
import re

import numpy as np
import pytest
from devices.benches import GUMMEL_POON, circuit, near
from physics import VT

from minispice.devices.avalanche import multiplication

AVALANCHE = "IS=1f BF=100 BVCBO=60"


def miller(vcb, exponent=4):
    return 1 / (1 - (vcb / 60) ** exponent)


@pytest.mark.parametrize(("card", "exponent"), [("", 4), ("NBVCBO=2.5", 2.5)])
def test_common_base_gain_is_alpha_times_m(card, exponent):
    bench = circuit(f"IE e 0 1m\nVC c 0 0\nQ1 c 0 e q\n.model q NPN({AVALANCHE} {card})")
    sweep = bench.dc("vc", 0, 59, 1)
    assert -sweep["i(vc)"] == near(1e-3 * 100 / 101 * miller(sweep["vc"], exponent))


def test_leakage_is_multiplied_too():
    bench = circuit(f"VC c 0 55\nQ1 c 0 0 q\n.model q NPN({AVALANCHE} ISC=1n)")
    assert -bench.op()["i(vc)"] == near((1e-9 + 1e-15) * miller(55))


@pytest.mark.parametrize(("kind", "sign"), [("NPN", 1), ("PNP", -1)])
@pytest.mark.parametrize(("beta", "exponent"), [(10, 4), (100, 4), (1000, 4), (100, 2), (100, 6)])
def test_bvceo_follows_from_the_gain(beta, exponent, kind, sign):
    card = f"{kind}(IS=1f BF={beta} BVCBO=60 NBVCBO={exponent})"
    op = circuit(f"I1 0 c {sign * 1e-3}\nQ1 c b 0 q\n.model q {card}", "").op()
    assert sign * op["v(c,b)"] == near(60 / (beta + 1) ** (1 / exponent), 1e-3)


def test_the_base_current_reverses_past_bvceo():
    bench = circuit(f"IE e 0 1m\nVB b 0 0\nVC c 0 0\nQ1 c b e q\n.model q NPN({AVALANCHE})")
    sweep = bench.dc("vc", 15, 25, 0.01)
    assert np.interp(0, sweep["i(vb)"], sweep["vc"]) == near(60 / 101**0.25)


def test_m_rises_smoothly_through_its_pole():
    v = np.arange(59.5, 60.2, 1e-4)
    growth = np.diff(np.log([multiplication(x, 60.0, 4.0) for x in v]))
    assert growth.min() > 0
    assert abs(np.diff(growth) / growth[1:]).max() < 0.01


@pytest.mark.parametrize("supply", [65, 200, 1e4])
@pytest.mark.parametrize("base", ["RB b 0 1", "RB b 0 10k", "IB 0 b 10u", "IB b 0 1u"])
@pytest.mark.parametrize("card", [AVALANCHE, GUMMEL_POON + " BVCBO=60 BVBE=6 VPT=80"])
def test_newton_converges_far_past_breakdown(card, base, supply):
    bench = circuit(f"V1 p 0 {supply}\nRL p c 10k\n{base}\nQ1 c b 0 q\n.model q NPN({card})", "")
    op = bench.op()
    assert 10 < op["v(c)"] < 70
    assert op.devices["q1"].ic == near((supply - op["v(c)"]) / 1e4, 1e-3)


def test_an_inductive_load_is_clamped_near_bvceo():
    run = circuit(
        "V1 p 0 5\nL1 p x 1m\nRL x c 100\nIB 0 b PULSE(1m 0 1u 10n)\nQ1 c b 0 q\n"
        f".model q NPN({AVALANCHE})",
        "",
    ).tran(1e-8, 1e-5)
    assert np.interp(2e-6, run["time"], run["v(c,b)"]) == near(60 / 101**0.25, 1e-3)
    assert run["v(c)"][-1] == near(5, 1e-3)


@pytest.mark.parametrize(("kind", "sign"), [("NPN", 1), ("PNP", -1)])
@pytest.mark.parametrize("amperes", [1e-7, 1e-5, 1e-1])
def test_emitter_breakdown(amperes, kind, sign):
    card = f"{kind}(BVBE=6 IBVBE=10u NBVBE=3)"
    op = circuit(f"I1 0 e {sign * amperes}\nQ1 0 0 e q\n.model q {card}").op()
    assert sign * op["v(e)"] == near(6 + 3 * VT * math.log(amperes / 1e-5))


@pytest.mark.parametrize("amperes", [1e-6, 1e-3, 1e-1])
def test_punch_through_joins_collector_to_emitter(amperes):
    op = circuit(f"I1 0 c {amperes}\nVE e 0 0\nQ1 c 0 e q\n.model q NPN(VPT=25)").op()
    assert (op["v(c)"], op["i(ve)"]) == near((25 + VT * math.log(amperes / 1e-3), amperes))


def test_far_from_breakdown_nothing_changes():
    stage = "IB 0 b 20u AC 1\nVC c 0 2\nQ1 c b 0 q\n.model q NPN({} {})"
    plain, breakable = (
        circuit(stage.format(GUMMEL_POON, more)).ac(1e3, 1e9, 1)["i(vc)"]
        for more in ("", "BVCBO=6000 BVBE=6 VPT=80")
    )
    assert breakable == near(plain, 1e-9)


class TestRatings:
    STAGE = "V1 c 0 PWL(0 0 1m {0}45 2m 0 3m {0}42 4m 0)\nI1 0 b {0}3m\nQ1 c b 0 q\n"
    RECTIFIER = "V1 a 0 SIN(0 100 1k)\nR1 a b 10\nD1 b 0 d\n.model d D({})"

    @staticmethod
    def said(result):
        return [re.search("warning: (.*)", warning)[1] for warning in result.warnings]

    @pytest.mark.parametrize(("kind", "sign"), [("NPN", ""), ("PNP", "-")])
    def test_vceo_warns_once_with_the_worst_value_and_its_time(self, kind, sign):
        bench = circuit(self.STAGE.format(sign) + f".model q {kind}(Vceo=40 Icrating=1)", "")
        wanted = "Q1 has 45 V across it, above its rated Vceo of 40 V, at time = 1 ms"
        assert self.said(bench.tran(1e-5, 4e-3)) == [wanted]
        assert self.said(bench.tran(1e-5, 0.8e-3)) == []

    def test_icrating_in_a_sweep_and_at_a_point(self):
        bench = circuit("V1 c 0 5\nI1 0 b 3m\nQ1 c b 0 q\n.model q NPN(Vceo=40 Icrating=0.2)", "")
        wanted = "Q1 carries 300 mA, above its rated Icrating of 200 mA"
        assert self.said(bench.op()) == [wanted]
        assert self.said(bench.dc("i1", 0, 3e-3, 1e-3)) == [wanted + ", at i1 = 3 mA"]
        assert self.said(bench.with_values({"q1.area": 2}).op()) == []

    @pytest.mark.parametrize("card", ["", "Ron=1m"])
    def test_vpk(self, card):
        bench = circuit(self.RECTIFIER.format(f"Vpk=75 {card}"), "")
        (message,) = self.said(bench.tran(1e-6, 1e-3))
        time = re.fullmatch(r"D1 blocks 100 V, .* Vpk of 75 V, at time = (.*) .s", message)[1]
        assert float(time) == near(750, 2e-3)

    @pytest.mark.parametrize(("rating", "count"), [(3, 1), (3.3, 0)])
    def test_iave_is_about_the_average_and_not_the_peak(self, rating, count):
        bench = circuit(self.RECTIFIER.format(f"Ron=1u Iave={rating}"), "")
        wanted = f"D1 carries {10 / math.pi:.2f} A on average, above its rated Iave of 3 A"
        assert self.said(bench.tran(1e-6, 2e-3)) == [wanted] * count

    def test_a_run_of_several_analyses_warns_once(self):
        deck = "V1 c 0 SIN(45 5 1k)\nQ1 c 0 0 q\n.model q NPN(Vceo=40)\n.op\n.tran 1u 0.5m"
        (message,) = self.said(circuit(deck, "").run())
        assert "50 V" in message and "at time" in message

    def test_many_runs_warn_of_the_worst_and_each_keeps_its_own(self):
        deck = "V1 c 0 1\nQ1 c 0 0 q\n.model q NPN(Vceo=40)\n.op\n.step v1 list 45 70 30 50"
        runs = pickle.loads(pickle.dumps(circuit(deck, "").run()))
        assert self.said(runs) == ["Q1 has 70 V across it, above its rated Vceo of 40 V"]
        assert [len(run.warnings) for run in runs] == [1, 1, 0, 1]
